package server

import (
	"runtime"
	"slices"
	"time"

	"baton/internal/keyspace"
	"baton/replication"
)

const (
	upkeepPeriod = 100 * time.Millisecond
	// Each period, expiring and tidying may each take this long, in steps between which clients run.
	upkeepBudget = 25 * time.Millisecond
	// Each stint of steps is followed by a rest.
	upkeepStint, upkeepRest = time.Millisecond, 100 * time.Microsecond
)

// inBackground runs work under the lock in a goroutine of its own, which Close waits for.
func (s *Server) inBackground(work func()) { s.running.Go(func() { s.locked(work) }) }

// keepUp does the periodic work until the server closes. It takes the lock.
func (s *Server) keepUp() {
	ticker := time.NewTicker(upkeepPeriod)
	defer ticker.Stop()
	for tick := 0; ; tick++ {
		select {
		case <-s.lifetime.Done():
			return
		case <-ticker.C:
		}
		s.locked(func() {
			if s.lifetime.Err() == nil {
				s.doWhatIsDue(tick%int(time.Second/upkeepPeriod) == 0)
			}
		})
	}
}

func (s *Server) doWhatIsDue(newSecond bool) {
	now := s.clock.synced
	s.source.Tick(now, s.mayExtendStream())
	if s.role.follower != nil && s.linkState() != replication.Connected {
		s.role.follower.end()
	}
	if newSecond {
		s.lookUpMembers()
		s.seekPrimary()
		s.tendQuietClients(now)
	}
	s.tendIsolation()
	s.measureStall()
	s.evictClients()
	s.stats.sample(now, s.usedMemory())
	if s.stopping == nil {
		s.saveIfDue()
		s.rewriteIfDue()
	}
	if s.cluster != nil {
		s.tendCluster()
	}
	s.closeReplacedKeys()
	s.expireKeys()
	s.inSteps(upkeepBudget, func() bool { return s.evictOne() || s.keys.Tidy() })
}

// inSteps repeats step while it has work and the budget lasts, letting clients run in between.
func (s *Server) inSteps(budget time.Duration, step func() bool) {
	for spent, rests := time.Duration(0), time.Duration(0); spent < budget && s.lifetime.Err() == nil; {
		started := s.clock.uptime
		if !step() {
			return
		}
		s.clock.advance()
		if spent += s.clock.uptime - started; spent/upkeepStint == rests {
			s.unlocked(runtime.Gosched)
			continue
		}
		// Go looks at the sockets only when a processor has nothing to run, or else every ten milliseconds.
		rests = spent / upkeepStint
		s.unlocked(func() { <-time.After(upkeepRest) })
	}
}

// afterRemovals tells those who wait for keys that the server itself has removed.
func (s *Server) afterRemovals() {
	if s.tracking.clients > 0 {
		s.sendPendingInvalidations()
	}
	s.serveReadyKeys()
}

func (s *Server) closeReplacedKeys() {
	s.replacedKeys = slices.DeleteFunc(s.replacedKeys, func(keys *keyspace.Keyspace) bool {
		if keys.HasSnapshots() {
			return false
		}
		s.running.Go(func() {
			if err := keys.Close(); err != nil {
				s.log.Warn("cannot release memory", "cause", err.Error())
			}
		})
		return true
	})
}
