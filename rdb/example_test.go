package rdb_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log"
	"slices"

	"baton/rdb"
)

func Example() {
	var file bytes.Buffer
	w := rdb.NewWriter(&file, rdb.Options{Compress: true})
	if err := errors.Join(
		w.WriteString(rdb.Key{Name: []byte("greeting")}, []byte("hello")),
		w.WriteList(rdb.Key{DB: 2, Name: []byte("jobs")}, 2, slices.Values(bytes.Fields([]byte("wash dry")))),
		w.Close(),
	); err != nil {
		log.Fatal(err)
	}

	r, err := rdb.NewReader(&file)
	for err == nil {
		var record *rdb.Record
		if record, err = r.Next(); err != nil {
			break
		}
		switch record.Kind {
		case rdb.String:
			fmt.Printf("db %d: %s = %s\n", record.DB, record.Name, record.Value)
		case rdb.List:
			err = r.ReadItems(func(item []byte) error {
				fmt.Printf("db %d: %s has %s\n", record.DB, record.Name, item)
				return nil
			})
		}
	}
	if !errors.Is(err, io.EOF) {
		log.Fatal(err)
	}
	// Output:
	// db 0: greeting = hello
	// db 2: jobs has wash
	// db 2: jobs has dry
}
