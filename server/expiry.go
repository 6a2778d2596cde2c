package server

import (
	"time"

	"baton/internal/diagnostics"
)

// idleSweepBudget is all that expiring gets while under a tenth of the keys that it checks are due.
const idleSweepBudget = time.Millisecond

// sweep is the state of active expiry.
type sweep struct {
	// database is where the last step began, so that each gets its turn.
	database int
	disabled bool
}

func (s *Server) expireKeys() {
	if s.sweep.disabled {
		return
	}
	var idle time.Duration
	s.inSteps(upkeepBudget, func() bool {
		started := s.clock.uptime
		databases := s.keys.Databases()
		s.sweep.database = (s.sweep.database + 1) % len(databases)
		var checked, deleted int
		for i := 0; checked == 0 && i < len(databases); i++ {
			checked, deleted = databases[(s.sweep.database+i)%len(databases)].SweepExpired()
		}
		s.afterRemovals()
		s.clock.advance()
		s.stats.latency.Record(&s.settings, diagnostics.ExpireCycle, s.clock.uptime-started, s.keys.Now)
		if deleted < checked/10 {
			idle += s.clock.uptime - started
		}
		return checked > 0 && idle < idleSweepBudget
	})
}

// sweepAll deletes all that has expired, as a primary does after loading.
func (s *Server) sweepAll() {
	s.setClocks()
	for _, db := range s.keys.Databases() {
		for checked := 1; checked > 0; {
			checked, _ = db.SweepExpired()
		}
	}
}
