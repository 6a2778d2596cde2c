package server

import (
	"math"
	"slices"
	"time"

	"baton/internal/command"
	"baton/internal/group"
)

// progress is a point in the server's logs.
type progress struct {
	offset int64
	mark   int64 // in the journal
}

func (s *Server) progress() progress { return progress{s.stream.Offset(), s.journal.writer.Mark()} }

// ackWait is a WAIT or, with fsync set, a WAITAOF.
type ackWait struct {
	target       progress
	replicas     int64
	fsync, local bool
	startedAt    time.Duration // on the clock's uptime
	// moments counts those that have passed with replies kept back.
	moments int
}

// acknowledgements is what the replicas that count have reported, one entry for each node.
type acknowledgements struct {
	applied, fsynced []int64
	// changed asks for a new count before the lock is freed.
	changed bool
	// wanted asks for a GETACK at or after wantedFrom, with an fsync if fsyncWanted.
	wanted, fsyncWanted bool
	wantedFrom          int64
	// neededReplicas is the most that anyone has asked for in this hold of the lock.
	neededReplicas int
	moment         moment
}

func countAtLeast(offsets []int64, target int64) (count int64) {
	for _, offset := range offsets {
		if offset >= target {
			count++
		}
	}
	return count
}

// tally collects the acknowledgements of the replicas that count. A node that has come back on a new
// link, while its old one still lingers, counts once.
func (s *Server) tally() {
	acks := &s.acks
	acks.applied, acks.fsynced = acks.applied[:0], acks.fsynced[:0]
	for i, c := range s.clients.replicas {
		isNewerLink := func(later *client) bool { return c.link.Node != "" && later.link.Node == c.link.Node }
		c.replica.Counts = c.replica.IsAttached() && s.membership.node.Counts(c.link) &&
			!slices.ContainsFunc(s.clients.replicas[i+1:], isNewerLink)
		if c.replica.Counts {
			applied, fsynced := c.replica.Acknowledged()
			acks.applied, acks.fsynced = append(acks.applied, applied), append(acks.fsynced, fsynced)
		}
	}
}

// settleWaiters answers those whose acknowledgements have come, and asks once for all the others.
func (s *Server) settleWaiters() {
	if s.acks.changed {
		s.acks.changed = false
		s.tally()
		// Taking the list first spares unpark a search of it for every client.
		waiting := s.waiters
		s.waiters = nil
		s.waiters = slices.DeleteFunc(waiting, func(c *client) bool {
			satisfied := s.isSatisfied(c.parked.acks)
			if satisfied {
				s.unblock(c, nil)
			}
			return satisfied
		})
		s.recheckHolds()
		s.advanceHandOver()
		if s.cluster != nil {
			s.stirCluster()
		}
	}
	s.sendWantedRequest()
}

func (s *Server) sendWantedRequest() {
	if acks := &s.acks; acks.wanted && s.mayExtendStream() && len(s.clients.replicas) > 0 {
		if acks.fsyncWanted {
			s.stream.RequestFsync(acks.wantedFrom)
		}
		s.stream.RequestAcknowledgement(acks.wantedFrom)
		acks.wanted, acks.fsyncWanted, acks.wantedFrom = false, false, 0
	}
}

func (s *Server) askForAcknowledgements(replicas int, offset int64, fsync bool) {
	acks := &s.acks
	acks.neededReplicas = max(acks.neededReplicas, replicas)
	acks.wanted, acks.fsyncWanted, acks.wantedFrom = true, acks.fsyncWanted || fsync, max(acks.wantedFrom, offset)
}

func (s *Server) replicasHolding(wait ackWait) int64 {
	if wait.fsync {
		return countAtLeast(s.acks.fsynced, wait.target.offset)
	}
	return countAtLeast(s.acks.applied, wait.target.offset)
}

func (s *Server) isSatisfied(wait ackWait) bool {
	return s.replicasHolding(wait) >= wait.replicas && (!wait.local || s.journal.isDurable(wait.target.mark))
}

func (s *Server) replyToWait(c *client, wait ackWait) {
	s.noteWait(wait)
	if wait.fsync {
		c.reply.Array(2)
		c.reply.Flag(s.journal.isDurable(wait.target.mark))
	}
	c.reply.Int(s.replicasHolding(wait))
}

func (s *Server) waitAOF(c *client) error {
	local, err := command.IntBetween(c.ctx.Args[1], 0, 1)
	if err != nil {
		return err
	}
	replicas, err := command.IntAtLeast(c.ctx.Args[2], 0, command.ErrNotPositive)
	switch {
	case err != nil:
		return err
	case s.role.kind != group.Primary:
		return command.Error("ERR WAITAOF cannot be used with replica instances. Please also note that writes to replicas are just local and are not propagated.")
	case local > 0 && !s.settings.AppendOnly:
		return command.Error("ERR WAITAOF cannot be used when numlocal is set but appendonly is disabled.")
	}
	return s.awaitAcknowledgements(c, ackWait{replicas: replicas, fsync: true, local: local > 0}, c.ctx.Args[3])
}

func (s *Server) wait(c *client) error {
	if s.role.kind != group.Primary {
		return command.Error("ERR WAIT cannot be used with replica instances. Please also note that since Redis 4.0 " +
			"if a replica is configured to be writable (which is not the default) writes to replicas are just local and are not propagated.")
	}
	replicas, err := command.Int(c.ctx.Args[1])
	if err != nil {
		return err
	}
	return s.awaitAcknowledgements(c, ackWait{replicas: replicas}, c.ctx.Args[2])
}

func (s *Server) awaitAcknowledgements(c *client, wait ackWait, timeoutArg []byte) error {
	timeout, err := c.ctx.TimeoutMilliseconds(timeoutArg)
	if err != nil {
		return err
	}
	wait.startedAt = s.clock.uptime
	if wait.target = s.clients.current.reached; !s.clients.current.hasWorked {
		wait.target = s.progress()
	}
	if s.effects.changesData {
		// Nobody holds the writes of a transaction that is still running.
		wait.target = progress{math.MaxInt64, math.MaxInt64}
	}
	// What was inherited from an earlier epoch is safe only once replicas hold this epoch's marker too.
	wait.target.offset = max(wait.target.offset, s.membership.markerEnd)
	if s.tally(); s.isSatisfied(wait) || !c.ctx.MayBlock {
		s.replyToWait(c, wait)
		return nil
	}
	s.park(c, forAcknowledgements, timeout)
	c.parked.acks, s.waiters = wait, append(s.waiters, c)
	if wait.replicas > 0 {
		s.askForAcknowledgements(int(wait.replicas), wait.target.offset, wait.fsync)
	}
	if wait.local {
		s.syncJournal()
	}
	return nil
}
