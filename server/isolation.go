package server

import (
	"time"

	"baton/internal/command"
	"baton/internal/group"
)

const (
	errCutOffWhileBlocked command.Error = "UNBLOCKED this primary is cut off from its replicas and its sentinels"
	errCutOffWhileHeld    command.Error = "ERR this primary was cut off before the command was confirmed: it may or may not have taken effect"
)

// isolation is what a primary knows of being cut off, in which case it may have been replaced unawares.
type isolation struct {
	heartbeatAt time.Time
	// inTouchUntil spares most writes the question whether the primary is isolated.
	inTouchUntil time.Duration
	// ticks counts the turns of upkeep in a row that found it isolated.
	ticks int
}

// isIsolated reports whether a primary has lost touch with both its replicas and its sentinels.
func (s *Server) isIsolated() bool {
	m := &s.membership
	if !m.node.Leads || s.clock.uptime < m.isolation.inTouchUntil {
		return false
	}
	var silences []time.Duration
	for _, c := range s.clients.replicas {
		if m.node.Counts(c.link) {
			silences = append(silences, s.clock.synced.Sub(c.replica.HeardAt()))
		}
	}
	if m.node.Isolated(s.clock.synced.Sub(m.isolation.heartbeatAt), silences) {
		return true
	}
	m.isolation.inTouchUntil = s.clock.uptime + m.node.State.Record.Settings.Heartbeat()/2
	return false
}

// turnAway refuses a client of an isolated primary. Some look for another only when their connection closes.
func (c *client) turnAway() error {
	c.draining = true
	return group.ErrIsolated
}

// tendIsolation ends the waits that an isolated primary would leave open for as long as the partition lasts.
// It acts only on the second tick: after a stall of its own, the node first reads what has come meanwhile.
func (s *Server) tendIsolation() {
	const sureTicks = 2
	ticks := &s.membership.isolation.ticks
	if !s.isIsolated() {
		if *ticks >= sureTicks && s.membership.node.Leads {
			s.log.Info("in touch with the group again")
		}
		*ticks = 0
		return
	}
	if *ticks++; *ticks < sureTicks {
		return
	}
	if *ticks == sureTicks {
		s.log.Warn("refusing writes: this primary hears from neither its replicas nor its sentinels")
	}
	for _, c := range s.holds.clients {
		c.draining = true
		s.interruptRead(c)
	}
	s.failHolds(func(held hold) error {
		if unconfirmedReply(held) != nil {
			return errCutOffWhileHeld
		}
		return nil
	})
	s.unblockAll(errCutOffWhileBlocked)
}

// unblockAll answers the blocked clients with an error, and then closes their connections.
func (s *Server) unblockAll(cause error) {
	for _, c := range s.clients.byID {
		if c.isBlocked() {
			c.draining = true
			s.unblock(c, cause)
		}
	}
}
