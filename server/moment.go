package server

import (
	"time"

	"baton/replication"
)

// momentLength is how long output may be kept back to share a write with more.
const momentLength = time.Millisecond

// moment is the one timer for all that is kept back: replies ahead of a WAIT, and the stream to the
// replicas that no WAIT needs.
type moment struct {
	timer *time.Timer
	armed bool
	// over is set for the one hold of the lock that sends everything.
	over bool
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
	s.acks.moment.armed, s.acks.moment.over = false, true
	for _, c := range s.waiters {
		if len(c.reply.Buffer) > 0 {
			s.noteOutput(c)
		}
	}
}

// dispatchStream appends to urgent the replicas to Push once the lock is free.
func (s *Server) dispatchStream(urgent []*replication.Replica) []*replication.Replica {
	acks := &s.acks
	if acks.moment.over {
		acks.neededReplicas = len(s.clients.replicas)
	}
	urgent, withheld := s.source.Dispatch(urgent, acks.neededReplicas, s.clock.synced)
	if acks.neededReplicas = 0; withheld {
		s.sendInAMoment()
	}
	return urgent
}

// mayKeepBack reports whether the client's replies can wait to go out with that of its WAIT.
func (s *Server) mayKeepBack(c *client) bool {
	size := len(c.reply.Buffer)
	return c.parked.reason == forAcknowledgements && !s.acks.moment.over && size > 0 && size < maxBatchReplyBytes
}
