package server

import (
	"time"

	"baton/replication"
)

// Output is kept back to share a write with more: the stream for one moment, a reply for a few.
const (
	momentLength    = time.Millisecond
	maxReplyMoments = 3
)

// moment is the one timer for all that is kept back: replies ahead of a WAIT, and the stream to the
// replicas that no WAIT needs.
type moment struct {
	timer *time.Timer
	armed bool
}

func (s *Server) sendInAMoment() {
	m := &s.acks.moment
	switch {
	case m.armed:
	case m.timer == nil:
		m.timer = time.AfterFunc(momentLength, s.endMoment)
	default:
		m.timer.Reset(momentLength)
	}
	m.armed = true
}

// endMoment runs on the timer, and takes the lock.
func (s *Server) endMoment() {
	s.lockForClient()
	defer s.unlock()
	s.acks.moment.armed, s.acks.neededReplicas = false, len(s.clients.replicas)
	for _, c := range s.waiters {
		if len(c.reply.Buffer) > 0 {
			c.parked.acks.moments++
			s.noteOutput(c)
		}
	}
}

// dispatchStream appends to urgent the replicas to Push once the lock is free.
func (s *Server) dispatchStream(urgent []*replication.Replica) []*replication.Replica {
	acks := &s.acks
	urgent, withheld := s.source.Dispatch(urgent, acks.neededReplicas, s.clock.synced)
	if acks.neededReplicas = 0; withheld {
		s.sendInAMoment()
	}
	return urgent
}

// mayKeepBack reports whether the client's replies can wait to go out with that of its WAIT.
func (s *Server) mayKeepBack(c *client) bool {
	size := len(c.reply.Buffer)
	return c.parked.reason == forAcknowledgements && c.parked.acks.moments < maxReplyMoments && size > 0 && size < maxBatchReplyBytes
}
