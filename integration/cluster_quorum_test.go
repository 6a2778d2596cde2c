package integration

import (
	"syscall"
	"testing"

	"baton/internal/local"
)

func TestUnderQuorumAShardAnswersOnlyWhatItsReplicaHolds(t *testing.T) {
	t.Parallel()
	c := startCluster(t, 2, local.Plan{})
	c.requireQuorum()
	primary, replica := c.Nodes[0], c.Nodes[2]
	writer := connect(t, primary)
	writer.Play("SET b answered => +OK\n GET a => -MOVED 15495 " + c.Nodes[1].Address())
	connect(t, replica).Play("GET b => -MOVED 3300 " + primary.Address() + "\n READONLY\n GET b => \"answered\"")

	replica.Signal(syscall.SIGSTOP)
	writer.Send("INCR {b}held")
	connect(t, primary).AwaitField("cmdstat_incr", "calls=1,…")
	connect(t, c.Nodes[1]).Play("SET a 1 => +OK")
	primary.Kill()
	writer.ExpectClosed()

	replica.Signal(syscall.SIGCONT)
	awaitField(t, replica, "role", "master")
	start(t, primary)
	connect(t, replica).Await("GET b", `"answered"`)
}

func TestUnderQuorumAMovedSlotOutlivesBothPrimaries(t *testing.T) {
	m := startMove(t)
	m.requireQuorum()
	source, target := connect(t, m.source), connect(t, m.target)
	source.Play(migrateTo(m.target, 60_000, "b") + ` => +OK
		SET {b}2 new => +OK
		GET b => -ASK 3300 ` + m.target.Address())
	target.Play("ASKING\n SET b new => +OK")
	source.Play("CLUSTER SETSLOT 3300 FINISH => +OK\n GET b => -MOVED 3300 " + m.target.Address())
	target.Await("INCR {b}3", "1")

	m.source.Kill()
	m.target.Kill()
	awaitField(t, m.sourceReplica, "role", "master")
	awaitField(t, m.targetReplica, "role", "master")
	start(t, m.source)
	start(t, m.target)
	connect(t, m.targetReplica).Await("MGET b {b}2 {b}3", `["new" "new" "1"]`)
	connect(t, m.sourceReplica).Await("GET b", "-MOVED 3300 "+m.targetReplica.Address())
	connect(t, m.sourceReplica).Await("DBSIZE", "0")
}
