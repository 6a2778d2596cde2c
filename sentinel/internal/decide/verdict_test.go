package decide

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"baton/internal/group"
	"baton/internal/status"
)

// council returns three sentinels, of which the first so many answer.
func council(answering int) (sentinels []status.Sentinel) {
	for i, name := range []string{"s1", "s2", "s3"} {
		sentinels = append(sentinels, status.Sentinel{ID: name, Address: name, Self: i == 0, Leader: i == 0, Answering: i < answering})
	}
	return sentinels
}

func TestVerdictSaysWhyAndWhatToDo(t *testing.T) {
	raise := func(s *script, change func(*group.Settings)) { s.configure(change); s.run(moment) }
	for _, each := range []struct {
		nodes     string
		sentinels int
		fault     func(*script)
		state     status.State
		says      string
	}{
		{"a b c", 3, func(*script) {}, status.Healthy, "main could fail over now, and would keep every confirmed write."},
		{"a b c", 2, func(*script) {}, status.Degraded, "could fail over now, but sentinel s3 does not answer"},
		{"a b c", 1, func(*script) {}, status.Exposed, "it needs 2 sentinels and has 1; bring back s2 or s3"},
		{"a", 3, func(*script) {}, status.Exposed, "no replica has caught up; start a replica of a"},
		{"a b", 3, func(s *script) { s.nodes["b"].dead = true }, status.Exposed, "without b it could not prove that a successor holds every confirmed write; bring it back, or start another replica"},
		{"a b c", 3, func(s *script) { s.nodes["b"].dead = true }, status.Exposed, "drop it with SENTINEL RESET main"},
		{"a b c", 3, func(s *script) { s.nodes["c"].DiskFailure = "full" }, status.Exposed, "without c it could not prove that a successor holds every confirmed write; bring it back."},
		{"a b c", 3, func(s *script) { s.restart("c"); s.nodes["c"].lagging = true }, status.Exposed, "c may have lost confirmed writes in a restart"},
		{"a b c", 3, func(s *script) {
			s.nodes["b"].dead = true
			s.run(moment)
			s.commit(s.Reset(), nil)
		}, status.Healthy, "could fail over now"},
		{"a b", 3, func(s *script) { raise(s, func(to *group.Settings) { to.SafeReplicas = 2 }) }, status.Degraded, "no write is confirmed until 3 members"},
		{"a b c", 3, func(s *script) {
			raise(s, func(to *group.Settings) { to.SafeReplicas = 2 })
			s.nodes["b"].dead = true
		}, status.Degraded, "but b needs attention: refused"},
		{"a b c", 3, func(s *script) { s.nodes["a"].dead, s.nodes["b"].mute = true, true }, status.Waiting, "waits for a or b, because the members that answer may lack confirmed writes; bring one of them back, or accept that loss with SENTINEL FAILOVER main FORCE."},
		{"a", 3, func(s *script) { s.nodes["a"].dead = true }, status.Waiting, "bring it back."},
		{"a b c", 3, func(s *script) {
			raise(s, func(to *group.Settings) { to.Quorum = 2 })
			s.nodes["a"].dead = true
		}, status.Exposed, "finds down (refused), but a failover needs 2 sentinels to agree and has 1"},
		{"a b c", 1, func(s *script) {
			raise(s, func(to *group.Settings) { to.Quorum = 2 })
			s.nodes["a"].dead = true
		}, status.Waiting, "that this sentinel reaches, and cannot fail over: it needs 2 sentinels"},
		{"a b", 3, func(s *script) {
			s.nodes["b"].lagging = true
			s.write(10)
			s.commit(s.RequestFailover(false))
		}, status.Changing, "is switching over: an operator asked for it"},
	} {
		s := newScript(t, strings.Fields(each.nodes)...)
		each.fault(s)
		s.run(2 * time.Second)
		if got := s.Describe(council(each.sentinels)); got.State != each.state || !strings.Contains(got.Verdict, each.says) {
			t.Errorf("got %s: %s\nwant %s: %s", got.State, got.Verdict, each.state, each.says)
		}
	}
}

// The verdict is a forecast, so each is held against what then happens.
func TestVerdictForetellsTheFailover(t *testing.T) {
	faults := []func(*script, string){
		func(*script, string) {},
		func(s *script, name string) { s.nodes[name].dead = true },
		func(s *script, name string) { s.restart(name); s.nodes[name].lagging = true },
	}
	for safeReplicas := 1; safeReplicas <= 3; safeReplicas++ {
		for choice := range len(faults) * len(faults) * len(faults) {
			s := newScript(t, "a", "b", "c", "d")
			s.configure(func(settings *group.Settings) { settings.SafeReplicas = safeReplicas })
			s.run(moment)
			for rest, name := choice, 'b'; name <= 'd'; rest, name = rest/len(faults), name+1 {
				faults[rest%len(faults)](s, string(name))
			}
			s.run(moment)
			foretold := s.Describe(council(3))
			s.nodes["a"].dead = true
			s.run(2 * time.Second)
			if failedOver := s.Describe(council(3)).Primary != ""; failedOver != foretold.State.CanFailOver() {
				t.Errorf("W=%d, faults %d: failed over: %t, after: %s", safeReplicas, choice, failedOver, foretold.Verdict)
			}
		}
	}
}

func TestNodesShowTheirLagAndWhoIsAwaited(t *testing.T) {
	s := newScript(t, "a", "b", "c")
	s.nodes["c"].lagging = true
	s.write(1000)
	expect := func(wanted ...string) {
		t.Helper()
		s.run(2 * time.Second)
		var got []string
		for _, node := range s.Describe(council(3)).Nodes {
			got = append(got, fmt.Sprintf("%s %s lag=%d up=%t awaited=%t", node.Address, node.Role, node.LagBytes, node.Answering, node.Awaited))
		}
		if !slices.Equal(got, wanted) {
			t.Errorf("got %q", got)
		}
	}
	expect("a primary lag=0 up=true awaited=false", "b replica lag=0 up=true awaited=false", "c replica lag=1000 up=true awaited=false")
	s.nodes["a"].dead, s.nodes["b"].dead = true, true
	expect("a primary lag=0 up=false awaited=true", "b replica lag=0 up=false awaited=true", "c replica lag=1000 up=true awaited=false")
}
