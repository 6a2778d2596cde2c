package integration

import (
	"fmt"
	"os"
	"testing"

	"baton/internal/local"
	"baton/internal/testkit"
)

const everyType = `
	SET string v EX 1000
	RPUSH list a b
	SADD set a b
	HSET hash f v
	ZADD zset 1.5 a
	PFADD sketch a b
	XADD stream 1-1 f v
	XGROUP CREATE stream g 0
	XREADGROUP GROUP g c STREAMS stream >`

func inBothDirections(t *testing.T, test func(t *testing.T, from, to local.Programs)) {
	t.Parallel()
	t.Run("from Redis", func(t *testing.T) { test(t, redis(t), baton()) })
	t.Run("to Redis", func(t *testing.T) { test(t, baton(), redis(t)) })
}

func TestEachReplicatesTheOtherAndTakesOver(t *testing.T) {
	inBothDirections(t, func(t *testing.T, from, to local.Programs) {
		first := startServer(t, from)
		primary := connect(t, first)
		primary.Play(everyType)
		writer := startWriter(t, directClient(t, first), false)
		second := startServer(t, to, replicaOf(first))
		replica := connect(t, second)
		replica.AwaitField("master_link_status", "up")
		primary.Play("SELECT 2" + everyType + "\n WAIT 1 0 => 1\n CLIENT KILL TYPE replica => 1\n INCR n\n WAIT 1 0 => 1\n FAILOVER")
		replica.AwaitField("role", "master")
		writer.expectAllAt(second.Address())
		primary.AwaitSameData(replica)
		primary.ExpectField("sync_full", "1")
		replica.ExpectField("sync_full", "0")
	})
}

func TestEachOpensTheOthersFolder(t *testing.T) {
	inBothDirections(t, func(t *testing.T, from, to local.Programs) {
		for _, setting := range []string{"save 3600 1", "appendonly yes"} {
			first, second := startServer(t, from, setting), prepare(t, to.Server, baseLines(setting)...)
			// With a replica, Baton's files hold its position too.
			awaitField(t, startServer(t, from, replicaOf(first)), "master_link_status", "up")
			client := connect(t, first)
			client.Play(everyType + "\n WAIT 1 0\n INCR n")
			digest := client.Do("DEBUG DIGEST").String()
			stop(t, first)
			testkit.Must(t, os.CopyFS(second.Dir, os.DirFS(first.Dir)))
			connect(t, start(t, second)).Play("DEBUG DIGEST => " + digest)
		}
	})
}

func TestEachMigratesKeysToTheOther(t *testing.T) {
	inBothDirections(t, func(t *testing.T, from, to local.Programs) {
		source, target := connect(t, startServer(t, from)), startServer(t, to)
		source.Play(everyType)
		digest := source.Do("DEBUG DIGEST").String()
		source.Play(fmt.Sprintf(`MIGRATE %s %d "" 0 60000 KEYS string list set hash zset sketch stream => +OK
			DBSIZE => 0`, local.Host, target.Port.Number))
		connect(t, target).Play("DEBUG DIGEST => " + digest)
	})
}
