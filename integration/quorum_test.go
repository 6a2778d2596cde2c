package integration

import (
	"context"
	"slices"
	"sync"
	"testing"

	"baton/internal/local"
)

const quorumLine = "sentinel durability mymaster quorum"

func TestQuorumHistoriesAreLinearizableUnderRandomFaults(t *testing.T) {
	t.Parallel()
	s, h := startStorm(t, quorumLine), newHistory()
	var clients []func(context.Context)
	for _, name := range []string{"a", "b", "c", "d"} {
		clients = append(clients, h.mixedClient(t, s.Nodes, name))
	}
	s.rage(h.progress, clients...)
	for _, key := range h.anomalies(s.scene) {
		t.Errorf("%s is not linearizable:\n%s", key, h.describe(key))
	}
	t.Logf("%d answered operations on %d objects", h.answered, len(h.byKey))
}

func TestTheCheckFindsAWriteThatWasLostWithoutQuorum(t *testing.T) {
	t.Parallel()
	s, h := startScene(t, local.Plan{Nodes: 2, Partitionable: true}), newHistory()
	old := s.Nodes[0]
	client := h.newCaller(t, old)
	client.perform(t.Context(), assign("kept", "a"))
	connect(t, old).Play("WAIT 1 0 => 1")
	s.Network.Cut(old, s.Nodes[1])
	s.await("a write is answered", func() bool { return client.perform(t.Context(), assign("lost", "b")) != "" })
	old.Kill()
	s.awaitPrimary(s.Nodes[1])
	if keys := h.anomalies(s); !slices.Equal(keys, []string{"lost"}) {
		t.Fatalf("the check objects to %v", keys)
	}
}

func TestUnderQuorumNoNumberComesTwiceThroughPartitions(t *testing.T) {
	t.Parallel()
	s, h := startScene(t, local.Plan{Partitionable: true, SentinelLines: []string{quorumLine}}), newHistory()
	s.setDownAfter(stormDownAfter)
	var givenBy sync.Map
	var clients []func(context.Context)
	for _, node := range slices.Concat(s.Nodes, s.Nodes) {
		client := h.newCaller(t, node)
		clients = append(clients, func(ctx context.Context) {
			if number := client.perform(ctx, increment("n")); number != "" {
				if first, twice := givenBy.LoadOrStore(number, node.Name); twice {
					t.Errorf("%s and %s both gave %s", first, node.Name, number)
				}
			}
		})
	}
	defer runClients(t, clients...)()
	awaitNumbers := func() {
		before := h.progress()
		s.await("numbers are given", func() bool { return h.progress() > before+20 })
	}
	for round := range 4 {
		awaitNumbers()
		host := s.hostWith(round%2 == 0)
		s.Network.Isolate(host...)
		awaitNewPrimary(t, s.Group, host[0])
		awaitNumbers()
		s.Network.HealAll()
		s.awaitWhole()
	}
}

func TestUnderQuorumOnlyAPrimaryWithEnoughMembersServes(t *testing.T) {
	t.Parallel()
	s := startScene(t, local.Plan{Nodes: 1, SentinelLines: []string{quorumLine}})
	primary := connect(t, s.Nodes[0])
	primary.Play(`
		SET a 1 => -NOREPLICAS…
		GET a => -NOREPLICAS…
		EVAL "return redis.call('GET', 'a')" 0 => -NOREPLICAS…`)
	replica := connect(t, startServer(t, baton(), replicaOf(s.Nodes[0])))
	primary.Await("SET a 1", "+OK")
	replica.Play(`
		GET a => -READONLY…
		EVAL "return redis.call('GET', 'a')" 0 => -READONLY…
		READONLY
		GET a => "1"`)
	s.set("durability async")
	replica.Play("READWRITE")
	replica.Await("GET a", `"1"`)
}
