package server

import (
	"slices"

	"baton/internal/command"
	"baton/internal/resp"
)

const errOutcomeUnknown command.Error = "ERR this node stopped being the primary before the command was confirmed: it may or may not have taken effect"

// heldReplies keeps replies back until what they tell of is safe.
type heldReplies struct {
	// forQuorum is `durability quorum` on a primary. forWrite holds the reply to a write until it is in
	// the append-only file, and forFsync holds reads too, until the file is fsynced.
	forQuorum, forWrite, forFsync bool
	clients                       []*client
}

// hold is one reply, client.reply.Buffer[start:end], and the point that must be safe before it goes.
type hold struct {
	start, end int
	until      progress
	// confirms is set if the reply says that something was stored.
	confirms bool
}

func (s *Server) refreshHolds() {
	node, j := s.membership.node, &s.journal
	s.holds.forQuorum = node.Leads && node.State.Record.Settings.HoldReplies
	s.holds.forWrite = j.log != nil && (!j.status.NeedsBase || j.syncsAlways)
	s.holds.forFsync = s.holds.forWrite && s.fsyncsEveryWrite()
	s.acks.changed = true
}

func maySeeData(spec *command.Spec) bool {
	return spec.Flags.Has(touchesData) || spec.Name == "exec" || spec.Categories&command.InScripting != 0
}

// holdReply considers the reply that the client was just given.
func (s *Server) holdReply(c *client, wrote bool) {
	spec := c.lastCommand
	if c.conn == nil || spec == nil || c.transaction.open {
		return
	}
	added := hold{start: c.replyStart, end: len(c.reply.Buffer), confirms: wrote || spec.Name == "wait"}
	sawData := maySeeData(spec)
	if s.holds.forQuorum && sawData {
		// After a crash this node's log may stand for the group alone, so it must have what was read.
		added.confirms = added.confirms || s.holds.forFsync
		added.until.offset = s.stream.Offset()
		s.askForAcknowledgements(s.membership.node.State.Record.Settings.SafeReplicas, added.until.offset, false)
		if !wrote {
			// Only an acknowledgement of something newer shows that this node still led when it read.
			added.until.offset++
		}
	}
	if wrote || (s.holds.forFsync && (sawData || added.confirms)) {
		added.until.mark = s.journal.writer.Mark()
	}
	if s.isSafe(added) {
		return
	}
	if len(c.holds) == 0 {
		s.holds.clients = append(s.holds.clients, c)
	}
	c.holds = append(c.holds, added)
	if s.journal.status.Err != nil {
		s.failHolds(s.unstoredReply)
	}
}

func (s *Server) isSafe(held hold) bool {
	if s.holds.forQuorum && held.until.offset > 0 &&
		countAtLeast(s.acks.applied, held.until.offset) < int64(s.membership.node.State.Record.Settings.SafeReplicas) {
		return false
	}
	// Reads go on while the disk fails.
	return s.isStored(held) || (s.journal.status.Err != nil && !held.confirms)
}

func (s *Server) isStored(held hold) bool {
	if s.holds.forFsync {
		return s.journal.status.Durable >= held.until.mark
	}
	return !s.holds.forWrite || s.journal.status.Written >= held.until.mark
}

// unstoredReply is the failure of a reply that waits for a disk that has failed.
func (s *Server) unstoredReply(held hold) error {
	if !held.confirms || s.isStored(held) {
		return nil
	}
	return command.Errorf("MISCONF Errors writing to the AOF file, so the command took effect but may not last: %v", s.journal.status.Err)
}

// unconfirmedReply is the failure of a reply that waits for replicas when this node stops leading.
func unconfirmedReply(held hold) error {
	if held.until.offset == 0 {
		return nil
	}
	return errOutcomeUnknown
}

// recheckHolds sends the replies that have become safe.
func (s *Server) recheckHolds() {
	s.holds.clients = slices.DeleteFunc(s.holds.clients, func(c *client) bool {
		safe := 0
		for safe < len(c.holds) && s.isSafe(c.holds[safe]) {
			safe++
		}
		if safe > 0 {
			c.holds = slices.Delete(c.holds, 0, safe)
			s.noteOutput(c)
		}
		return len(c.holds) == 0
	})
}

// sendUnheld moves the replies before the first held one into the outbox, and returns their size.
func (c *client) sendUnheld() int {
	ready := c.holds[0].start
	if ready > 0 {
		c.out.Add(slices.Clone(c.reply.Buffer[:ready]))
		c.reply.Buffer = slices.Delete(c.reply.Buffer, 0, ready)
		for i := range c.holds {
			c.holds[i].start -= ready
			c.holds[i].end -= ready
		}
	}
	return ready
}

// failHolds puts an error in the place of each held reply for which failure returns one.
func (s *Server) failHolds(failure func(hold) error) {
	for _, c := range s.holds.clients {
		rewritten, copied := resp.Writer{}, 0
		for i := range c.holds {
			held := &c.holds[i]
			rewritten.Buffer = append(rewritten.Buffer, c.reply.Buffer[copied:held.start]...)
			start := len(rewritten.Buffer)
			if err := failure(*held); err != nil {
				rewritten.Error(err.Error())
				held.until = progress{}
			} else {
				rewritten.Buffer = append(rewritten.Buffer, c.reply.Buffer[held.start:held.end]...)
			}
			copied, held.start, held.end = held.end, start, len(rewritten.Buffer)
		}
		c.replyStart += len(rewritten.Buffer) - copied
		c.reply.Buffer = append(rewritten.Buffer, c.reply.Buffer[copied:]...)
	}
	s.acks.changed = true
}
