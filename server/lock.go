package server

import (
	"context"
	"time"

	"baton/internal/outbox"
	"baton/internal/wake"
	"baton/replication"
)

const conditionPollPeriod = time.Millisecond

// lock takes the server's one lock, at a time when no script is half done.
func (s *Server) lock() {
	s.mutex.Lock()
	for s.script.busy {
		s.script.ended.Wait()
	}
	s.clock.sync()
	s.setClocks()
}

// lockForClient also gets in while a script runs too long, so that the client can be told BUSY.
func (s *Server) lockForClient() {
	s.mutex.Lock()
	if s.clock.sync(); !s.script.busy {
		s.setClocks()
	}
}

// unlock sends on what was done under the lock: the stream to the replicas, then the replies. Only
// after the lock is free does it write to the sockets.
func (s *Server) unlock() {
	s.relieveLoop()
	if !s.script.busy {
		s.settleWaiters()
	}
	var fewReplicas [4]*replication.Replica
	urgent := s.dispatchStream(fewReplicas[:0])
	s.flushJournal()
	var few [32]*outbox.Outbox
	filled := s.collectOutput(few[:0])
	s.mutex.Unlock()
	for _, replica := range urgent {
		replica.Push()
	}
	for _, box := range filled {
		box.Flush()
	}
}

// locker hands the lock to other packages, without making it part of Server's API.
type locker struct{ s *Server }

func (l locker) Lock()   { l.s.lock() }
func (l locker) Unlock() { l.s.unlock() }

// locked takes the lock for work.
func (s *Server) locked(work func()) {
	s.lock()
	defer s.unlock()
	work()
}

// unlocked lets other commands run while the current one waits for a disk or a socket. It must not
// have changed data yet, and must not be inside a transaction or a script.
func (s *Server) unlocked(work func()) {
	current := s.clients.current
	s.clients.current = nil
	s.unlock()
	defer func() {
		s.lock()
		s.clients.current = current
	}()
	work()
}

// unlockedIfAlone is unlocked for a command that may be part of a transaction, which keeps the lock.
func (s *Server) unlockedIfAlone(c *client, work func()) {
	if c.ctx.MayBlock {
		s.unlocked(work)
	} else {
		work()
	}
}

// await frees the lock until the condition holds or the context ends. It is for rare events only.
func (s *Server) await(ctx context.Context, condition func() bool) error {
	for ctx.Err() == nil && !condition() {
		s.unlocked(func() { wake.After(ctx, conditionPollPeriod) })
	}
	return ctx.Err()
}
