package integration

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	goredis "github.com/redis/go-redis/v9"
	"github.com/redis/rueidis"

	"baton/internal/local"
	"baton/internal/slots"
	"baton/internal/testkit"
	"baton/internal/testkit/talk"
)

func clusterClient(t testing.TB, options goredis.ClusterOptions, nodes ...*local.Process) *goredis.ClusterClient {
	for _, node := range nodes {
		options.Addrs = append(options.Addrs, node.Address())
	}
	options.ReadTimeout = testkit.Patience
	client := goredis.NewClusterClient(&options)
	t.Cleanup(func() { client.Close() })
	return client
}

func TestRedisCliManagesACluster(t *testing.T) {
	t.Parallel()
	c := prepareCluster(t, 4, local.Plan{Sentinels: 3})
	testkit.Must(t, c.StartApart(patiently(t)))
	first, added, follower := c.Nodes[0], c.Nodes[6], c.Nodes[7]
	create := []string{"create", "--cluster-replicas", "1"}
	for _, node := range c.Nodes[:6] {
		create = append(create, node.Address())
	}
	c.manage(create...)
	expect := func(wanted ...string) {
		t.Helper()
		report := c.awaitCheck(first)
		for _, want := range wanted {
			if !strings.Contains(report, want) {
				t.Fatalf("the check lacks %q:\n%s", want, report)
			}
		}
	}
	client := clusterClient(t, goredis.ClusterOptions{}, first)
	var keys []string
	for slot := range slots.Slot(10) {
		for number := range 15 {
			keys = append(keys, tagOf(slot)+strconv.Itoa(number))
			testkit.Must(t, client.Set(t.Context(), keys[len(keys)-1], number, 0).Err())
		}
	}
	expect("150 keys in 3 masters", "150 keys | 5461 slots | 1 slaves")

	c.manage("add-node", added.Address(), first.Address())
	c.manage("add-node", follower.Address(), first.Address(), "--cluster-slave", "--cluster-master-id", c.id(added))
	c.manage("reshard", first.Address(), "--cluster-from", c.id(first), "--cluster-to", c.id(added), "--cluster-slots", "8")
	expect("150 keys in 4 masters", "120 keys | 8 slots | 1 slaves")

	// Without its replica the shard has no promise left to keep, and must still be able to give its slots away.
	c.manage("del-node", first.Address(), c.id(follower))
	c.manage("rebalance", first.Address(), "--cluster-weight", c.id(added)+"=0")
	c.manage("del-node", first.Address(), c.id(added))
	expect("150 keys in 3 masters")
	for i, key := range keys {
		if value, err := client.Get(t.Context(), key).Int(); err != nil || value != i%15 {
			t.Fatalf("%s is %d: %v", key, value, err)
		}
	}

	// Both nodes are as new, and can be used again.
	for _, node := range []*local.Process{added, follower} {
		connect(t, node).Play(`
			CLUSTER INFO => …cluster_known_nodes:1\r…
			DBSIZE => 0`)
	}
	c.manage("add-node", follower.Address(), first.Address(), "--cluster-slave", "--cluster-master-id", c.id(first))
	connect(t, follower).AwaitSameData(connect(t, first))
	testkit.Eventually(t, "the sentinels have dropped the groups that have no node", func() bool {
		return len(connect(t, c.Sentinels[0]).Do("SENTINEL MASTERS").Items) == 4
	})
}

const redisPyProgram = `
import sys
from redis.cluster import RedisCluster
cluster = RedisCluster(host="127.0.0.1", port=int(sys.argv[1]), decode_responses=True)
pipeline = cluster.pipeline()
for number in range(100):
    pipeline.incrby(f"py{number}", number)
print(sum(pipeline.execute()), cluster.mget_nonatomic(["py7", "py8"]), cluster.eval("return redis.call('get', KEYS[1])", 1, "py9"),
    len(cluster.get_primaries()), len(cluster.get_replicas()))
`

