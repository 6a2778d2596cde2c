package integration

import (
	"fmt"
	"testing"
	"time"

	"baton/internal/group"
	"baton/internal/local"
	"baton/internal/testkit"
)

// loseOnlyCopy leaves 1,000 confirmed writes on a frozen replica alone, and the group without a primary.
func loseOnlyCopy(s *scene) (old, holder, stale *local.Process) {
	s.t.Helper()
	old, holder, stale = s.Nodes[0], s.Nodes[1], s.Nodes[2]
	s.Network.Cut(old, stale)
	s.confirm(old, 1000)
	s.freeze(holder)
	old.Kill()
	s.Network.HealAll()
	s.set("down-after-milliseconds 1000")
	s.awaitView("awaited", holder.Address())
	return old, holder, stale
}

func TestTheGroupWaitsForTheOnlyReplicaWithTheWrites(t *testing.T) {
	t.Parallel()
	s := startScene(t, local.Plan{Partitionable: true})
	old, holder, stale := loseOnlyCopy(s)
	s.last(7 * time.Second)
	for _, sentinel := range s.Sentinels {
		connect(t, sentinel).Await("SENTINEL MASTER mymaster", fmt.Sprintf(`…"awaited" "…%s…" "obstacle" "waiting for …`, holder.Address()))
	}
	connect(t, stale).Play("SET a 1 => -READONLY…")
	s.thaw(holder)
	s.expectConfirmed(awaitNewPrimary(t, s.Group, old))
	s.expectView("warning", "")
}

func TestAPreferredReplicaThatIsBehindEndsAsPrimaryWithEveryWrite(t *testing.T) {
	t.Parallel()
	s := startScene(t, local.Plan{Partitionable: true})
	old, preferred := s.Nodes[0], s.Nodes[2]
	connect(t, preferred).Play("CONFIG SET replica-priority 1")
	s.Network.Cut(old, preferred)
	s.confirm(old, 1000)
	old.Kill()
	s.awaitPrimary(preferred)
	s.expectConfirmed(preferred)
}

func TestAPrimaryThatReturnsErasedFollowsItsSuccessor(t *testing.T) {
	t.Parallel()
	s := startScene(t, local.Plan{DownAfter: 5 * time.Second})
	old := s.Nodes[0]
	s.confirm(old, 1000)
	// The sentinels never see its port closed, so to them it is back at once.
	for _, sentinel := range s.Sentinels {
		s.freeze(sentinel)
	}
	s.recreate(old)
	for _, sentinel := range s.Sentinels {
		s.thaw(sentinel)
	}
	awaitNewPrimary(t, s.Group, old)
	s.expectRecovery()
	connect(t, old).ExpectField("role", "slave")
	s.expectView("warning", "")
}

func TestOnePrimaryWithOneReplicaFailsOver(t *testing.T) {
	t.Parallel()
	s := startScene(t, local.Plan{Nodes: 2})
	for _, old := range s.Nodes {
		s.confirm(old, 100)
		old.Kill()
		primary := awaitNewPrimary(t, s.Group, old)
		s.expectConfirmed(primary)
		connect(t, primary).Play("SET alone 1 => +OK\n WAIT 1 50 => 0")
		s.start(old)
		s.expectRecovery()
	}
}

func TestForceTakesTheNodeInReachAndSaysWhatMayBeLost(t *testing.T) {
	t.Parallel()
	for way, force := range map[string]func(*scene){
		"FORCE": func(s *scene) {
			connect(s.t, s.leader()).Play(`
				SENTINEL FAILOVER mymaster => -…
				SENTINEL FAILOVER mymaster FORCE => +OK`)
		},
		"failover-policy": func(s *scene) { s.set("failover-timeout 500 failover-policy available") },
	} {
		t.Run(way, func(t *testing.T) {
			t.Parallel()
			s := startScene(t, local.Plan{Partitionable: true})
			old, holder, stale := loseOnlyCopy(s)
			warning := s.listen(s.leader(), "+possible-loss")
			force(s)
			s.awaitPrimary(stale)
			warning.Expect(`["message" "+possible-loss" …]`)
			s.awaitView("warning", "confirmed writes may be lost")
			s.expectView("protected", "no")

			s.set("down-after-milliseconds 10000")
			s.thaw(holder)
			s.start(old)
			s.confirmed = 0
			s.expectRecovery()
			s.expectView("protected", "yes")
			openDiscarded(t, holder).Play("SCARD confirmed => 1000")
		})
	}
}

// hide keeps the sentinels from a node: all of them, since a busy machine may change their leader.
func (s *scene) hide(node *local.Process) {
	for _, sentinel := range s.Sentinels {
		s.Network.Cut(sentinel, node)
	}
}

