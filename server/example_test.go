package server_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"net"
	"os"

	"github.com/redis/go-redis/v9"

	"baton/server"
)

func Example() {
	dir, err := os.MkdirTemp("", "baton-")
	if err != nil {
		log.Fatal(err)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	embedded, err := server.Start(server.Options{Args: []string{"--dir", dir}, Listener: listener, Log: io.Discard})
	if err != nil {
		log.Fatal(err)
	}

	client := redis.NewClient(&redis.Options{Addr: embedded.Addr().String()})
	fmt.Println(client.Incr(context.Background(), "visits").Val())
	fmt.Println(client.Close(), embedded.Close(), os.RemoveAll(dir))
	// Output:
	// 1
	// <nil> <nil> <nil>
}
