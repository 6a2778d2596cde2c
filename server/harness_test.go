package server

import (
	"bytes"
	"fmt"
	"net"
	"strings"
	"sync"
	"testing"

	"baton/internal/testkit"
	"baton/internal/testkit/talk"
	"baton/internal/vfs"
	"baton/internal/words"
)

// node is a server that lasts for one test, with a first connection to it.
type node struct {
	*talk.Client
	t      *testing.T
	server *Server
	dir    string
	port   int
	log    *sharedLog
}

type sharedLog struct {
	mutex sync.Mutex
	text  bytes.Buffer
}

func (l *sharedLog) Write(data []byte) (int, error) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return l.text.Write(data)
}

func (l *sharedLog) tail() string {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return string(l.text.Bytes()[max(0, l.text.Len()-4000):])
}

// launch takes flags as one line. By default nothing is saved.
func launch(t *testing.T, flags string) *node {
	t.Helper()
	return launchIn(t, t.TempDir(), flags)
}

func launchIn(t *testing.T, dir, flags string) *node {
	t.Helper()
	started, err := tryLaunch(t, vfs.OS{}, dir, flags)
	testkit.Must(t, err)
	return started
}

func tryLaunch(t *testing.T, files vfs.FS, dir, flags string) (*node, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testkit.Must(t, err)
	args, log := []string{"--dir", dir, "--enable-debug-command", "yes"}, &sharedLog{}
	if !strings.Contains(flags, "--save") {
		args = append(args, "--save", "")
	}
	server, err := start(Options{Args: append(args, strings.Fields(flags)...), Listener: listener, Log: log}, files)
	if err != nil {
		return nil, err
	}
	t.Cleanup(func() {
		// A disk that a test has broken fails to close.
		if err := server.Close(); err != nil && files == vfs.FS(vfs.OS{}) {
			t.Error(err)
		}
		if t.Failed() {
			t.Logf("log of %s:\n%s", listener.Addr(), log.tail())
		}
	})
	started := &node{t: t, server: server, dir: dir, log: log, port: listener.Addr().(*net.TCPAddr).Port}
	started.Client = started.dial()
	return started, nil
}

func (n *node) dial() *talk.Client { return talk.Dial(n.t, n.server.Addr().String()) }

// hostAndPort is the node's address as REPLICAOF takes it.
func (n *node) hostAndPort() string { return fmt.Sprintf("127.0.0.1 %d", n.port) }

// replica starts a server that follows this one, and waits until it does.
func (n *node) replica(flags string) *node {
	n.t.Helper()
	started := launch(n.t, "--replicaof "+n.hostAndPort()+" "+flags)
	started.AwaitField("master_link_status", "up")
	n.awaitAcknowledgement(started)
	return started
}

func (n *node) awaitAcknowledgement(replica *node) {
	n.t.Helper()
	n.Await("INFO replication", fmt.Sprintf("…port=%d,state=online…", replica.port))
}

// block sends commands on a new connection, and returns it once it is parked.
func (n *node) block(lines ...string) *talk.Client {
	n.t.Helper()
	client := n.dial()
	id := client.Do("CLIENT ID").Text
	client.Send(lines...)
	n.Await("CLIENT LIST ID "+id, "…flags=…b… db=…")
	return client
}

// tap returns a connection that gets the replication stream.
func (n *node) tap() *talk.Client {
	n.t.Helper()
	client := n.dial()
	client.Send("SYNC")
	skipSnapshot(n.t, client)
	return client
}

func skipSnapshot(t *testing.T, client *talk.Client) {
	t.Helper()
	var size int
	for size == 0 {
		line, err := client.Conn.Replies.ReadString('\n')
		testkit.Must(t, err)
		_, _ = fmt.Sscanf(line, "$%d", &size)
	}
	_, err := client.Conn.Replies.Discard(size)
	testkit.Must(t, err)
}

// expectStream reads commands from a tap. They are given without quotes, one to a line.
func expectStream(tap *talk.Client, commands string) {
	for line := range strings.Lines(strings.TrimSpace(commands)) {
		tap.Expect(`["` + strings.Join(strings.Fields(line), `" "`) + `"]`)
	}
}

func quote(text string) string { return string(words.AppendQuoted(nil, []byte(text))) }
