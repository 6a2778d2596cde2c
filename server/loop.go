package server

import (
	"errors"
	"net"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"baton/internal/socket"
)

// Plain TCP connections on Linux are served by loops. That spares each command a system call and a switch of
// goroutines, and lets many clients share one hold of the lock and one write to a replica. Any other connection
// is served by its own goroutine, with the same steps.
//
// A command that frees the lock to wait keeps the goroutine that it is on, and a new one carries the loop on.

// processorsPerLoop leaves room for the kernel's share, and for saving and replication.
const processorsPerLoop = 2

type loops struct {
	// all is fixed before the first connection.
	all     []*loop
	adopted atomic.Uint64
	running sync.WaitGroup
	// serving is the loop whose goroutine holds the lock, if any.
	serving *loop
}

// loop belongs to one goroutine at a time.
type loop struct {
	poller *socket.Poller[*session]
	// ready[next:] have yet to get their turn in this round; again get one in the next.
	ready, again []*session
	next         int
}

// polling is a session's state on a loop.
type polling struct {
	conn *socket.Conn[*session]
	// onLoop is clear while another goroutine has the session.
	onLoop atomic.Bool
	// isListed is set while the session awaits its turn in the round.
	isListed bool
	// left is closed when the loop is done with the session.
	left chan struct{}
}

func (s *Server) startLoops() error {
	for range max(1, runtime.GOMAXPROCS(0)/processorsPerLoop) {
		poller, err := socket.NewPoller[*session]()
		if errors.Is(err, errors.ErrUnsupported) {
			return nil
		} else if err != nil {
			return err
		}
		started := &loop{poller: poller}
		s.loops.all = append(s.loops.all, started)
		s.loops.running.Go(func() { s.runLoop(started) })
	}
	return nil
}

// stop comes after the last connection has ended.
func (all *loops) stop() {
	for _, each := range all.all {
		each.poller.Close()
	}
	all.running.Wait()
}

// adopt returns the connection to use in conn's place, which is conn itself if no loop can serve it.
func (all *loops) adopt(conn net.Conn, own *session) net.Conn {
	tcp, isPlain := conn.(*net.TCPConn)
	if !isPlain || len(all.all) == 0 {
		return conn
	}
	polled, err := all.all[all.adopted.Add(1)%uint64(len(all.all))].poller.Adopt(tcp, own)
	if err != nil {
		return conn // it is as it was, or else closed
	}
	own.polling.conn, own.polling.left = polled, make(chan struct{})
	return polled
}

// joinLoop gives a session to its loop, or back to it.
func (p *polling) joinLoop() {
	p.onLoop.Store(true)
	p.conn.Wake()
}

// runLoop returns when the poller is closed, or when another goroutine has taken the loop over.
func (s *Server) runLoop(l *loop) {
	for {
		for l.next < len(l.ready) {
			if !s.runTurns(l, l.prepareTurns(s)) {
				return
			}
		}
		if err := l.beginRound(); errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			panic(err) // only a descriptor that was closed behind the poller's back can cause this
		}
	}
}

func (l *loop) beginRound() (err error) {
	clear(l.ready)
	l.ready, l.again, l.next = l.again, l.ready[:0], 0
	l.ready, err = l.poller.Wait(l.ready)
	l.ready = slices.DeleteFunc(l.ready, func(own *session) bool {
		if own.polling.isListed || !own.polling.onLoop.Load() {
			return true
		}
		own.polling.isListed = true
		return false
	})
	return err
}

// prepareTurns reads and parses for as many sessions as may share a hold of the lock, and returns where they end.
func (l *loop) prepareTurns(s *Server) (end int) {
	commands := 0
	for end = l.next; end < len(l.ready) && commands < maxBatchCommands; end++ {
		own := l.ready[end]
		own.prepare(s.table)
		commands += max(1, len(own.batch)-own.next)
	}
	return end
}

// runTurns takes the lock. It reports false if the loop has passed to another goroutine meanwhile.
func (s *Server) runTurns(l *loop, end int) bool {
	s.lockForClient()
	defer s.unlock()
	s.loops.serving = l
	s.prefetch(l.ready[l.next:end])
	for replyBytes := 0; l.next < end && replyBytes < maxBatchReplyBytes; {
		own := l.ready[l.next]
		own.polling.isListed = false
		l.next++
		if own.turn != leave {
			s.runBatch(own)
			replyBytes += len(own.reply.Buffer)
		}
		switch relieved := !own.polling.onLoop.Load(); {
		case relieved:
			own.polling.joinLoop()
			return false
		case own.turn == leave:
			own.polling.onLoop.Store(false)
			close(own.polling.left)
		case own.turn == runMore || own.polling.conn.HasInput():
			l.again = append(l.again, own)
		}
	}
	s.loops.serving = nil
	return true
}

// relieveLoop must be called before a command frees the lock.
func (s *Server) relieveLoop() {
	l := s.loops.serving
	if l == nil {
		return
	}
	s.loops.serving = nil
	l.ready[l.next-1].polling.onLoop.Store(false)
	s.loops.running.Go(func() {
		// A script that has gone busy has left the replies before it unsent.
		s.lockForClient()
		s.unlock()
		s.runLoop(l)
	})
}
