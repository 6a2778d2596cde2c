package server

import (
	"fmt"
	"time"
)

// minStallTime is how long the append-only file must stand still, at least, for its disk to count as failed.
const minStallTime = 10 * time.Second

// stall notices a disk that hangs without an error. Replies wait for it, while the node looks well to its sentinels.
type stall struct {
	stored int64
	// length grows with the turns of upkeep, so a pause of the whole process adds nothing.
	length time.Duration
}

func (s *Server) measureStall() {
	j := &s.journal
	stored := j.status.Written
	if s.holds.forFsync {
		stored = j.status.Durable
	}
	if stall := &s.membership.stall; j.log == nil || j.status.NeedsBase || j.writer.IsSynced() || stored >= j.writer.Mark() || stored != stall.stored {
		stall.stored, stall.length = stored, 0
	} else {
		stall.length += upkeepPeriod
	}
}

// stallFailure is reported to the sentinels, who then move the primary. Clients are not refused for it.
func (s *Server) stallFailure() error {
	m := &s.membership
	if !m.node.Managed() {
		return nil
	}
	if limit := max(minStallTime, m.node.State.Record.Settings.DownAfter); m.stall.length >= limit {
		return fmt.Errorf("the append-only file has taken nothing for %v", limit)
	}
	return nil
}
