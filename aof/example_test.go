package aof_test

import (
	"errors"
	"fmt"
	"io"
	"os"

	"baton/aof"
	"baton/rdb"
)

func Example() {
	dir, err := os.MkdirTemp("", "aof")
	if err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	config := aof.Config{Dir: dir, Policy: aof.Always}

	log := aof.New(config)
	rewrite := log.Rewrite()
	log.Append([]byte("*2\r\n$4\r\nINCR\r\n$6\r\nvisits\r\n"), 1)
	err = rewrite.Commit(func(base io.Writer) error { return rdb.NewWriter(base, rdb.Options{}).Close() })
	if err = errors.Join(err, log.Close()); err != nil {
		panic(err)
	}
	fmt.Println("durable mark:", log.Status().Durable)

	log, err = aof.Open(config, aof.Handler{Command: func(args [][]byte, _ int) error {
		fmt.Printf("%s\n", args)
		return nil
	}})
	if err != nil {
		panic(err)
	}
	fmt.Println(log.Close())
	// Output:
	// durable mark: 1
	// [INCR visits]
	// <nil>
}
