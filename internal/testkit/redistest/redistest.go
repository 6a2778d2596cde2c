// Package redistest starts a real redis-server, as the judge of what a command or a file should give.
package redistest

import (
	"errors"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"baton/internal/resp"
	"baton/internal/testkit"
	"baton/internal/words"
)

// socketName is short, because a socket's whole path may have only about 100 bytes.
const socketName = "s"

// Server is a Redis that lasts for one test, with one connection to it.
type Server struct {
	t       testing.TB
	client  *resp.Client
	dir     string
	process *exec.Cmd
}

// Start returns an empty server that allows DEBUG and checks the payloads it is given.
func Start(t testing.TB) *Server {
	return StartIn(t, t.TempDir(), "--save", "", "--enable-debug-command", "yes", "--sanitize-dump-payload", "yes")
}

// SocketFlags are given to every server: it listens on a socket in its folder, and on no port.
func SocketFlags() []string { return []string{"--port", "0", "--unixsocket", socketName} }

// StartIn returns a server that has loaded what the folder holds. Beyond the flags, it has Redis's defaults.
func StartIn(t testing.TB, dir string, flags ...string) *Server {
	process := exec.CommandContext(t.Context(), testkit.Program(t, "redis-server"), append(SocketFlags(), flags...)...)
	process.Dir, process.Env = dir, []string{"LC_ALL=C"}
	testkit.Must(t, process.Start())
	t.Cleanup(func() { _ = process.Wait() })
	var conn net.Conn
	testkit.Eventually(t, "Redis listens", func() bool {
		conn, _ = net.Dial("unix", filepath.Join(dir, socketName))
		return conn != nil
	})
	t.Cleanup(func() { conn.Close() })
	server := &Server{t, resp.NewClient(conn, testkit.Patience), dir, process}
	// Redis listens before it looks for its dump, and must not find one half written by the test.
	testkit.Eventually(t, "Redis has started", func() bool { return server.Call("PING").Err() == nil })
	return server
}

// ShutDown waits until the server has closed its files and ended.
func (s *Server) ShutDown() {
	s.t.Helper()
	testkit.Must(s.t, errors.Join(s.client.Send("SHUTDOWN"), s.process.Wait()))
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
