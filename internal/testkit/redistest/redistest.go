// Package redistest starts a real redis-server, as the judge of what a command or a file should give.
package redistest

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"baton/internal/resp"
	"baton/internal/testkit"
	"baton/internal/words"
)

// Server is a Redis that lasts for one test, with one connection to it.
type Server struct {
	t      testing.TB
	client *resp.Client
	dir    string
}

// Start returns an empty server that allows DEBUG and checks the payloads it is given.
func Start(t testing.TB) *Server {
	dir := t.TempDir()
	process := exec.CommandContext(t.Context(), testkit.Program(t, "redis-server"), "--port", "0", "--unixsocket", "s",
		"--save", "", "--enable-debug-command", "yes", "--sanitize-dump-payload", "yes")
	process.Dir, process.Env = dir, []string{"LC_ALL=C"}
	testkit.Must(t, process.Start())
	t.Cleanup(func() { _ = process.Wait() })
	var conn net.Conn
	testkit.Eventually(t, "Redis listens", func() bool {
		conn, _ = net.Dial("unix", filepath.Join(dir, "s"))
		return conn != nil
	})
	t.Cleanup(func() { conn.Close() })
	server := &Server{t, resp.NewClient(conn, testkit.Patience), dir}
	// Redis listens before it looks for its dump, and must not find one half written by the test.
	testkit.Eventually(t, "Redis has started", func() bool { return server.Call("PING").Err() == nil })
	return server
}

// Dir returns the server's folder.
func (s *Server) Dir() string { return s.dir }

// Call sends a command. An error reply is a value like any other.
func (s *Server) Call(args ...string) resp.Value {
	s.t.Helper()
	testkit.Must(s.t, s.client.Send(args...))
	reply, err := s.client.Receive()
	testkit.Must(s.t, err)
	return reply
}

// Do sends a command line, quoted as for redis-cli, and returns the reply as resp.Value prints it.
func (s *Server) Do(line string) string {
	s.t.Helper()
	split, err := words.Split([]byte(line))
	testkit.Must(s.t, err)
	args := make([]string, len(split))
	for i, word := range split {
		args[i] = string(word)
	}
	return s.Call(args...).String()
}

// Compare sends each line to Redis and to do, and fails the test where the replies differ.
func (s *Server) Compare(do func(line string) string, lines ...string) {
	s.t.Helper()
	for _, line := range lines {
		if got, want := do(line), s.Do(line); got != want {
			s.t.Errorf("%.300s\n      %.1000s\nRedis %.1000s", line, got, want)
		}
	}
}

// Load replaces the data with that of an RDB file.
func (s *Server) Load(file []byte) {
	s.t.Helper()
	testkit.Must(s.t, os.WriteFile(filepath.Join(s.dir, "dump.rdb"), file, 0o600))
	testkit.Must(s.t, s.Call("DEBUG", "RELOAD", "NOSAVE").Err())
}
