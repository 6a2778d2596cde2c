package server

import (
	"errors"
	"io"
	"net"
	"os"
	"time"

	"baton/internal/command"
	"baton/internal/keyspace"
	"baton/internal/resp"
	"baton/internal/socket"
	"baton/internal/transport"
)

// A pipeline holds the lock for at most this many commands, or this much reply, at a time.
const (
	maxBatchCommands   = 128
	maxBatchReplyBytes = 64 << 10
)

var errConnectionEnded = errors.New("the connection ended")

// session is what only the goroutine that serves a connection touches.
type session struct {
	*client
	source io.Reader
	reader resp.RequestReader
	// batch[next:] is parsed and has not run.
	batch []parsed
	next  int
	// fault is a protocol error, which is answered in its turn. failure is why the connection cannot be read.
	fault, failure error
	turn           turn
	polling        polling
}

// parsed is a request with its row of the table, which is looked up outside the lock.
type parsed struct {
	resp.Request
	spec *command.Spec
	err  error
}

// turn is what follows a batch.
type turn uint8

const (
	runMore turn = iota
	readMore
	leave
)

// serve runs a connection from start to end, itself or through a loop. It takes the lock for each batch.
func (s *Server) serve(accepted net.Conn) {
	s.lockForClient()
	keepAlive := s.settings.TCPKeepAlive
	s.unlock()
	transport.SetKeepAlive(accepted, keepAlive)
	own := &session{}
	own.client = s.newClient(s.loops.adopt(accepted, own))
	s.guardOutput(own.client)
	s.lockForClient()
	s.welcome(own.client)
	s.runBatch(own)
	s.unlock()
	if polled := &own.polling; polled.conn != nil {
		own.source = polled.conn.Available()
		polled.joinLoop()
		<-polled.left
	} else {
		own.source = socket.NewReader(accepted)
		for own.prepare(s.table); own.turn != leave; own.prepare(s.table) {
			s.lockForClient()
			s.prefetch([]*session{own})
			s.runBatch(own)
			s.unlock()
		}
	}
	if own.failure != nil {
		s.locked(func() { s.lose(own.client, own.failure) })
	}
	own.out.Close()
	s.locked(func() { delete(s.clients.leaving, own.id) })
}

// prepare reads and parses the next batch, outside the lock.
//
// A parked client keeps reading, which is how it notices that its peer has left. Its timeout and its
// wake-up both arrive as the read's deadline.
func (own *session) prepare(table *command.Table) {
	if own.turn == readMore {
		own.release()
		if err := own.reader.Fill(own.source); err != nil && !errors.Is(err, os.ErrDeadlineExceeded) {
			own.failure, own.turn = err, leave
		}
	}
	if own.turn != leave {
		own.parse(table)
		own.turn = runMore
	}
}

func (own *session) release() {
	if own.next == len(own.batch) {
		clear(own.batch)
		own.batch, own.next = own.batch[:0], 0
		own.reader.Release()
	}
}

func (own *session) parse(table *command.Table) {
	if own.next > 0 {
		own.release()
	}
	for own.fault == nil && len(own.batch) < maxBatchCommands {
		var complete bool
		var next parsed
		if next.Request, complete, own.fault = own.reader.Next(); !complete {
			return
		}
		if len(next.Args) > 0 {
			next.spec, next.err = table.Find(next.Args)
		}
		own.batch = append(own.batch, next)
	}
}

func (s *Server) runBatch(own *session) {
	c := own.client
	s.timeOutIfDue(c)
	for own.next < len(own.batch) && c.parked.reason == notParked && !c.gone && s.dispatch(c, &own.batch[own.next]) {
		s.stats.inputBytes += int64(len(own.batch[own.next].Raw))
		if own.next++; len(c.reply.Buffer) > maxBatchReplyBytes && len(c.holds) == 0 {
			break
		}
	}
	hasMore := own.next < len(own.batch) || len(own.batch) == maxBatchCommands
	if limits := s.requestLimitsOf(c); limits != own.reader.Limits {
		// What came behind an AUTH was parsed too early, under the limits before it.
		own.reader.Limits, own.fault, hasMore = limits, nil, hasMore || own.fault != nil
	}
	own.noteInput(s.clock.synced)
	c.hasInput = hasMore || own.fault != nil
	switch {
	case c.gone || c.parked.reason != notParked:
	case hasMore:
		own.turn = runMore
		return
	case own.fault != nil:
		s.replyError(c, errors.New("ERR "+own.fault.Error()))
		s.dismiss(c)
	case c.draining:
		s.dismiss(c)
	}
	if own.turn = leave; !c.gone {
		own.turn = readMore
		s.setReadDeadline(c, c.parked.deadline)
	}
}

// prefetch warms the cache with the first key of each command that is about to run in the first session's database.
func (s *Server) prefetch(sessions []*session) {
	var storage [keyspace.PrefetchKeys][]byte
	keys, db := storage[:0], sessions[0].db
	for _, own := range sessions {
		if own.parked.reason != notParked || own.db != db {
			continue
		}
		for i := own.next; i < len(own.batch); i++ {
			if next := &own.batch[i]; next.spec != nil {
				if at := next.spec.LikelyKey(); at > 0 && at < len(next.Args) {
					keys = append(keys, next.Args[at])
				}
			}
			if len(keys) == len(storage) {
				s.keys.Databases()[db].Prefetch(keys)
				keys = keys[:0]
			}
		}
	}
	if len(keys) > 1 {
		s.keys.Databases()[db].Prefetch(keys)
	}
}

// lose ends a client whose connection cannot be read. One that only stopped sending gets its replies.
func (s *Server) lose(c *client, cause error) {
	if errors.Is(cause, io.EOF) {
		s.dismiss(c)
		return
	}
	if errors.Is(cause, resp.ErrBufferLimit) {
		s.stats.queryLimitClosures++
		s.log.Warn("closing a client that reached client-query-buffer-limit", "client", s.describe(c))
	}
	s.kill(c)
}

func (s *Server) setReadDeadline(c *client, deadline time.Time) {
	if !deadline.Equal(c.readDeadline) {
		c.readDeadline = deadline
		_ = c.conn.SetReadDeadline(deadline) // fails only on a closed connection, like the read
	}
}

// interruptRead gets a client's session a turn, in which it looks at its state.
func (s *Server) interruptRead(c *client) { s.setReadDeadline(c, s.clock.start) }
