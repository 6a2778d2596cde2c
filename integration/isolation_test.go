package integration

import (
	"testing"
	"time"

	"baton/internal/local"
	"baton/internal/testkit/talk"
)

// hostWith returns the primary and a sentinel that is, or is not, the leader.
func (s *scene) hostWith(leader bool) []*local.Process {
	s.t.Helper()
	sentinel := s.leader()
	if !leader {
		sentinel = except(s.Sentinels, sentinel)[0]
	}
	return []*local.Process{s.primary(), sentinel}
}

func TestAPrimaryCutOffWithItsSentinelRefusesWritesAndIsReplaced(t *testing.T) {
	t.Parallel()
	for name, leader := range map[string]bool{"a follower": false, "the leader": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := startScene(t, local.Plan{Partitionable: true})
			s.confirm(s.Nodes[0], 100)
			s.setDownAfter(2 * time.Second)
			host := s.hostWith(leader)
			old := host[0]
			// The client knows the sentinel on the primary's host first.
			writer := startWriter(t, failoverClient(t, []string{host[1].Address()}), true)
			s.Network.Isolate(host...)
			doomed := connect(t, old)
			doomed.Await("INCR doomed", "-READONLY this primary is cut off…")
			doomed.ExpectClosed()
			connect(t, host[1]).Await("SENTINEL GET-MASTER-ADDR-BY-NAME mymaster", "nil")
			writer.awaitMore()

			s.Network.HealAll()
			s.awaitWhole()
			writer.expectAllAt(s.primary().Address())
			s.expectRecovery()
			connect(t, old).Play("EXISTS doomed => 0")
		})
	}
}

func TestAnIsolatedPrimaryLetsGoOfThoseWhoWait(t *testing.T) {
	t.Parallel()
	s := startScene(t, local.Plan{Nodes: 2, Partitionable: true})
	old := s.Nodes[0]
	s.set("durability quorum")
	s.setDownAfter(2 * time.Second)
	s.Network.Cut(old, s.Nodes[1])
	waiting := map[*talk.Client]string{}
	for line, reply := range map[string]string{"BLPOP jobs 0": "-UNBLOCKED…", "WAIT 2 0": "-UNBLOCKED…", "INCR n": "-ERR …may or may not…"} {
		client := connect(t, old)
		client.Send(line)
		waiting[client] = reply
	}
	awaitField(t, old, "blocked_clients", "2")
	connect(t, old).AwaitField("cmdstat_incr", "calls=1,…")
	s.Network.Isolate(old)
	for client, reply := range waiting {
		client.Expect(reply)
		client.ExpectClosed()
	}
	connect(t, old).Play("GET n => -READONLY this primary is cut off…")
}

func TestAnIsolatedPrimaryThatWasNotReplacedTakesWritesAgain(t *testing.T) {
	t.Parallel()
	s := startScene(t, local.Plan{Nodes: 2, Partitionable: true})
	s.setDownAfter(time.Second)
	primary := s.primary()
	s.kill(s.Sentinels...)
	s.Network.Isolate(primary)
	connect(t, primary).Await("INCR n", "-READONLY this primary is cut off…")
	connect(t, primary).Play(`EXISTS confirmed => 0`)
	s.Network.HealAll()
	s.await("it takes writes", func() bool {
		_, err := primary.Do(t.Context(), "INCR", "n")
		return err == nil
	})
	s.confirm(primary, 1)
}