func (s *scene) reveal(node *local.Process) {
	for _, sentinel := range s.Sentinels {
		s.Network.Heal(sentinel, node)
	}
}

// failoverSteps take a failover forward, each from where the one before left it. Both replicas are hidden at first.
func failoverSteps(s *scene, ahead, behind *local.Process) []func() {
	return []func(){
		func() {}, // The leader dies with the primary.
		func() {
			s.Nodes[0].Kill()
			s.awaitView("config-epoch", "2")
		},
		func() {
			s.reveal(ahead)
			for _, sentinel := range s.Sentinels {
				connect(s.t, sentinel).Await("SENTINEL REPLICAS mymaster", `…"master-host" "?"…`)
			}
			s.hide(ahead)
		},
		func() {
			chosen := s.listen(s.leader(), "+selected-slave")
			s.reveal(behind)
			chosen.Expect(`["message" "+selected-slave" "slave ` + ahead.Address() + ` …`)
			s.hide(behind)
		},
		// No cut lets an order through and stops its answer, so the test delivers this one.
		func() {
			report := s.report(ahead)
			record := report.Record.Next()
			record.Primary = group.Term{Epoch: record.Epoch, Node: report.NodeID, RunID: report.RunID, Address: ahead.Address()}
			order := group.Order{Kind: group.OrderRecord, Node: report.NodeID, Record: record}
			_, err := ahead.Do(s.t.Context(), group.Command, string(group.Encode(order)))
			testkit.Must(s.t, err)
		},
		func() {
			switched := s.listen(s.leader(), "+switch-master")
			s.reveal(ahead)
			switched.Expect(`["message" "+switch-master" …]`)
		},
	}
}

func TestTheSentinelsLeaderDiesAtEachStepOfAFailover(t *testing.T) {
	t.Parallel()
	for done, name := range []string{
		"nothing done", "epoch committed", "one replica fenced", "winner committed", "winner promoted", "promotion committed",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			// A hidden node counts as answering until down-after has passed.
			s := startScene(t, local.Plan{Partitionable: true, DownAfter: testkit.Patience})
			old, ahead, behind := s.Nodes[0], s.Nodes[1], s.Nodes[2]
			s.Network.Cut(old, behind)
			s.confirm(old, 100)
			s.hide(ahead)
			s.hide(behind)
			for _, step := range failoverSteps(s, ahead, behind)[:done+1] {
				step()
			}
			leader := s.leader()
			s.kill(leader, old)
			s.Network.HealAll()
			s.awaitPrimary(ahead)
			s.expectConfirmed(ahead)
			s.start(old, leader)
			s.expectRecovery()
			s.expectView("warning", "")
		})
	}
}

func TestASwitchoverOutlivesTheLeaderThatBeganIt(t *testing.T) {
	t.Parallel()
	s := startScene(t, local.Plan{Nodes: 2})
	old, target, leader := s.Nodes[0], s.Nodes[1], s.leader()
	writer := startWriter(t, directClient(t, old), false)
	connect(t, leader).Await("SENTINEL FAILOVER mymaster", "+OK")
	leader.Kill()
	s.awaitPrimary(target)
	writer.expectAllAt(target.Address())
	awaitField(t, old, "master_link_status", "up")
}

func TestStockReplicasAreRepointedAndNeverCount(t *testing.T) {
	t.Parallel()
	s := startScene(t, local.Plan{Nodes: 2})
	old, successor := s.Nodes[0], s.Nodes[1]
	stock := startServer(t, redis(t), replicaOf(old))
	connect(t, s.leader()).Await("SENTINEL REPLICAS mymaster", fmt.Sprintf(`…"%s"…"member" "no"…`, stock.Address()))
	s.confirm(old, 100)
	connect(t, stock).AwaitSameData(connect(t, old))
	connect(t, old).Play("WAIT 2 100 => 1")

	old.Kill()
	s.awaitPrimary(successor)
	connect(t, successor).Play("SET later 1 => +OK")
	connect(t, stock).AwaitSameData(connect(t, successor))
	connect(t, successor).Play("WAIT 1 100 => 0")

	// It is also moved from a former primary that runs on.
	s.start(old)
	awaitField(t, old, "baton_intact", "1")
	connect(t, s.leader()).Await("SENTINEL FAILOVER mymaster", "+OK")
	s.awaitPrimary(old)
	awaitField(t, stock, "master_port", fmt.Sprint(old.Port.Number))
	connect(t, stock).AwaitSameData(connect(t, old))
}