func TestClusterClients(t *testing.T) {
	t.Parallel()
	c := startCluster(t, 3, local.Plan{})
	port := strconv.Itoa(c.Nodes[0].Port.Number)

	t.Run("go-redis", func(t *testing.T) {
		client, reader := clusterClient(t, goredis.ClusterOptions{}, c.Nodes[4]), clusterClient(t, goredis.ClusterOptions{ReadOnly: true}, c.Nodes[0])
		_, err := client.Pipelined(t.Context(), func(pipeline goredis.Pipeliner) error {
			for number := range 100 {
				pipeline.Set(t.Context(), fmt.Sprint("go", number), number, 0)
			}
			return nil
		})
		testkit.Must(t, err)
		testkit.Must(t, client.Watch(t.Context(), func(transaction *goredis.Tx) error {
			_, err := transaction.TxPipelined(t.Context(), func(pipeline goredis.Pipeliner) error {
				return pipeline.Rename(t.Context(), "go7", "{go7}new").Err()
			})
			return err
		}, "go7"))
		testkit.Eventually(t, "a replica has the key", func() bool { return reader.Get(t.Context(), "{go7}new").Val() == "7" })
		if !slices.ContainsFunc(c.Nodes[3:], func(replica *local.Process) bool { return field(t, replica, "keyspace_hits") != "0" }) {
			t.Error("no replica served the read")
		}
	})
	t.Run("rueidis", func(t *testing.T) {
		client, err := rueidis.NewClient(rueidis.ClientOption{InitAddress: []string{c.Nodes[0].Address()}, ConnWriteTimeout: testkit.Patience})
		testkit.Must(t, err)
		defer client.Close()
		for number := range int64(100) {
			sum, err := client.Do(t.Context(), client.B().Incrby().Key(fmt.Sprint("rueidis", number)).Increment(number).Build()).AsInt64()
			if err != nil || sum != number || client.Mode() != rueidis.ClientModeCluster {
				t.Fatalf("in mode %s got %d: %v", client.Mode(), sum, err)
			}
		}
	})
	t.Run("redis-py", func(t *testing.T) {
		const python = "/usr/bin/python3"
		if _, err := run(t, "", python, "-c", "import redis.cluster"); err != nil {
			testkit.Missing(t, "Debian's python3-redis")
		}
		if output, err := run(t, "", python, "-c", redisPyProgram, port); err != nil || output != "4950 ['7', '8'] 9 3 3\n" {
			t.Fatalf("%v: %s", err, output)
		}
	})
	t.Run("redis-benchmark", func(t *testing.T) {
		output, err := run(t, "", testkit.Program(t, "redis-benchmark"), "--cluster", "-p", port, "-c", "3", "-n", "300", "-r", "1000", "-q", "-t", "set,lpush,mset")
		if err != nil || strings.Count(output, "requests per second") != 3 || strings.Contains(output, "rror") {
			t.Fatalf("%v: %s", err, output)
		}
	})
}

