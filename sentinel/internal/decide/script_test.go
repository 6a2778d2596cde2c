package decide

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"baton/internal/group"
	"baton/internal/testkit"
)

// script drives a leader's Watch by hand. Nodes are named by their addresses, and obey by the real rules.
type script struct {
	*Watch
	t     *testing.T
	nodes map[string]*actor
}

type actor struct {
	rules group.Node
	group.Facts
	// A dead node refuses connections, a mute one does not answer, and a lagging one takes nothing from the stream.
	dead, mute, lagging bool
}

// newScript returns a group that has formed, with "a" as primary.
func newScript(t *testing.T, names ...string) *script {
	settings := group.Settings{Quorum: 1, DownAfter: time.Second, FailoverTimeout: 20 * time.Second, SafeReplicas: 1}
	s := &script{Watch: NewWatch(0, Monitored("main", "group", "a", settings)), t: t, nodes: map[string]*actor{}}
	for _, name := range names {
		s.add(name, name).Following = "a"
	}
	s.nodes["a"].Role = group.Primary
	s.run(time.Second)
	s.expect("epoch 1, primary a, members " + strings.Join(names, " "))
	s.Events()
	return s
}

func (s *script) add(address, id string) *actor {
	s.nodes[address] = &actor{
		rules: group.Node{State: group.State{NodeID: id}, RunID: id},
		Facts: group.Facts{Role: group.Replica, Priority: 100},
	}
	return s.nodes[address]
}

// restart loses the node's data.
func (s *script) restart(name string) {
	n := s.nodes[name]
	*n = actor{Facts: group.Facts{Role: group.Primary, Priority: n.Priority}, rules: n.rules}
	n.take(group.Start(n.rules.State, n.rules.RunID+"'", "", n.Facts))
}

func (s *script) write(count int64) {
	s.nodes[s.entry.Record.Primary.Address].Position.Offset += count
	s.replicate()
}

func (n *actor) take(step group.Step) {
	n.rules = step.Node
	switch step.Action {
	case group.Fence:
		n.Role, n.Frozen, n.Wish = group.Fenced, false, nil
	case group.Follow:
		n.Role, n.Following = group.Replica, step.Address
	case group.Promote, group.Enrol:
		n.Role, n.Position = group.Primary, group.Position{Epoch: n.rules.State.Promised(), Offset: n.Position.Offset + 1}
	case group.Freeze:
		n.Frozen = true
	case group.Thaw:
		n.Frozen, n.Wish = false, nil
	default:
	}
}

func (s *script) replicate() {
	for _, n := range s.nodes {
		n.Replicas, n.Linked, n.InSync = nil, false, false
	}
	for _, address := range []string{"a", "b", "c", "d", "e"} {
		n := s.nodes[address]
		if n == nil || n.dead || n.Role != group.Replica || s.nodes[n.Following] == nil {
			continue
		}
		primary := s.nodes[n.Following]
		answer, link := primary.rules.Welcome(primary.Facts, n.rules.Introduce())
		step, err := n.rules.Attach(answer)
		if err != nil || primary.dead || primary.Role != group.Primary {
			continue
		}
		if n.Linked, n.InSync = true, true; !n.lagging {
			n.Position = primary.Position
		}
		n.take(step.Node.CatchUp(n.Facts, answer))
		primary.Replicas = append(primary.Replicas, group.Attached{Link: link, Address: address, Online: true, Acknowledged: n.Position.Offset})
	}
}

// step is 10 ms: every node is asked, and the leader's plan is carried out.
func (s *script) step() Plan {
	s.Advance(s.now + 10*time.Millisecond)
	s.replicate()
	for _, sight := range slices.Clone(s.sights) {
		if n := s.nodes[sight.Address]; n.dead {
			s.Observe(sight.Address, Answer{Gone: true, Problem: "refused"})
		} else if report := n.rules.Report(n.Facts); !n.mute {
			s.Observe(sight.Address, Answer{Report: &report})
		}
	}
	plan := s.Lead("cluster")
	for _, dispatch := range plan.Orders {
		if n := s.nodes[dispatch.Address]; !n.dead && !n.mute {
			if step, err := n.rules.Obey(n.Facts, dispatch.Order); err == nil {
				n.take(step)
			}
		}
	}
	if plan.Commit != nil {
		s.commit(plan.Commit, nil)
	}
	return plan
}

func (s *script) run(duration time.Duration) {
	for end := s.now + duration; s.now < end; {
		s.step()
	}
}

func (s *script) commit(entry *Entry, err error) {
	s.t.Helper()
	testkit.Must(s.t, err)
	if !entry.Follows(s.entry) {
		s.t.Fatalf("revision %d does not follow %d", entry.Revision, s.entry.Revision)
	}
	s.Chronicle(entry, time.Unix(0, 0).Add(s.now), council(3))
	s.Learn(entry)
}

func (s *script) configure(change func(*group.Settings)) {
	settings := s.entry.Record.Settings
	change(&settings)
	s.commit(s.Configure(settings), nil)
}

func (s *script) expect(wanted string) {
	s.t.Helper()
	record, primary := s.entry.Record, "none"
	if record.Promoted {
		primary = record.Primary.Address
	}
	got := fmt.Sprintf("epoch %d, primary %s, members", record.Epoch, primary)
	for _, member := range record.Members {
		got += " " + member.ID
	}
	if awaited := s.Awaited(); awaited != nil {
		got += ", awaits " + strings.Join(awaited, " ")
	}
	if s.entry.Failover.Warning != "" {
		got += ", warns"
	}
	if got != wanted {
		s.t.Fatalf("at %v:\n got %s\nwant %s", s.now, got, wanted)
	}
}

// after runs for a while, and then expects.
func (s *script) after(duration time.Duration, wanted string) {
	s.t.Helper()
	s.run(duration)
	s.expect(wanted)
}
