package server

import (
	"context"
	"math"
	"slices"
	"time"

	"baton/internal/command"
	"baton/internal/slots"
)

// stirCluster lets those who wait for the router or the replicas look again.
func (s *Server) stirCluster() {
	cl := s.cluster
	cl.changed.Announce()
	if cl.hasParked {
		cl.hasParked = false
		s.wakePaused()
	}
}

// awaitCluster frees the lock until the condition holds, and reports whether it did in time.
func (s *Server) awaitCluster(limit time.Duration, condition func() bool) bool {
	ctx, cancel := context.WithTimeout(s.lifetime, limit)
	defer cancel()
	for !condition() {
		if ctx.Err() != nil {
			return false
		}
		changed := s.cluster.changed.Next()
		s.unlocked(func() {
			select {
			case <-changed:
			case <-ctx.Done():
			}
		})
	}
	return true
}

// confirmedOffset returns how much of a primary's stream every later primary will hold. A group with fewer than W+1
// members has no promise to keep, and goes by all that it has.
func (s *Server) confirmedOffset() int64 {
	node := s.membership.node
	if !node.Leads {
		return 0
	}
	confirmed := int64(math.MaxInt64)
	if needed := min(node.State.Record.Settings.SafeReplicas, node.State.Record.Staying()-1); needed > 0 {
		if s.tally(); len(s.acks.applied) < needed {
			return 0
		}
		confirmed = slices.Sorted(slices.Values(s.acks.applied))[len(s.acks.applied)-needed]
	}
	if s.holds.forFsync && s.fsyncedOffset() < s.stream.Offset() {
		confirmed = min(confirmed, s.fsyncedOffset())
	}
	return confirmed
}

// askToConfirm has the stream reach an offset that is at most one beyond its end, and the replicas acknowledge it.
func (s *Server) askToConfirm(offset int64) {
	s.askForAcknowledgements(s.membership.node.State.Record.Settings.SafeReplicas, offset-1, false)
}

// awaitConfirmation frees the lock until all that the node has done is confirmed, and so is that it still led now.
func (s *Server) awaitConfirmation(limit time.Duration) error {
	epoch, target := s.membership.node.State.Promised(), s.stream.Offset()+1
	leads := func() bool { return s.cluster.router.Leads() && s.membership.node.State.Promised() == epoch }
	if leads() {
		s.askToConfirm(target)
	}
	switch inTime := s.awaitCluster(limit, func() bool { return !leads() || s.confirmedOffset() >= target }); {
	case !leads():
		return slots.ErrNotLeading
	case !inTime:
		return command.Error("NOREPLICAS this shard's replicas did not confirm in time")
	}
	return nil
}
