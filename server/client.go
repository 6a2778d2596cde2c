package server

import (
	"cmp"
	"maps"
	"net"
	"slices"
	"time"

	"baton/internal/acl"
	"baton/internal/command"
	"baton/internal/group"
	"baton/internal/outbox"
	"baton/internal/resp"
	"baton/internal/transport"
	"baton/replication"
)

// client is one connection, or a stand-in that runs the commands of a primary, a file or a script.
// The server's lock guards it.
type client struct {
	id   int64
	conn net.Conn // nil for a stand-in
	out  *outbox.Outbox
	user *acl.User // nil for a stand-in

	name, libraryName, libraryVersion string
	connectedAt, activeAt             time.Time
	lastCommand                       *command.Spec
	// bufferedBytes and bufferBytes describe the session's read buffer, as of its last batch.
	bufferedBytes, bufferBytes int
	hasLargeReader             bool
	requestBytes               int
	// hasInput is set while the session holds commands that it cannot run yet.
	hasInput     bool
	readDeadline time.Time

	db    int
	ctx   command.Context
	reply resp.Writer
	// pushes are messages that came while the client's own reply was being written.
	pushes    resp.Writer
	replyMode replyMode
	// While executing, the running command's reply begins at replyStart.
	executing  bool
	replyStart int
	hasOutput  bool // it is in clients.withOutput
	// overSoftLimitSince is zero while the output is below its soft limit.
	overSoftLimitSince time.Time
	hasSignedIn        bool
	holds              []hold
	// reached is where the logs stood when the last command finished: what WAIT waits for.
	reached   progress
	hasWorked bool

	parked        parking
	transaction   transaction
	subscriptions subscriptions
	tracking      *tracker
	slots         clientSlots

	// replaying marks the stand-in for a primary or a file, whose commands are never refused.
	replaying bool
	// isSentinel marks a connection that has sent an order. It is never paused or dismissed.
	isSentinel                            bool
	isMonitor, readOnly, noTouch, noEvict bool
	// introduction and link are what a replica has said so far, and replica is set once it is fed.
	introduction replicaIntroduction
	link         group.Link
	replica      *replication.Replica

	// draining closes the connection once the commands already read are answered; closing, after the
	// current one. A client that is gone runs nothing more.
	draining, closing, gone bool
}

type replyMode uint8

const (
	replyOn replyMode = iota
	replyOff
	replySkipNext
	replySkip
)

// clients is the set of connections.
type clients struct {
	byID map[int64]*client
	// leaving are gone, but may still be writing their last replies.
	leaving map[int64]*client
	lastID  int64
	// current is whose command is running, and calling whose handler: in a script, its stand-in.
	current, calling   *client
	withOutput         []*client
	monitors, replicas []*client
}

func newClients() clients {
	return clients{byID: map[int64]*client{}, leaving: map[int64]*client{}}
}

func (all *clients) add(c *client) {
	all.lastID++
	c.id, all.byID[all.lastID] = all.lastID, c
}

func (all *clients) sorted() []*client {
	return slices.SortedFunc(maps.Values(all.byID), func(left, right *client) int { return cmp.Compare(left.id, right.id) })
}

func (s *Server) newClient(conn net.Conn) *client {
	c := &client{conn: conn, connectedAt: time.Now(), activeAt: time.Now()}
	c.ctx = command.Context{Reply: &c.reply, Settings: &s.settings, Host: host{s}, Lookups: &s.stats.lookups}
	if conn != nil {
		c.out = outbox.New(conn)
	}
	return c
}

func (c *client) isLocal() bool { return c.conn != nil && transport.IsLocal(c.conn) }

func without(list []*client, c *client) []*client {
	if at := slices.Index(list, c); at >= 0 {
		return slices.Delete(list, at, at+1)
	}
	return list
}

// dismiss ends a client once the replies that it has been given are written.
func (s *Server) dismiss(c *client) {
	if c.gone {
		return
	}
	c.gone = true
	delete(s.clients.byID, c.id)
	s.unpark(c)
	s.resetSession(c)
	if s.cluster != nil {
		delete(s.cluster.importers, c)
	}
	if c.replica != nil {
		s.source.Detach(c.replica, errConnectionEnded)
		s.clients.replicas, s.acks.changed = without(s.clients.replicas, c), true
	}
	if c.conn != nil {
		s.clients.leaving[c.id] = c
		s.interruptRead(c)
		s.noteOutput(c)
	}
}

// kill ends a client at once.
func (s *Server) kill(c *client) {
	if c.replaying {
		s.role.link.Reconnect()
		return
	}
	s.dismiss(c)
	c.out.Abort()
	c.holds = nil
	s.noteOutput(c)
}

func (s *Server) closeAllClients() {
	for _, c := range s.clients.byID {
		s.kill(c)
	}
	for _, c := range s.clients.leaving {
		s.kill(c)
	}
}

// resetSession drops all that the server keeps on a client's behalf.
func (s *Server) resetSession(c *client) {
	s.endTransaction(c)
	s.unsubscribeAll(c)
	s.stopTracking(c)
	if c.isMonitor {
		c.isMonitor, s.clients.monitors = false, without(s.clients.monitors, c)
	}
}
