package integration

import (
	"os"
	"testing"

	"baton/internal/local"
	"baton/internal/testkit"
)

func TestAMemberThatStaysAwayIsRemovedButNeverTheLastReplica(t *testing.T) {
	t.Parallel()
	s := startScene(t, local.Plan{})
	primary := s.Nodes[0]
	s.confirm(primary, 100)
	removal := s.listen(s.leader(), "-slave")
	s.Nodes[2].Kill()
	s.set("down-after-milliseconds 300 failover-timeout 500")
	removal.Expect(`["message" "-slave" "slave ` + s.Nodes[2].Address() + ` …`)
	s.set("down-after-milliseconds 10000")

	// Of two members, one suffices for a failover.
	primary = s.primary()
	primary.Kill()
	successor := awaitNewPrimary(t, s.Group, primary)
	s.expectConfirmed(successor)
	connect(t, s.leader()).Play("SENTINEL RESET mymaster => 1")
	s.expectView("members", "2")

	s.start(primary, s.Nodes[2])
	s.expectRecovery()
}

func TestAMemberIsReplacedByANodeAtAnotherAddress(t *testing.T) {
	t.Parallel()
	s := startScene(t, local.Plan{})
	primary, retired := s.Nodes[0], s.Nodes[2]
	s.confirm(primary, 100)
	s.Nodes[2] = startServer(t, baton(), replicaOf(primary))
	s.awaitView("members", "4")
	stop(t, retired)
	s.await("RESET has removed it", func() bool {
		connect(t, s.leader()).Play("SENTINEL RESET mymaster => 1")
		return s.view("members") == "3"
	})
	s.awaitWhole()
	connect(t, s.Nodes[2]).Play("CONFIG SET replica-priority 1")
	primary.Kill()
	s.awaitPrimary(s.Nodes[2])
	s.expectConfirmed(s.Nodes[2])
}

func TestAFormerPrimaryThatReturnsAtAnotherAddressFindsItsGroup(t *testing.T) {
	t.Parallel()
	s := startScene(t, local.Plan{})
	old := s.Nodes[0]
	s.confirm(old, 100)
	old.Kill()
	awaitNewPrimary(t, s.Group, old)
	s.Nodes[0] = prepare(t, baton().Server, baseLines()...)
	moveFolder(t, old, s.Nodes[0])
	s.start(s.Nodes[0])
	s.expectRecovery()
}

func TestAnErasedReplicaTakesTheSeatOfItsFormerSelf(t *testing.T) {
	t.Parallel()
	s := startScene(t, local.Plan{})
	s.confirm(s.Nodes[0], 100)
	for _, replica := range s.Nodes[1:] {
		s.recreate(replica)
		s.expectRecovery()
	}
	s.Nodes[0].Kill()
	s.expectConfirmed(awaitNewPrimary(t, s.Group, s.Nodes[0]))
}

func TestWithTwoSafeReplicasAnyOneMemberSuffices(t *testing.T) {
	t.Parallel()
	s := startScene(t, local.Plan{Partitionable: true})
	primary, survivor := s.Nodes[0], s.Nodes[2]
	s.Network.Cut(primary, survivor)
	s.confirm(primary, 100)
	s.set("safe-replicas 2")
	// The earlier writes are on one replica only.
	s.expectView("protected", "no")
	s.Network.HealAll()
	s.awaitView("protected", "yes")
	connect(t, primary).Play("SET twice 1\n WAIT 2 0 => 2")

	s.kill(s.Nodes[1], primary)
	s.awaitPrimary(survivor)
	s.expectConfirmed(survivor)
	connect(t, survivor).Play(`GET twice => "1"`)
	s.expectView("warning", "")
}

