package integration

import (
	"context"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"baton/internal/local"
	"baton/internal/testkit"
)

//nolint:gochecknoglobals // Test flags must be registered before the tests run.
var (
	stormTime = flag.Duration("storm", 0, "how long random faults go on; by default, until each kind has struck once")
	stormSeed = flag.Uint64("storm-seed", 1, "which random faults strike")
)

const stormDownAfter = 500 * time.Millisecond

// fault strikes, and returns what undoes it.
type fault struct {
	name   string
	strike func() (undo func())
}

// storm strikes a group with random faults, within the promise: one node at a time loses its memory.
type storm struct {
	*scene
	random *rand.Rand
	struck map[string]int
}

// startStorm gives each node another kind of persistence.
func startStorm(t *testing.T, sentinelLines ...string) *storm {
	s := prepareNamedScene(t, local.Plan{Partitionable: true, SentinelLines: sentinelLines})
	addLines(t, s.Nodes[0], "appendonly yes")
	addLines(t, s.Nodes[1], "appendonly yes", "appendfsync always")
	addLines(t, s.Nodes[2], `save ""`)
	s.start(s.All()...)
	s.awaitWhole()
	s.setDownAfter(stormDownAfter)
	return &storm{scene: s, random: rand.New(rand.NewPCG(*stormSeed, 0)), struck: map[string]int{}}
}

func (s *storm) anyOf(processes []*local.Process) *local.Process {
	return processes[s.random.IntN(len(processes))]
}

func (s *storm) crash(process *local.Process) func() {
	process.Kill()
	return func() { s.start(process) }
}

func (s *storm) erase(process *local.Process) func() {
	restart := s.crash(process)
	testkit.Must(s.t, process.Erase())
	return restart
}

func (s *storm) pause(process *local.Process) func() {
	s.freeze(process)
	return func() { s.thaw(process) }
}

func (s *storm) isolate(side ...*local.Process) func() {
	s.Network.Isolate(side...)
	return s.Network.HealAll
}

func (s *storm) cut(a, b *local.Process) func() {
	s.Network.Cut(a, b)
	return s.Network.HealAll
}

// ask sends a command that may fail, as any may amid faults.
func (s *storm) ask(process *local.Process, args ...string) func() {
	ctx, cancel := context.WithTimeout(s.t.Context(), stormDownAfter)
	defer cancel()
	_, _ = process.Do(ctx, args...)
	return func() {}
}

func (s *storm) nodeFaults(primary, leader *local.Process) []fault {
	replica := s.anyOf(except(s.Nodes, primary))
	return []fault{
		{"kill the primary", func() func() { return s.crash(primary) }},
		{"kill a replica", func() func() { return s.crash(replica) }},
		{"erase the primary", func() func() { return s.erase(primary) }},
		{"erase a replica", func() func() { return s.erase(replica) }},
		{"freeze the primary", func() func() { return s.pause(primary) }},
		{"freeze a replica", func() func() { return s.pause(replica) }},
		{"isolate the primary", func() func() { return s.isolate(primary) }},
		{"isolate the primary with the leader", func() func() { return s.isolate(primary, leader) }},
		{"isolate the primary with a replica", func() func() { return s.isolate(primary, replica) }},
		{"switch over", func() func() { return s.ask(leader, "SENTINEL", "FAILOVER", local.GroupName) }},
		{"stop the primary", func() func() {
			stop(s.t, primary)
			return func() { s.start(primary) }
		}},
	}
}

// otherFaults strike beside a node's.
func (s *storm) otherFaults(primary, leader *local.Process) []fault {
	return []fault{
		{"kill the leader", func() func() { return s.crash(leader) }},
		{"freeze the leader", func() func() { return s.pause(leader) }},
		{"erase a sentinel", func() func() { return s.erase(s.anyOf(s.Sentinels)) }},
		{"cut a replica from the primary", func() func() { return s.cut(primary, s.anyOf(except(s.Nodes, primary))) }},
		{"cut the leader from a node", func() func() { return s.cut(leader, s.anyOf(s.Nodes)) }},
		{"drop the replicas' links", func() func() { return s.ask(primary, "CLIENT", "KILL", "TYPE", "replica") }},
	}
}

// rage strikes with two faults at a time while the clients run. After each pair, progress must rise again.
func (s *storm) rage(progress func() int, clients ...func(context.Context)) {
	s.t.Helper()
	defer runClients(s.t, clients...)()
	for end := time.Now().Add(*stormTime); len(s.struck) == 0 || time.Now().Before(end); {
		others := s.random.Perm(len(s.otherFaults(nil, nil)))
		for i, next := range s.random.Perm(len(s.nodeFaults(nil, nil))) {
			primary, leader := s.primary(), s.leader()
			s.strike(s.otherFaults(primary, leader)[others[i%len(others)]], s.nodeFaults(primary, leader)[next])
			s.awaitWhole()
			before := progress()
			s.await("the clients get on", func() bool { return progress() > before+10 })
		}
	}
	total := 0
	for _, name := range slices.Sorted(maps.Keys(s.struck)) {
		s.t.Logf("%5d × %s", s.struck[name], name)
		total += s.struck[name]
	}
	s.t.Logf("%d faults, %s epochs", total, s.view("config-epoch"))
}

func (s *storm) strike(faults ...fault) {
	var undos []func()
	s.random.Shuffle(len(faults), func(i, j int) { faults[i], faults[j] = faults[j], faults[i] })
	story := time.Now().Format(time.StampMilli)
	defer func() {
		if s.t.Failed() || testing.Verbose() {
			s.t.Log(story)
		}
	}()
	for _, fault := range faults {
		story += fmt.Sprint(", ", fault.name)
		s.struck[fault.name]++
		undos = append(undos, fault.strike())
		// Short gaps, which fall inside a failover, are as likely as long ones, which outlast it.
		s.last(time.Duration(s.random.Int64N(int64(3*stormDownAfter))) >> (5 * s.random.IntN(2)))
	}
	s.random.Shuffle(len(undos), func(i, j int) { undos[i], undos[j] = undos[j], undos[i] })
	for _, undo := range undos {
		undo()
	}
}

// runClients repeats each function, at a pace that leaves the machine to the group, and returns what stops them.
func runClients(t testing.TB, clients ...func(context.Context)) (stop func()) {
	const pace = 10 * time.Millisecond
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	for _, client := range clients {
		running.Go(func() {
			for ctx.Err() == nil {
				client(ctx)
				<-time.After(rand.N(2 * pace))
			}
		})
	}
	return func() {
		cancel()
		running.Wait()
	}
}
