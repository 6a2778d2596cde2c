package rdb

import (
	"bytes"
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"baton/internal/testkit"
)

func FuzzReader(f *testing.F) {
	f.Add(sampleFile(f, 5))
	for file := range malformedFiles() {
		f.Add([]byte(file))
	}
	paths, _ := filepath.Glob(sharedFiles + "/*.rdb")
	for _, path := range paths {
		if file, err := os.ReadFile(path); err == nil && len(file) < 1000 {
			f.Add(file)
		}
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		_, err := readFile(file)
		if failure := new(*Error); err != nil && !errors.As(err, failure) {
			t.Errorf("%v has no offset", err)
		}
		if skipping := check(bytes.NewReader(file)); (skipping == nil) != (err == nil) {
			t.Errorf("reading gave %v, skipping %v", err, skipping)
		}
	})
}

func FuzzDumpReader(f *testing.F) {
	for _, it := range sample(5)[3:] {
		payload, err := encode(NewDumpWriter, Options{Compress: true}, it)
		testkit.Must(f, err)
		f.Add(payload[:len(payload)-dumpFooterSize])
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		payload := append(bytes.Clone(body), writtenVersion, 0)
		r, err := NewDumpReader(binary.LittleEndian.AppendUint64(payload, updateChecksum(0, payload)))
		testkit.Must(t, err)
		items, _ := readAll(r)
		if _, err := encode(NewDumpWriter, Options{}, items...); err != nil {
			t.Errorf("what was read cannot be written: %v", err)
		}
	})
}
