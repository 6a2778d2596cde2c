package integration

import (
	"fmt"
	"strings"
	"syscall"
	"testing"

	"baton/internal/local"
	"baton/internal/testkit"
)

// movingSlot is that of key b and tag {b}. Of two shards, the first has it.
const movingSlot = 3300

// move is two shards, and a slot with the keys b and {b}2 on its way from the first to the second.
type move struct {
	cluster
	source, target, sourceReplica, targetReplica *local.Process
}

func startMove(t *testing.T, more ...string) move {
	t.Parallel()
	c := startCluster(t, 2, local.Plan{})
	connect(t, c.Nodes[0]).Play("MSET b old {b}2 old " + strings.Join(more, " ") + "\n WAIT 1 0 => 1")
	c.beginMove(movingSlot, c.Nodes[0], c.Nodes[1])
	return move{c, c.Nodes[0], c.Nodes[1], c.Nodes[2], c.Nodes[3]}
}

func migrateTo(target *local.Process, timeoutMilliseconds int, keys string) string {
	return fmt.Sprintf(`MIGRATE %s %d "" 0 %d KEYS %s`, local.Host, target.Port.Number, timeoutMilliseconds, keys)
}

func TestAKeyStaysUntilTheTargetsGroupHasItAndItsCopyNeverReturns(t *testing.T) {
	m := startMove(t)
	source, target := connect(t, m.source), connect(t, m.target)
	m.targetReplica.Signal(syscall.SIGSTOP)
	testkit.Eventually(t, "the target's primary alone has got a copy", func() bool {
		if reply := source.Do(migrateTo(m.target, 300, "b")); reply.Err() == nil {
			t.Fatalf("MIGRATE answered %s", reply)
		}
		return target.Field("cmdstat_restore-asking") != ""
	})
	source.Play(`
		GET b => "old"
		DEL b => -TRYAGAIN the slot is changing hands…`)

	m.targetReplica.Signal(syscall.SIGCONT)
	source.Await("DEL b", "1")
	source.Await("GET b", "-ASK 3300 "+m.target.Address())
	target.Play("ASKING\n GET b => nil")
}

func TestAskWaitsUntilTheDeletionIsConfirmed(t *testing.T) {
	m := startMove(t)
	source := connect(t, m.source)
	m.sourceReplica.Signal(syscall.SIGSTOP)
	source.Play(`
		DEL b {b}2 => 2
		GET b => -TRYAGAIN the key has left this shard…`)
	m.sourceReplica.Signal(syscall.SIGCONT)
	source.Await("GET b", "-ASK 3300 "+m.target.Address())
}

func TestAMoveOutlivesAFailoverOnEachSide(t *testing.T) {
	m := startMove(t)
	connect(t, m.source).Play(migrateTo(m.target, 60_000, "b") + " => +OK\n WAIT 1 0 => 1")
	// This is what a MIGRATE leaves behind whose source dies before it deletes.
	connect(t, m.target).Play("ASKING\n SET {b}2 stale\n WAIT 1 0 => 1")
	for _, replica := range []*local.Process{m.sourceReplica, m.targetReplica} {
		connect(t, replica).Await("CLUSTER FAILOVER", "+OK")
		awaitField(t, replica, "role", "master")
	}
	m.awaitWhole()
	source, target := connect(t, m.sourceReplica), connect(t, m.targetReplica)
	source.Await("GET b", "-ASK 3300 "+m.targetReplica.Address())
	source.Await("CLUSTER NODES", "…[3300->-"+m.id(m.targetReplica)+"]…")
	target.Await("CLUSTER NODES", "…[3300-<-"+m.id(m.sourceReplica)+"]…")
	source.Await("SET {b}2 new", "+OK")
	target.Play(`CLUSTER GETKEYSINSLOT 3300 9 => ["b"]`)
	connect(t, m.source).Play("READONLY\n GET b => -MOVED 3300 " + m.sourceReplica.Address())

	source.Play("CLUSTER SETSLOT 3300 STABLE\n GET b => -MOVED 3300 " + m.targetReplica.Address())
	target.Play(`MGET b {b}2 => ["old" "new"]`)
}

// redis-cli gives a half-moved slot to the side that has more of its keys.
func TestRedisCliFixesAHalfMovedSlot(t *testing.T) {
	for winner, migrated := range []string{"b", "b {b}2"} {
		t.Run(migrated, func(t *testing.T) {
			m := startMove(t, "{b}3 old")
			connect(t, m.source).Play(migrateTo(m.target, 60_000, migrated))
			m.manage("fix", m.source.Address())
			m.awaitCheck(m.source)
			connect(t, m.Nodes[winner]).Play(`MGET b {b}2 {b}3 => ["old" "old" "old"]`)
			connect(t, m.Nodes[1-winner]).Play("DBSIZE => 0")
		})
	}
}

func TestAMoveCanBeCalledOffBeforeAKeyHasLeft(t *testing.T) {
	m := startMove(t)
	connect(t, m.source).Play(`
		MULTI
		` + migrateTo(m.target, 60_000, "b") + `
		EXEC => [-ERR MIGRATE of a migrating slot waits for replicas…]
		CLUSTER SETSLOT 3300 STABLE => +OK
		SET {b}3 new => +OK
		` + migrateTo(m.target, 60_000, "b") + ` => -ERR Target instance replied with error: MOVED…`)
	connect(t, m.target).Play("ASKING\n GET b => -MOVED 3300 " + m.source.Address())
	m.awaitCheck(m.source)
}

func TestBlockedClientsAndShardChannelsFollowTheirSlot(t *testing.T) {
	t.Parallel()
	c := startCluster(t, 2, local.Plan{})
	source, target, moved := connect(t, c.Nodes[0]), c.Nodes[1], "-MOVED 3300 "+c.Nodes[1].Address()
	popper, reader, subscriber, follower := connect(t, c.Nodes[0]), connect(t, c.Nodes[0]), connect(t, c.Nodes[0]), connect(t, c.Nodes[2])
	source.Play("XGROUP CREATE {b}stream group $ MKSTREAM")
	popper.Send("BLPOP {b}list 0")
	reader.Send("XREADGROUP GROUP group me BLOCK 0 STREAMS {b}stream >")
	source.AwaitField("blocked_clients", "2")
	subscriber.Play("SSUBSCRIBE b")
	follower.Play("SSUBSCRIBE b")
	source.Play("SPUBLISH b hello => 1")
	follower.Expect(`["smessage" "b" "hello"]`)

	c.beginMove(movingSlot, c.Nodes[0], target)
	source.Play(migrateTo(target, 60_000, "{b}stream") + " => +OK\n CLUSTER SETSLOT 3300 NODE " + c.id(target))
	popper.Expect(moved)
	reader.Expect(moved)
	subscriber.Expect(`["smessage" "b" "hello"]`, `["sunsubscribe" "b" 0]`)
	subscriber.Play("SSUBSCRIBE b => " + moved)
	follower.Expect(`["sunsubscribe" "b" 0]`)
}
