package server

import (
	"time"

	"baton/internal/command"
)

const errRoleChanged command.Error = "UNBLOCKED force unblock from blocking operation, instance state changed (master -> replica?)"

type parkReason uint8

const (
	notParked parkReason = iota
	// forKeys and forAcknowledgements have run their command, and are owed its reply.
	forKeys
	forAcknowledgements
	// forPause has not run its command.
	forPause
)

// parking is what a client waits for. Whoever ends the wait writes the reply, so the client's own
// session is woken only if it has more commands to run.
type parking struct {
	reason parkReason
	// deadline is zero for none.
	deadline time.Time
	keys     keyWait
	acks     ackWait
}

func (s *Server) park(c *client, reason parkReason, timeout time.Duration) {
	c.parked.reason = reason
	if timeout > 0 {
		c.parked.deadline = s.clock.now().Add(timeout)
	}
}

func (s *Server) unpark(c *client) {
	switch c.parked.reason {
	case notParked:
		return
	case forKeys:
		s.leaveQueues(c)
	case forAcknowledgements:
		s.waiters = without(s.waiters, c)
	case forPause:
		s.pause.parked = without(s.pause.parked, c)
	}
	c.parked = parking{keys: c.parked.keys.emptied()}
	if c.hasInput || c.draining {
		s.interruptRead(c)
	}
}

// isBlocked reports whether the client waits for the reply to a command that has run.
func (c *client) isBlocked() bool {
	return c.parked.reason == forKeys || c.parked.reason == forAcknowledgements
}

func (s *Server) timeOutIfDue(c *client) {
	if !c.parked.deadline.IsZero() && !s.clock.now().Before(c.parked.deadline) {
		s.tally() // an acknowledgement may have come in this hold of the lock
		s.unblock(c, nil)
	}
}

// unblock answers a blocked client with cause or, if that is nil, as its timeout would.
func (s *Server) unblock(c *client, cause error) {
	start := s.beginReply(c)
	switch {
	case cause != nil:
		start.refused = true
		s.replyError(c, cause)
	case c.parked.reason == forKeys:
		c.reply.NullArray()
	default:
		s.replyToWait(c, c.parked.acks)
	}
	if c.parked.reason == forKeys {
		s.noteCall(c, c.parked.keys.spec, c.parked.keys.args, 0, cause != nil)
	}
	s.unpark(c)
	s.endReply(c, start)
}