func TestANodeThatNamesItsGroupServesNothingUntilItIsEnrolled(t *testing.T) {
	t.Parallel()
	s := prepareNamedScene(t, local.Plan{})
	s.start(s.All()...)
	s.awaitWhole()
	old := s.Nodes[0]
	s.confirm(old, 100)
	stranger := startServer(t, baton(), "group other", replicaOf(old))
	s.kill(s.Sentinels...)
	s.recreate(old)
	for _, node := range []*local.Process{old, stranger} {
		connect(t, node).Play("SCARD confirmed => -MASTERDOWN…\n SET a 1 => -READONLY…\n REPLICAOF NO ONE => -ERR this node is managed…")
	}
	s.start(s.Sentinels...)
	s.expectRecovery()
	connect(t, stranger).Play("SCARD confirmed => -MASTERDOWN…")
}

func TestANodeOfNoGroupAtAMembersAddressHasItsDataSavedAside(t *testing.T) {
	t.Parallel()
	s := startScene(t, local.Plan{})
	s.confirm(s.Nodes[0], 100)
	former, member := startServer(t, baton()), s.Nodes[2]
	connect(t, former).Play("SET precious 1\n SAVE")
	moveFolder(t, former, member)
	s.start(member)
	s.expectRecovery()
	openDiscarded(t, member).Play(`GET precious => "1"`)
}

// moveFolder ends both processes, and gives one's data to the other.
func moveFolder(t *testing.T, from, to *local.Process) {
	t.Helper()
	to.Kill()
	stop(t, from)
	testkit.Must(t, os.RemoveAll(to.Dir))
	testkit.Must(t, os.Rename(from.Dir, to.Dir))
}

// startNamesake starts the primary of another group of the same name at the address of a process that has ended.
func startNamesake(t *testing.T, place *local.Process) (namesake *scene) {
	t.Helper()
	place.Port.Release()
	namesake = startScene(t, local.Plan{Nodes: 1, Sentinels: 1, FirstNodePort: place.Port.Number})
	if namesake.Nodes[0].Address() != place.Address() {
		t.Fatalf("%s is taken", place.Address())
	}
	connect(t, namesake.Nodes[0]).Play("SET theirs 1")
	return namesake
}

func expectLeftAlone(namesake *scene) {
	namesake.t.Helper()
	client := connect(namesake.t, namesake.Nodes[0])
	client.Play(`KEYS * => ["theirs"]`)
	client.ExpectField("role", "master")
	client.ExpectField("connected_slaves", "0")
	client.ExpectField("baton_promised_epoch", "1")
	namesake.expectView("num-other-sentinels", "0")
}

func TestANamesakeAtAMembersAddressIsLeftAlone(t *testing.T) {
	t.Parallel()
	s := startScene(t, local.Plan{})
	old, successor := s.Nodes[0], s.Nodes[1]
	s.confirm(old, 100)
	// Otherwise they would enrol the newcomer before its own sentinel does.
	s.kill(s.Sentinels...)
	s.kill(old)
	s.freeze(s.Nodes[2])
	namesake := startNamesake(t, old)
	s.start(s.Sentinels...)

	// It does not answer for the primary whose address it has, and clients are not sent to it.
	s.set("down-after-milliseconds 1000")
	s.awaitView("awaited", s.Nodes[2].Address())
	for _, sentinel := range s.Sentinels {
		connect(t, sentinel).Await("SENTINEL GET-MASTER-ADDR-BY-NAME mymaster", "nil")
	}
	s.set("down-after-milliseconds 10000")
	connect(t, successor).Play("CONFIG SET replica-priority 1")
	s.thaw(s.Nodes[2])
	s.awaitPrimary(successor)
	s.expectConfirmed(successor)
	s.awaitView("members", "2")
	s.expectView("num-other-sentinels", "2")
	expectLeftAlone(namesake)
}

func TestANodeLeavesForGood(t *testing.T) {
	t.Parallel()
	s := startScene(t, local.Plan{})
	leaver := s.Nodes[2]
	connect(t, leaver).Play("REPLICAOF NO ONE FORCE => +OK\n SET mine 1 => +OK")
	s.awaitView("members", "2")
	s.confirm(s.Nodes[0], 100)
	s.Nodes[0].Kill()
	s.awaitPrimary(s.Nodes[1])
	s.expectConfirmed(s.Nodes[1])
	connect(t, leaver).Play(`KEYS * => ["mine"]`)
}
