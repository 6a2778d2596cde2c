package sentinel

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"time"

	"baton/internal/acl"
	"baton/internal/outbox"
	"baton/internal/resp"
	"baton/internal/transport"
	"baton/sentinel/internal/decide"
)

const (
	// flushBytes is how many bytes of replies to a pipeline are gathered before they are written.
	flushBytes = 64 << 10

	deniedReply = "DENIED This sentinel is running in protected mode, and takes connections only from the loopback " +
		"interface. To let other hosts in, make sure that the network is private, and start it with 'protected-mode no'. " +
		"On its own port, 'requirepass' lets them in too."
)

// fate is what becomes of a connection after the present command.
type fate int

const (
	carryOn fate = iota
	hangUp
	handOver
)

// client is one connection.
type client struct {
	sentinel *Sentinel
	conn     net.Conn
	id       int64
	since    time.Time
	side     decide.Side

	// These belong to the client's goroutine.
	out  resp.Writer
	next fate

	// profile needs the mutex of clients, except that the client's own goroutine may read it.
	profile

	box *outbox.Outbox
	// These need the mutex of clients.
	overSoftLimitSince time.Time
	cutOff             bool
}

// profile is what others may know of a client.
type profile struct {
	user                          *acl.User
	unauthenticated               bool
	name, library, libraryVersion string
	resp3                         bool
	channels, patterns            map[string]bool
}

// clients is the set of connections.
type clients struct {
	mutex       sync.Mutex
	all         map[*client]bool
	lastID      int64
	users       *acl.Registry
	raftStreams map[*raftStream]bool
	// firstUsers are the `user` lines that the users amounted to at the start.
	firstUsers [][]string

	warnDenied sync.Once
}

func newClients() *clients {
	return &clients{all: map[*client]bool{}, raftStreams: map[*raftStream]bool{}}
}

func (r *clients) locked(work func()) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	work()
}

func (s *Sentinel) serveClient(conn net.Conn) {
	c := &client{sentinel: s, conn: conn, since: time.Now(), side: s.sideOf(conn), box: outbox.New(conn)}
	c.out.Overflows = c.overflows
	transport.SetKeepAlive(conn, s.settings.TCPKeepAlive)
	if from, isTCP := conn.RemoteAddr().(*net.TCPAddr); isTCP && s.denies(from.IP) && s.isOpen() {
		s.clients.warnDenied.Do(func() { s.log.Warn("protected mode turns away other hosts, sentinels too", "from", from) })
		c.refuse(deniedReply)
	}
	c.serve()
}

func (s *Sentinel) denies(from net.IP) bool { return s.settings.ProtectedMode && !from.IsLoopback() }

func (c *client) refuse(reply string) {
	c.out.Error(reply)
	c.next = hangUp
}

func (c *client) serve() {
	registry := c.sentinel.clients
	registry.locked(func() {
		if len(registry.all) >= c.sentinel.settings.MaxClients && c.next == carryOn {
			c.refuse(transport.TooManyClients)
		}
		registry.lastID++
		c.id, c.channels, c.patterns = registry.lastID, map[string]bool{}, map[string]bool{}
		c.user, registry.all[c] = registry.users.Newcomer(), true
		c.unauthenticated = registry.users.NeedsAuth(c.user)
	})
	unbind := context.AfterFunc(c.sentinel.ctx, func() { c.conn.Close() })
	err := c.converse()
	registry.locked(func() { delete(registry.all, c) })
	if c.next == handOver && c.conn.SetReadDeadline(time.Time{}) == nil {
		unbind()
		c.serveRaft()
		return
	}
	defer unbind()
	if errors.Is(err, resp.ErrBufferLimit) {
		c.sentinel.log.Warn("closing a client that reached client-query-buffer-limit", "from", c.conn.RemoteAddr())
	}
	// One that only stopped sending gets its replies.
	if c.box.Finish(); err != nil && !errors.Is(err, io.EOF) {
		c.box.Abort()
	}
	c.box.Flush()
	c.box.Close()
}

// converse runs commands until one of them ends that, or reading fails.
func (c *client) converse() error {
	settings := &c.sentinel.settings
	reader := resp.RequestReader{Limits: resp.Limits{BulkBytes: settings.ProtoMaxBulkLenBytes, BufferBytes: settings.ClientQueryBufferLimitBytes}}
	for c.flush(); c.next == carryOn; c.flush() {
		var deadline time.Time
		if settings.Timeout > 0 && c.subscriptions() == 0 {
			deadline = time.Now().Add(settings.Timeout)
		}
		err := c.conn.SetReadDeadline(deadline)
		if err == nil {
			err = reader.Fill(c.conn)
		}
		if err != nil && (!errors.Is(err, os.ErrDeadlineExceeded) || !c.box.HasProgressed()) {
			return err
		}
		c.runBuffered(&reader)
	}
	return nil
}

func (c *client) runBuffered(reader *resp.RequestReader) {
	defer reader.Release()
	for c.next == carryOn {
		reader.Limits.Unauthenticated = c.unauthenticated
		request, complete, err := reader.Next()
		if err != nil {
			c.refuse("ERR " + err.Error())
		}
		if !complete {
			return
		}
		if len(request.Args) > 0 {
			c.dispatch(request.Args)
		}
		if len(c.out.Buffer) >= flushBytes {
			c.flush()
		}
	}
}
