package server

import "time"

// momentLength is how long a reply may be kept back.
const momentLength = time.Millisecond

// moment is the one timer for all replies that are kept back to go out with that of a WAIT.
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

// mayKeepBack reports whether the client's replies can wait to go out with that of its WAIT.
func (s *Server) mayKeepBack(c *client) bool {
	size := len(c.reply.Buffer)
	return c.parked.reason == forAcknowledgements && !s.acks.moment.over && size > 0 && size < maxBatchReplyBytes
}
