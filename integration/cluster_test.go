package integration

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	goredis "github.com/redis/go-redis/v9"

	"baton/internal/local"
	"baton/internal/testkit"
	"baton/internal/testkit/talk"
)

func TestPublishReachesEveryNodeOnce(t *testing.T) {
	t.Parallel()
	c := startCluster(t, 2, local.Plan{})
	var subscribers []*talk.Client
	for i, node := range c.Nodes {
		subscribers = append(subscribers, connect(t, node))
		subscribers[i].Play("SUBSCRIBE news")
	}
	for i, node := range c.Nodes {
		connect(t, node).Play("PUBLISH news " + strconv.Itoa(i) + "a => 1\n PUBLISH news " + strconv.Itoa(i) + "b")
		for _, subscriber := range subscribers {
			subscriber.Expect(fmt.Sprintf(`["message" "news" "%da"]`, i), fmt.Sprintf(`["message" "news" "%db"]`, i))
		}
	}
}

func TestNodesServeFromTheirOwnMapWhileTheSentinelsAreAway(t *testing.T) {
	t.Parallel()
	c := startCluster(t, 2, local.Plan{})
	primary, replica, moved := c.Nodes[0], c.Nodes[2], "-MOVED 15495 "+c.Nodes[1].Address()
	id := c.id(replica)
	c.do(replica, "CLUSTER", "SAVECONFIG")
	c.Sentinels[0].Kill()
	replica.Kill()
	start(t, replica)
	connect(t, primary).Play(`
		SET b 1
		WAIT 1 0 => 1
		GET a => ` + moved + `
		CLUSTER DELSLOTS 3300 => -CLUSTERDOWN no sentinel took the request…
		SET b 2
		WAIT 1 0 => 1`)
	connect(t, replica).Play(`
		CLUSTER MYID => "` + id + `"
		GET a => ` + moved + `
		READONLY
		GET b => "2"
		CLUSTER COUNTKEYSINSLOT 3300 => 1`)

	testkit.Must(t, c.Stop(patiently(t)))
	testkit.Must(t, c.StartCluster(patiently(t), 2))
	if value := clusterClient(t, goredis.ClusterOptions{}, replica).Get(t.Context(), "b"); value.Val() != "2" {
		t.Fatalf("after a restart of everything: %v", value)
	}
}

func TestALostShardTakesTheClusterDownUntilItIsForgotten(t *testing.T) {
	t.Parallel()
	c := startCluster(t, 2, local.Plan{Nodes: 1})
	survivor, lost := connect(t, c.Nodes[0]), c.id(c.Nodes[1])
	survivor.Play("SET b 1\n CLUSTER FORGET " + lost + " => -ERR node … is up and serves slots…")
	c.Nodes[1].Kill()
	survivor.Await("GET b", "-CLUSTERDOWN The cluster is down")
	survivor.Await("CLUSTER NODES", "…master,fail…")
	survivor.Play(`
		CONFIG SET cluster-allow-reads-when-down yes
		GET b => "1"
		SET b 2 => -CLUSTERDOWN The cluster is down and only accepts read commands
		CONFIG SET cluster-require-full-coverage no
		SET b 2 => +OK
		CLUSTER FORGET ` + lost + `
		GET a => -CLUSTERDOWN Hash slot not served
		CLUSTER ADDSLOTSRANGE 8192 16383
		GET a => nil`)

	start(t, c.Nodes[1])
	returned := connect(t, c.Nodes[1])
	returned.Await("SET a 1", "-CLUSTERDOWN Hash slot not served")
	returned.Play("CLUSTER RESET HARD\n CLUSTER NODES => …myself,master…")
	if c.id(c.Nodes[1]) == lost {
		t.Error("a hard reset kept the id")
	}
}