// $A, $B and $R stand for the ids of two primaries and of the first one's replica. Keys b and f are in the first half of the slots.
const clusterConversation = `
a CLUSTER KEYSLOT {user}.name
a CLUSTER COUNTKEYSINSLOT 99999
a CLUSTER COUNTKEYSINSLOT x
a CLUSTER GETKEYSINSLOT 1 -1
a CLUSTER ADDSLOTS 1
a CLUSTER ADDSLOTS 16384
a CLUSTER ADDSLOTSRANGE 5 1
a CLUSTER ADDSLOTSRANGE 5 6 7
a CLUSTER DELSLOTS 2 2
a CLUSTER SETSLOT 1 sideways
a CLUSTER SETSLOT 16000 MIGRATING $B
a CLUSTER SETSLOT 2 IMPORTING $B
a CLUSTER SETSLOT 2 MIGRATING x
a CLUSTER SETSLOT 2 MIGRATING $R
a CLUSTER SETSLOT 2 NODE x
a CLUSTER SETSLOT 2 NODE $R
a CLUSTER SETSLOT 2 NODE $A
a CLUSTER SETSLOT 2 STABLE
r CLUSTER SETSLOT 2 STABLE
a CLUSTER MEET x y
a CLUSTER MEET x 1
a CLUSTER MEET 127.0.0.1 99999
a CLUSTER MEET a 1 2 3
a CLUSTER FORGET x
a CLUSTER FORGET $A
r CLUSTER FORGET $A
a CLUSTER REPLICATE x
a CLUSTER REPLICATE $A
a CLUSTER REPLICATE $B
a CLUSTER REPLICATE $R
a CLUSTER REPLICAS x
a CLUSTER REPLICAS $R
a CLUSTER FAILOVER
a CLUSTER FAILOVER x
a CLUSTER RESET x
a CLUSTER RESET a b
a CLUSTER nonsense
a SET a 1
a MSET b 1 {b}2 2 {b}3 3
a WAIT 1 0
a MGET b f
a CLUSTER COUNTKEYSINSLOT 3300
a CLUSTER GETKEYSINSLOT 3301 5
a CLUSTER RESET
a CLUSTER FLUSHSLOTS
a CLUSTER SETSLOT 3300 NODE $B
a SELECT 0
a SELECT 1
a MOVE b 1
a SWAPDB 0 0
a COPY b {b}c DB 1
a SORT {b}list BY x*
a SORT {b}list BY nosort
a SORT {b}list GET x*
a SORT {b}list STORE f
a REPLICAOF NO ONE
a FAILOVER
a INFO cluster
a SSUBSCRIBE a
a SPUBLISH a hello
r SPUBLISH b hello
r GET b
r READONLY
r GET b
r EVAL "return redis.call('get',KEYS[1])" 1 b
r SET b 2
r GET a
r FLUSHALL
r READWRITE
r GET b
a MULTI
a GET b
a GET f
a EXEC
a MULTI
a GET a
a EXEC
a WATCH a
a EVAL "return 1" 1 a
a EVAL "return 1" 2 b f
a EVAL "return redis.call('get','a')" 0
a EVAL "return redis.call('mget','b','f')" 0
a EVAL "redis.call('get','b') return redis.call('get','f')" 0
a EVAL "#!lua\nredis.call('get','b') return redis.call('get','f')" 0
a EVAL "#!lua flags=allow-cross-slot-keys\nredis.call('get','f') return redis.call('get','b')" 0
a EVAL "#!lua flags=no-cluster\nreturn 1" 0
b CLUSTER SETSLOT 3300 IMPORTING $A
a CLUSTER SETSLOT 3300 MIGRATING $B
a GET b
a SET {b}new 1
a MGET b {b}new
a MGET {b}new {b}newer
a SPUBLISH {b}new hello
a EVAL "return redis.call('set','{b}new',1)" 0
b GET {b}new
b ASKING
b SET {b}new 1
b GET {b}new
b ASKING
b MGET {b}new {b}newer
b ASKING
b MULTI
b INCR {b}new
b INCR {b}new
b EXEC
b GET {b}new
b ASKING
b EVAL "return redis.call('get',KEYS[1])" 1 {b}new
a MULTI
a GET b
a GET {b}new
a EXEC
a MIGRATE 127.0.0.1 $PORT {b}none 0 60000
a MIGRATE 127.0.0.1 $PORT "" 0 60000 KEYS b {b}none {b}2
a GET b
b ASKING
b SET {b}3 other
a MIGRATE 127.0.0.1 $PORT {b}3 0 60000
a MIGRATE 127.0.0.1 $PORT {b}3 0 60000 REPLACE
b CLUSTER SETSLOT 3300 NODE $B
a CLUSTER SETSLOT 3300 NODE $B
a GET b
b MGET b {b}2 {b}3 {b}new
a SET f 1
a CLUSTER DELSLOTS 3168
a GET f
a CLUSTER DELSLOTS 3168
`

func TestClusterRepliesAsRedisDoes(t *testing.T) {
	t.Parallel()
	converse := func(programs local.Programs) (replies []string) {
		c := startCluster(t, 2, local.Plan{Programs: programs})
		a, b, r := c.Nodes[0], c.Nodes[1], c.Nodes[2]
		clients := map[string]*talk.Client{"a": connect(t, a), "b": connect(t, b), "r": connect(t, r)}
		clients["a"].Await("CLUSTER REPLICAS "+c.id(a), "[…slave…]")
		fill := strings.NewReplacer("$A", c.id(a), "$B", c.id(b), "$R", c.id(r), "$PORT", strconv.Itoa(b.Port.Number))
		blank := strings.NewReplacer(a.Address(), "A", b.Address(), "B")
		for line := range strings.Lines(strings.TrimSpace(clusterConversation)) {
			who, command, _ := strings.Cut(strings.TrimSpace(line), " ")
			replies = append(replies, strings.TrimSpace(line)+" => "+blank.Replace(clients[who].Do(fill.Replace(command)).String()))
		}
		return replies
	}
	ours := converse(baton())
	for i, want := range converse(redis(t)) {
		if ours[i] != want {
			t.Errorf("\n got %s\nwant %s", ours[i], want)
		}
	}
}
