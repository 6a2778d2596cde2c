package integration

import (
	"bufio"
	"crypto/tls"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	goredis "github.com/redis/go-redis/v9"

	"baton/internal/local"
	"baton/internal/testkit"
	"baton/internal/testkit/certs"
	"baton/internal/testkit/talk"
	"baton/internal/testkit/webtest"
)

func TestUpStartsShardsThatStatusThePageAndTheMetricsShow(t *testing.T) {
	t.Parallel()
	up := exec.CommandContext(t.Context(), binary(), "up", "--shards", "2", "--port", "0", "--sentinel-port", "0", "--dir", t.TempDir())
	output, err := up.StdoutPipe()
	testkit.Must(t, err)
	up.Stderr = t.Output()
	testkit.Must(t, up.Start())
	addresses, site := map[string][]string{}, webtest.Site("")
	for lines := bufio.NewScanner(output); lines.Scan() && !strings.HasPrefix(lines.Text(), "Ctrl-C"); {
		if words := strings.Fields(lines.Text()); len(words) == 6 && words[3] == "pid" {
			addresses[words[1]], site = append(addresses[words[1]], words[2]), webtest.Site(strings.TrimPrefix(words[5], "http://"))
		}
	}
	if len(addresses["primary"]) != 2 || len(addresses["replica"]) != 4 || len(addresses["sentinel"]) != 3 {
		t.Fatalf("up described %v", addresses)
	}
	first, second := talk.Dial(t, addresses["primary"][0]), talk.Dial(t, addresses["primary"][1])
	source, target := first, second
	if first.Do("GET b").Err() != nil {
		source, target = second, first
	}
	source.Await("CLUSTER SETSLOT 3300 MIGRATING "+target.Do("CLUSTER MYID").Text, "+OK")
	from, to := source.Field("baton_group"), target.Field("baton_group")
	moving := fmt.Sprintf("Slot 3300 is moving from %s to %s.", from, to)

	testkit.Eventually(t, "baton status shows the slots", func() bool {
		text, code := runStatus(t, addresses["sentinel"][2])
		return code == 0 && strings.Contains(text, "16384 of 16384 slots") && strings.Contains(text, "8192   0-8191") && strings.Contains(text, moving)
	})
	site.Scrape(t).Expect(t, webtest.Metrics{"baton_slots_moving": 1, "baton_slots_unassigned": 0, `baton_shard_slots{group="` + from + `"}`: 8192})
	expectMetricsInManual(t, site)
	t.Run("page", func(t *testing.T) {
		page := openPage(t, "http://"+string(site))
		page.await(".sharding li", to+" · 8192 slots")
		page.await(".sharding p", moving)
		page.photograph("shards")
	})

	source.Await("CLUSTER DELSLOTS 1", "+OK")
	testkit.Eventually(t, "baton status fails", func() bool {
		text, code := runStatus(t, addresses["sentinel"][2])
		return code == 1 && strings.Contains(text, "1 slots belong to no shard")
	})
	testkit.Must(t, up.Process.Signal(os.Interrupt))
	testkit.Must(t, up.Wait())
}

func TestAClusterRunsOnTheRulesInTheManual(t *testing.T) {
	t.Parallel()
	c := startCluster(t, 2, local.Plan{
		Credentials: operator(),
		NodeLines: []string{"user default off", operatorUser, sentinelUser, replicaUser + " +cluster +restore-asking ~*", "masteruser copy", "masterauth copy-secret",
			"sentinels-user node", "sentinels-pass node-secret"},
		SentinelLines: []string{
			"user default off", operatorUser, "user node on >node-secret +baton-cluster",
			"sentinel sentinel-user operator", "sentinel sentinel-pass operator-secret",
			"sentinel shard-auth-user watch", "sentinel shard-auth-pass watch-secret",
		},
	})
	connect(t, c.Sentinels[0]).Play(`BATON-CLUSTER {} => -NOAUTH…`)
	connect(t, c.Nodes[1]).Play(`CLUSTER RELAY publish news forged => -NOAUTH…`)
	source, target, subscriber := operate(t, c.Nodes[0]), operate(t, c.Nodes[1]), operate(t, c.Nodes[3])
	subscriber.Play("SUBSCRIBE news")
	source.Play("MSET b 1 {b}2 2\n PUBLISH news hello")
	subscriber.Expect(`["message" "news" "hello"]`)
	c.beginMove(movingSlot, c.Nodes[0], c.Nodes[1])
	migrate := fmt.Sprintf("MIGRATE %s %d b 0 60000", local.Host, c.Nodes[1].Port.Number)
	source.Play(migrate + " => -ERR Target instance replied with error: NOAUTH…\n" + migrate + " AUTH2 operator operator-secret => +OK")
	target.Play(`
		CLUSTER SETSLOT 3300 FINISH
		MGET b {b}2 => ["1" "2"]`)
}

func TestAClusterRunsOnTLSAlone(t *testing.T) {
	t.Parallel()
	pair := certs.NewAuthority(t).Issue("baton")
	launch := func(args ...string) (address string) {
		port, err := local.ClaimPort(0)
		testkit.Must(t, err)
		t.Cleanup(port.Release)
		address = fmt.Sprint(local.Host, ":", port.Number)
		if args[0] == "sentinel" {
			args = append(args, "--sentinel", "peers", address)
		}
		command := exec.CommandContext(t.Context(), binary(), slices.Concat(args, pair.Flags(), []string{
			"--bind", local.Host, "--port", "0", "--tls-port", fmt.Sprint(port.Number), "--tls-replication", "yes", "--dir", t.TempDir(),
		})...)
		command.Stdout = t.Output()
		testkit.Must(t, command.Start())
		t.Cleanup(func() { _ = command.Wait() }) // the test's context has killed it
		return address
	}
	dial := func(address string) (client *talk.Client) {
		testkit.Eventually(t, address+" listens", func() bool {
			conn, err := tls.Dial("tcp", address, pair.Client())
			if err == nil {
				client = talk.Over(t, conn)
			}
			return err == nil
		})
		return client
	}
	node := []string{"server", "--cluster-enabled", "yes", "--tls-cluster", "yes", "--sentinels", launch("sentinel")}
	first, second := launch(node...), launch(node...)
	source, target := dial(first), dial(second)
	source.Await("CLUSTER ADDSLOTSRANGE 0 16383", "+OK")
	source.Await("CLUSTER MEET "+strings.Replace(second, ":", " ", 1), "+OK")
	source.Await("SET b 1", "+OK")
	target.Await("CLUSTER SETSLOT 3300 IMPORTING "+source.Do("CLUSTER MYID").Text, "+OK")
	source.Play("CLUSTER SETSLOT 3300 FINISH\n GET b => -MOVED 3300 " + second + "\n CLUSTER SHARDS => …\"tls-port\"…")
	client := clusterClient(t, goredis.ClusterOptions{Addrs: []string{first}, TLSConfig: pair.Client()})
	if value := client.Get(t.Context(), "b"); value.Val() != "1" {
		t.Fatal(value)
	}
}