func TestTakeoverIsASwitchoverUntilThePrimaryIsLostAndThenForces(t *testing.T) {
	t.Parallel()
	c := startCluster(t, 2, local.Plan{Nodes: 3})
	first, second, third, other := c.Nodes[0], c.Nodes[2], c.Nodes[4], connect(t, c.Nodes[1])
	sentinel, view := connect(t, c.Sentinels[0]), "SENTINEL MASTER "+field(t, first, "baton_group")
	connect(t, first).Play(`
		SET b 1
		CLUSTER FAILOVER TAKEOVER => -ERR You should send CLUSTER FAILOVER to a replica`)
	connect(t, third).Await("CLUSTER FAILOVER TAKEOVER", "+OK")
	other.Await("GET b", "-MOVED 3300 "+third.Address())
	c.awaitWhole()
	connect(t, third).Play("INCR b => 2\n WAIT 2 0 => 2")
	sentinel.Play(view + ` => […"warning" ""…]`)

	// The survivor cannot know that these two confirmed nothing more.
	first.Kill()
	third.Kill()
	other.Await("GET a", "-CLUSTERDOWN…")
	survivor := connect(t, second)
	survivor.Play(`
		CLUSTER FAILOVER => -…
		CLUSTER FAILOVER FORCE => -…
		CLUSTER FAILOVER TAKEOVER => +OK`)
	survivor.Await("INCR b", "3")
	other.Await("GET b", "-MOVED 3300 "+second.Address())
	sentinel.Play(view + ` => […"warning" "confirmed writes may be lost…]`)

	start(t, first)
	start(t, third)
	c.awaitWhole()
	connect(t, third).AwaitSameData(survivor)
	survivor.Play(`GET b => "3"`)
}

func TestFlushSlotsFreesAnEmptyShardsSlotsForAnother(t *testing.T) {
	t.Parallel()
	c := startCluster(t, 2, local.Plan{})
	flushed, heir := connect(t, c.Nodes[0]), connect(t, c.Nodes[1])
	connect(t, c.Nodes[2]).Play("CLUSTER FLUSHSLOTS => +OK")
	flushed.Play(`
		SET b 1 => +OK
		CLUSTER FLUSHSLOTS => -ERR DB must be empty…
		DEL b => 1
		CLUSTER FLUSHSLOTS => +OK
		SET b 1 => -CLUSTERDOWN Hash slot not served
		CLUSTER FLUSHSLOTS => +OK`)
	for _, node := range c.Nodes {
		connect(t, node).Await("CLUSTER INFO", "…cluster_state:fail…cluster_slots_assigned:8192…")
	}
	heir.Play("CLUSTER ADDSLOTSRANGE 0 8191 => +OK\n SET b 2 => +OK")
	flushed.Await("GET b", "-MOVED 3300 "+c.Nodes[1].Address())
}

func TestANodesSettingsReachTheMapAndItsGroup(t *testing.T) {
	t.Parallel()
	c := startCluster(t, 2, local.Plan{Nodes: 1})
	first, second, sentinel := connect(t, c.Nodes[0]), connect(t, c.Nodes[1]), connect(t, c.Sentinels[0])
	name := first.Field("baton_group")
	sentinel.Play("SENTINEL MASTER " + name + ` => […"down-after-milliseconds" "10000"…]
		SENTINEL REMOVE ` + name + " => -ERR this group is a shard…")
	first.Play("CONFIG SET cluster-node-timeout 12345 cluster-announce-hostname first.example")
	sentinel.Await("SENTINEL MASTER "+name, `[…"down-after-milliseconds" "12345"…]`)
	second.Play("CONFIG SET cluster-preferred-endpoint-type hostname")
	second.Await("GET b", fmt.Sprint("-MOVED 3300 first.example:", c.Nodes[0].Port.Number))
	second.Play(`
		CLUSTER SLOTS => [[0 8191 ["first.example" … ["ip" "127.0.0.1"]]]…
		CLUSTER SHARDS => …"endpoint" "first.example" "hostname" "first.example" "role" "master"…`)
}

func TestAFolderOrSettingsOfTheOtherModeStopTheStart(t *testing.T) {
	t.Parallel()
	used := startCluster(t, 1, local.Plan{Nodes: 1})
	stop(t, used.Nodes[0])
	sentinels := "--cluster-enabled yes --sentinels " + used.Sentinels[0].Address()
	filled := startServer(t, baton())
	connect(t, filled).Play("SELECT 3\n SET k v")
	stop(t, filled)
	for flags, want := range map[string]string{
		"--dir " + used.Nodes[0].Dir:                                "this is a cluster node's folder",
		"--cluster-enabled yes --dir " + t.TempDir():                "takes both",
		sentinels + " --replicaof 127.0.0.1 1 --dir " + t.TempDir(): "use CLUSTER REPLICATE",
		sentinels + " --dir " + filled.Dir:                          "database 3 holds keys",
	} {
		line := append([]string{binary(), "server", "--bind", local.Host, "--port", strconv.Itoa(filled.Port.Number)}, strings.Fields(flags)...)
		if output, err := run(t, "", line...); err == nil || !strings.Contains(output, want) {
			t.Errorf("%s: %v: %s", flags, err, output)
		}
	}
	connect(t, start(t, filled)).Play("SELECT 3\n GET k => \"v\"")
}
