package drill

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"syscall"
	"time"

	"baton/internal/local"
	"baton/internal/transport"
	"baton/internal/wake"
)

// glance bounds a question to a node that may be frozen.
const glance = 100 * time.Millisecond

// stage is a trial on local processes, with the faults that scenarios are made of. After a step has failed,
// the later ones do nothing, so that a scenario reads as a plain list.
type stage struct {
	*trial
	options Local
	group   *local.Group

	ctx context.Context
	err error
}

func newStage(options Local, group *local.Group) *stage {
	s := &stage{options: options, group: group}
	s.trial = newTrial(target{Access{Dial: transport.DialPlain}, local.GroupName, group.SentinelAddresses()}, nil, 1, options.Progress)
	for _, node := range group.Nodes {
		s.nodes, s.names[node.Address()] = append(s.nodes, node.Address()), node.Name
	}
	return s
}

func (s *stage) play(ctx context.Context, scenario Scenario) error {
	s.ctx = ctx
	scenario.play(s)
	s.awaitWhole()
	return s.err
}

// step announces its text, if any, and runs with patience.
func (s *stage) step(text string, action func(context.Context) error) {
	if s.err = cmp.Or(s.err, s.ctx.Err()); s.err != nil {
		return
	}
	if text != "" {
		s.did(text)
	}
	ctx, cancel := context.WithTimeout(s.ctx, patience)
	defer cancel()
	s.err = action(ctx)
}

// do is a step that cannot fail.
func (s *stage) do(text string, action func()) {
	s.step(text, func(context.Context) error { action(); return nil })
}

// roles returns the primary, and the other nodes.
func (s *stage) roles() (primary *local.Process, replicas []*local.Process) {
	index := 0
	s.step("", func(ctx context.Context) error {
		address, err := s.currentPrimary(ctx)
		index = max(0, slices.Index(s.nodes, address))
		return err
	})
	return s.group.Nodes[index], slices.Delete(slices.Clone(s.group.Nodes), index, index+1)
}

func (s *stage) wait(duration time.Duration) { s.do("", func() { wake.After(s.ctx, duration) }) }

// noteFullSyncs comes before a process ends, and its count with it.
func (s *stage) noteFullSyncs(process *local.Process) {
	ctx, cancel := context.WithTimeout(s.ctx, glance)
	defer cancel()
	if slices.Contains(s.group.Nodes, process) {
		s.countFullSyncs(ctx, process.Address())
	}
}

func (s *stage) kill(process *local.Process) {
	s.noteFullSyncs(process)
	s.do("kill -9 "+process.Name, process.Kill)
}

func (s *stage) stop(process *local.Process) {
	s.noteFullSyncs(process)
	s.step("stop "+process.Name+" with SIGTERM", process.Stop)
}

func (s *stage) restart(process *local.Process) { s.step("start "+process.Name, process.Start) }

func (s *stage) erase(process *local.Process) {
	s.step("erase the folder of "+process.Name, func(context.Context) error { return process.Erase() })
}

func (s *stage) freeze(process *local.Process) {
	s.do("freeze "+process.Name, func() { process.Signal(syscall.SIGSTOP) })
}

func (s *stage) thaw(process *local.Process) {
	s.do("thaw "+process.Name, func() { process.Signal(syscall.SIGCONT) })
}

func (s *stage) cut(a, b *local.Process) {
	s.do("cut the link between "+a.Name+" and "+b.Name, func() { s.group.Network.Cut(a, b) })
}

func (s *stage) isolate(node *local.Process) {
	host := s.group.Host(node)
	s.do("cut off "+host[0].Name+" and "+host[1].Name, func() { s.group.Network.Isolate(host...) })
}

func (s *stage) heal() { s.do("heal the network", s.group.Network.HealAll) }

// requestSwitchover asks until the sentinel agrees, since Redis's refuses while its news of the replicas is old.
func (s *stage) requestSwitchover() {
	s.step("SENTINEL FAILOVER", func(ctx context.Context) error {
		var refusal error
		if local.Await(ctx, func() bool { refusal = s.switchOver(ctx, s.sentinels[0]); return refusal == nil }) != nil {
			return fmt.Errorf("SENTINEL FAILOVER: %w", refusal)
		}
		return nil
	})
}

func (s *stage) awaitFailover(old *local.Process) {
	s.step("", func(ctx context.Context) error { return s.awaitSuccessor(ctx, old.Address()) })
}

func (s *stage) awaitConfirmed(count int) {
	s.step("", func(ctx context.Context) error { return s.awaitWrites(ctx, count) })
}

// awaitWhole waits until the group works, and could fail over again.
func (s *stage) awaitWhole() {
	s.step("", s.group.AwaitWhole)
	s.awaitConfirmed(resumedWrites)
}
