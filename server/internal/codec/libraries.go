package codec

import (
	"bytes"
	"errors"
	"io"

	"baton/internal/command"
	"baton/rdb"
)

// DumpLibraries returns the payload of FUNCTION DUMP.
func DumpLibraries(sources []string) ([]byte, error) {
	var payload bytes.Buffer
	writer := rdb.NewDumpWriter(&payload, rdb.Options{Compress: true})
	for _, source := range sources {
		if err := writer.WriteFunction([]byte(source)); err != nil {
			return nil, err
		}
	}
	err := writer.Close()
	return payload.Bytes(), err
}

// RestoreLibraries reads the payload of FUNCTION RESTORE. Its errors are error replies.
func RestoreLibraries(payload []byte) ([]string, error) {
	reader, err := rdb.NewDumpReader(payload)
	var sources []string
	for err == nil {
		var record *rdb.Record
		if record, err = reader.Next(); err == nil {
			if record.Kind != rdb.Function {
				return nil, command.Error("ERR given type is not a function")
			}
			sources = append(sources, string(record.Value))
		}
	}
	if errors.Is(err, io.EOF) {
		return sources, nil
	}
	return nil, command.Errorf("ERR %v", err)
}
