package drill

import (
	"fmt"
	"slices"
	"strings"
)

const (
	// staleWrites is how far the stale replica falls behind.
	staleWrites = 1000
	// staleFreezeFactor times down-after is how long the other replica stays frozen.
	staleFreezeFactor = 7
)

// Scenario is a series of faults.
type Scenario struct {
	Name, Description string
	// CutsLinks is set on those that need local.CheckPartitions to pass.
	CutsLinks bool

	play func(*stage)
}

// Scenarios returns them all.
func Scenarios() []Scenario {
	return []Scenario{
		{"crash", "the primary gets kill -9, and returns after the failover", false, crash},
		{"freeze", "the primary stops answering, and goes on after the failover", false, freeze},
		{"partition", "the primary and its sentinel are cut off, while clients still reach them", true, partition},
		switchoverScenario(),
		{"stale-replica", "the primary dies while one replica is behind and the other is frozen", true, staleReplica},
		{"empty-restart", "the primary gets kill -9, and returns at once with an erased folder", false, emptyRestart},
		{"rolling-restart", "all six processes are stopped and started, one at a time", false, rollingRestart},
		{"random", "one or two random faults at a time, again and again", true, random},
	}
}

func switchoverScenario() Scenario {
	return Scenario{"switchover", "SENTINEL FAILOVER moves the primary", false, switchover}
}

// Choose returns the named scenarios, or all if none is named.
func Choose(names []string) (chosen []Scenario, err error) {
	all := Scenarios()
	if len(names) == 0 {
		return all, nil
	}
	var known []string
	for _, scenario := range all {
		known = append(known, scenario.Name)
	}
	for _, name := range names {
		index := slices.Index(known, name)
		if index < 0 {
			return nil, fmt.Errorf("unknown scenario %q; there are %s", name, strings.Join(known, ", "))
		}
		chosen = append(chosen, all[index])
	}
	return chosen, nil
}

func crash(s *stage) {
	primary, _ := s.roles()
	s.kill(primary)
	s.awaitFailover(primary)
	s.wait(calm)
	s.restart(primary)
}

func freeze(s *stage) {
	primary, _ := s.roles()
	s.freeze(primary)
	s.awaitFailover(primary)
	s.wait(calm)
	s.thaw(primary)
}

func partition(s *stage) {
	primary, _ := s.roles()
	s.isolate(primary)
	s.awaitFailover(primary)
	s.wait(calm)
	s.heal()
}

func switchover(s *stage) {
	primary, _ := s.roles()
	s.requestSwitchover()
	s.awaitFailover(primary)
}

func staleReplica(s *stage) {
	primary, replicas := s.roles()
	current, stale := replicas[0], replicas[1]
	s.cut(primary, stale)
	s.awaitConfirmed(staleWrites)
	s.freeze(current)
	s.kill(primary)
	s.wait(staleFreezeFactor * s.options.DownAfter)
	s.thaw(current)
	s.awaitFailover(primary)
	s.heal()
	s.restart(primary)
}

func emptyRestart(s *stage) {
	primary, _ := s.roles()
	s.kill(primary)
	s.erase(primary)
	s.restart(primary)
}

func rollingRestart(s *stage) {
	primary, replicas := s.roles()
	for _, process := range slices.Concat(s.group.Sentinels, append(replicas, primary)) {
		s.stop(process)
		s.restart(process)
		s.awaitWhole()
	}
}
