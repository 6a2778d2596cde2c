package integration

import (
	"fmt"
	"testing"
	"time"

	"baton/internal/local"
)

func TestTheGroupServesWhileAllSentinelsAreDown(t *testing.T) {
	t.Parallel()
	s := startScene(t, local.Plan{})
	const downAfter = 2 * time.Second
	s.setDownAfter(downAfter)
	primary := s.primary()
	s.kill(s.Sentinels...)
	replica := except(s.Nodes, primary)[0]
	replica.Kill()
	s.last(downAfter)
	s.confirm(primary, 100)
	s.start(replica)
	connect(t, primary).Play("WAIT 2 0 => 2")
	s.start(s.Sentinels...)
	s.expectRecovery()
}

func TestASentinelIsRecreatedEmptyThreeTimes(t *testing.T) {
	t.Parallel()
	s := startScene(t, local.Plan{})
	s.confirm(s.Nodes[0], 100)
	recreated := s.leader()
	for range 3 {
		s.recreate(recreated)
		awaitSeated(s, recreated)
	}
	// Without its vote there would be no majority now.
	s.kill(except(s.Sentinels, recreated)[0], s.Nodes[0])
	s.expectConfirmed(awaitNewPrimary(t, s.Group, s.Nodes[0]))
}

// awaitSeated waits until every sentinel has the newcomer among two others.
func awaitSeated(s *scene, newcomer *local.Process) {
	s.t.Helper()
	for _, other := range except(s.Sentinels, newcomer) {
		connect(s.t, other).Await("SENTINEL SENTINELS mymaster", "…"+field(s.t, newcomer, "run_id")+"…")
	}
	s.awaitWhole()
}

func TestEverySentinelIsReplacedByOneAtAnotherAddress(t *testing.T) {
	t.Parallel()
	s := startScene(t, local.Plan{})
	s.confirm(s.Nodes[0], 100)
	for i, retired := range s.Sentinels {
		retired.Kill()
		// A seat is given away only if its holder is known to be gone.
		connect(t, s.leader()).Await("SENTINEL SENTINELS mymaster", "…s_down…")
		s.Sentinels[i] = start(t, prepare(t, baton().Sentinel, "sentinel monitor mymaster "+spacedAddress(s.Nodes[0])+" 2"))
		awaitSeated(s, s.Sentinels[i])
	}
	s.kill(s.Sentinels[0], s.Nodes[0])
	s.expectConfirmed(awaitNewPrimary(t, s.Group, s.Nodes[0]))
}

func TestAdoptRebuildsWhatTheSentinelsLost(t *testing.T) {
	t.Parallel()
	s := startScene(t, local.Plan{})
	s.set("failover-timeout 77000")
	// The config files name a node that is no longer the primary.
	connect(t, s.leader()).Await("SENTINEL FAILOVER mymaster", "+OK")
	primary := awaitNewPrimary(t, s.Group, s.Nodes[0])
	s.awaitWhole()
	s.confirm(primary, 100)
	s.kill(s.Sentinels...)
	absent := except(s.Nodes[1:], primary)[0]
	absent.Kill()
	for _, sentinel := range s.Sentinels {
		s.recreate(sentinel)
	}
	asked := connect(t, s.Sentinels[0])
	asked.Await("SENTINEL MASTER mymaster", `…"obstacle" "…SENTINEL ADOPT mymaster"…`)
	s.confirm(primary, 100)
	asked.Await("SENTINEL ADOPT mymaster", "-ERR member "+absent.Address()+" does not answer…")
	s.start(absent)
	asked.Await("SENTINEL ADOPT mymaster", "+OK")
	s.expectRecovery()
	s.expectView("failover-timeout", "77000")
	s.expectView("warning", "")

	primary = s.primary()
	primary.Kill()
	s.expectConfirmed(awaitNewPrimary(t, s.Group, primary))
}

func TestOneSetOfSentinelsFailsManyGroupsOver(t *testing.T) {
	t.Parallel()
	s := startScene(t, local.Plan{Nodes: 2})
	pairs := make([][2]*local.Process, 4)
	for i := range pairs {
		primary := startServer(t, baton())
		pairs[i] = [2]*local.Process{primary, startServer(t, baton(), replicaOf(primary))}
		connect(t, s.Sentinels[i%3]).Play(fmt.Sprintf("SENTINEL MONITOR shard%d %s 2 => +OK", i, spacedAddress(primary)))
	}
	for i, pair := range pairs {
		awaitField(t, pair[0], "baton_members", "2")
		connect(t, pair[0]).Play(fmt.Sprintf("SET shard %d\n WAIT 1 0 => 1", i))
	}
	leader := s.leader()
	leader.Kill()
	for _, pair := range pairs {
		pair[0].Kill()
	}
	for i, pair := range pairs {
		for _, sentinel := range except(s.Sentinels, leader) {
			connect(t, sentinel).Await(fmt.Sprint("SENTINEL GET-MASTER-ADDR-BY-NAME shard", i), fmt.Sprintf(`[… "%d"]`, pair[1].Port.Number))
		}
		connect(t, pair[1]).Play(fmt.Sprintf(`GET shard => "%d"`, i))
	}
	s.expectView("config-epoch", "1")
}
