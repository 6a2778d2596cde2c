package server

import (
	"errors"
	"io"
	"net"
	"os"
	"slices"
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

// session is what only a connection's own goroutine touches.
type session struct {
	*client
	source io.Reader
	reader resp.RequestReader
	// batch[next:] is parsed and has not run.
	batch []parsed
	next  int
	// fault is a protocol error, which is answered in its turn.
	fault error
}

// parsed is a request with its row of the table, which is looked up outside the lock.
type parsed struct {
	resp.Request
	spec *command.Spec
	err  error
}

// turn is what a connection's goroutine does after a batch.
type turn uint8

const (
	runMore turn = iota
	readMore
	leave
)

// serve runs a connection from start to end. It takes the lock for each batch.
func (s *Server) serve(conn net.Conn) {
	own := session{client: s.newClient(conn), source: socket.NewReader(conn)}
	s.guardOutput(own.client)
	s.lockForClient()
	s.welcome(own.client)
	keepAlive := s.settings.TCPKeepAlive
	next := s.runBatch(&own)
	s.unlock()
	transport.SetKeepAlive(conn, keepAlive)
	for next != leave {
		// A parked client keeps reading, which is how it notices that its peer has left. Its timeout
		// and its wake-up both arrive as the read's deadline.
		if next == readMore {
			if err := own.fill(); err != nil && !errors.Is(err, os.ErrDeadlineExceeded) {
				s.locked(func() { s.lose(own.client, err) })
				break
			}
		}
		own.parse(s.table)
		s.lockForClient()
		next = s.runBatch(&own)
		s.unlock()
	}
	own.out.Close()
	s.locked(func() { delete(s.clients.leaving, own.id) })
}

func (own *session) fill() error {
	own.release()
	return own.reader.Fill(own.source)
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

func (s *Server) runBatch(own *session) turn {
	c := own.client
	s.timeOutIfDue(c)
	s.prefetch(c, own.batch[own.next:])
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
		return runMore
	case own.fault != nil:
		s.replyError(c, errors.New("ERR "+own.fault.Error()))
		s.dismiss(c)
	case c.draining:
		s.dismiss(c)
	}
	if c.gone {
		return leave
	}
	s.setReadDeadline(c, c.parked.deadline)
	return readMore
}

// prefetch warms the cache with the first key of each command in a pipeline.
func (s *Server) prefetch(c *client, requests []parsed) {
	if len(requests) < 2 || c.parked.reason != notParked {
		return
	}
	var storage [keyspace.PrefetchKeys][]byte
	for chunk := range slices.Chunk(requests, len(storage)) {
		keys := storage[:0]
		for i := range chunk {
			if next := &chunk[i]; next.spec != nil {
				if at := next.spec.LikelyKey(); at > 0 && at < len(next.Args) {
					keys = append(keys, next.Args[at])
				}
			}
		}
		s.keys.Databases()[c.db].Prefetch(keys)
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

// interruptRead makes a client's goroutine take the lock and look at its state.
func (s *Server) interruptRead(c *client) { s.setReadDeadline(c, s.clock.start) }
