package sentinel

import (
	"context"
	"errors"
	"net"
	"sync"
	"time"

	"baton/internal/acl"
	"baton/internal/resp"
	"baton/sentinel/internal/decide"
)

const (
	maxClients = 10000
	// A sentinel takes no large values.
	maxBulkBytes    = 4 << 20
	maxRequestBytes = 8 << 20
	// maxQueuedBytes bounds what waits for a subscriber that does not read; it is then cut off.
	maxQueuedBytes = 8 << 20
	// flushBytes is how many bytes of replies to a pipeline are gathered before they are written.
	flushBytes = 64 << 10

	tooManyClients = "ERR max number of clients reached"
	deniedReply    = "DENIED This sentinel is running in protected mode, and takes connections only from the loopback " +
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

	// writing orders the writers; it is taken before queueing.
	writing  sync.Mutex
	queueing sync.Mutex
	queue    []byte
	flushing bool
}

// profile is what others may know of a client.
type profile struct {
	user                          *acl.User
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
	c := &client{sentinel: s, conn: conn, since: time.Now(), side: s.sideOf(conn)}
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
		if len(registry.all) >= maxClients && c.next == carryOn {
			c.refuse(tooManyClients)
		}
		registry.lastID++
		c.id, c.channels, c.patterns = registry.lastID, map[string]bool{}, map[string]bool{}
		c.user, registry.all[c] = registry.users.Newcomer(), true
	})
	unbind := context.AfterFunc(c.sentinel.ctx, func() { c.conn.Close() })
	reader := resp.RequestReader{Limits: resp.Limits{BulkBytes: maxBulkBytes, BufferBytes: maxRequestBytes}}
	for c.flush() == nil && c.next == carryOn && reader.Fill(c.conn) == nil {
		c.runBuffered(&reader)
	}
	unbind()
	registry.locked(func() { delete(registry.all, c) })
	if c.next == handOver {
		c.serveRaft()
	} else {
		c.conn.Close()
	}
}

func (c *client) runBuffered(reader *resp.RequestReader) {
	defer reader.Release()
	for c.next == carryOn {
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
		if len(c.out.Buffer) >= flushBytes && c.flush() != nil {
			c.next = hangUp
		}
	}
}

// flush writes the replies so far, after the events that came before them.
func (c *client) flush() error {
	c.queueReplies()
	return c.drain()
}

func (c *client) queueReplies() {
	c.queueing.Lock()
	defer c.queueing.Unlock()
	c.queue, c.out.Buffer = append(c.queue, c.out.Buffer...), c.out.Buffer[:0]
}

// push queues an event, and never waits.
func (c *client) push(message []byte) {
	c.queueing.Lock()
	defer c.queueing.Unlock()
	if len(c.queue) > maxQueuedBytes {
		c.conn.Close()
		return
	}
	c.queue = append(c.queue, message...)
	if !c.flushing {
		c.flushing = true
		go func() {
			if err := c.drain(); err != nil && !errors.Is(err, net.ErrClosed) {
				c.conn.Close()
			}
		}()
	}
}

func (c *client) drain() error {
	c.writing.Lock()
	defer c.writing.Unlock()
	c.queueing.Lock()
	queued := c.queue
	c.queue, c.flushing = nil, false
	c.queueing.Unlock()
	if len(queued) == 0 {
		return nil
	}
	_, err := c.conn.Write(queued)
	return err
}
