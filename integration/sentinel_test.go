package integration

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"baton/internal/local"
	"baton/internal/testkit"
	"baton/internal/testkit/talk"
)

func TestEverySentinelAnswersAndAnnouncesAFailover(t *testing.T) {
	t.Parallel()
	group := startGroup(t, local.Plan{})
	old := group.Nodes[0]
	var listeners []*talk.Client
	for i, sentinel := range group.Sentinels {
		connect(t, sentinel).Play(fmt.Sprintf(`
			SENTINEL GET-MASTER-ADDR-BY-NAME mymaster => ["127.0.0.1" "%d"]
			SENTINEL MASTERS => [["name" "mymaster" …]]
			SENTINEL REPLICAS mymaster => [[…"flags" "slave"…] […"flags" "slave"…]]
			SENTINEL SLAVES mymaster => [[…] […]]
			SENTINEL SENTINELS mymaster => [[…"flags" "sentinel"…] […"flags" "sentinel"…]]
			SENTINEL CKQUORUM mymaster => +OK 3 usable Sentinels…
			SENTINEL MYID => "…"
			SENTINEL SET mymaster failover-timeout 5000%d => +OK
			SENTINEL RESET nothing* => 0`, old.Port.Number, i))
		connect(t, group.Sentinels[(i+1)%3]).Await("SENTINEL MASTER mymaster", fmt.Sprintf(`…"failover-timeout" "5000%d"…`, i))
		listener := connect(t, sentinel)
		listener.Play("SUBSCRIBE +switch-master")
		listeners = append(listeners, listener)
	}
	old.Kill()
	primary := awaitNewPrimary(t, group, old)
	for _, listener := range listeners {
		listener.Expect(fmt.Sprintf(`["message" "+switch-master" "mymaster 127.0.0.1 %d 127.0.0.1 %d"]`, old.Port.Number, primary.Port.Number))
	}
	start(t, old)
	testkit.Must(t, group.AwaitWhole(patiently(t)))
	connect(t, old).Play("REPLICAOF NO ONE => -ERR this node is managed by sentinels…")
}

func TestAnySentinelAddsAndRemovesAGroup(t *testing.T) {
	t.Parallel()
	group, other := startGroup(t, local.Plan{Nodes: 1}), startServer(t, baton())
	for i, sentinel := range group.Sentinels {
		asked, next := connect(t, sentinel), connect(t, group.Sentinels[(i+1)%3])
		asked.Play(fmt.Sprintf("SENTINEL MONITOR other 127.0.0.1 %d 2 => +OK", other.Port.Number))
		awaitField(t, other, "baton_group", "other")
		next.Await("SENTINEL GET-MASTER-ADDR-BY-NAME other", fmt.Sprintf(`["127.0.0.1" "%d"]`, other.Port.Number))
		asked.Play("SENTINEL REMOVE other => +OK")
		next.Await("SENTINEL MASTER other", "-ERR No such master with that name")
		awaitField(t, other, "baton_group", "")
	}
}

func TestSentinelsComeBackWithTheirStateAndNeverWriteTheirFiles(t *testing.T) {
	t.Parallel()
	group := startGroup(t, local.Plan{})
	file, err := os.ReadFile(group.Sentinels[0].ConfigPath())
	testkit.Must(t, err)
	id := connect(t, group.Sentinels[0]).Do("SENTINEL MYID").String()
	writer := startWriter(t, failoverClient(t, group.SentinelAddresses()), true)
	group.Nodes[0].Kill()
	second := awaitNewPrimary(t, group, group.Nodes[0])
	writer.awaitMore()
	for _, sentinel := range group.Sentinels {
		sentinel.Kill()
	}
	writer.awaitMore()
	// Their files still name the first primary, which is down.
	for _, sentinel := range group.Sentinels {
		start(t, sentinel)
	}
	first := connect(t, group.Sentinels[0])
	first.Play("SENTINEL MYID => " + id)
	first.Await("SENTINEL GET-MASTER-ADDR-BY-NAME mymaster", fmt.Sprintf(`[… "%d"]`, second.Port.Number))
	start(t, group.Nodes[0])
	testkit.Must(t, group.AwaitWhole(patiently(t)))
	second.Kill()
	third := awaitNewPrimary(t, group, second)
	writer.awaitMore()
	writer.expectAllAt(third.Address())
	if now, err := os.ReadFile(group.Sentinels[0].ConfigPath()); err != nil || !bytes.Equal(now, file) {
		t.Fatalf("the config file is now %q, %v", now, err)
	}
}

func TestASwitchoverLosesNoAnsweredWriteAndNeedsNoFullSync(t *testing.T) {
	t.Parallel()
	group := startGroup(t, local.Plan{})
	ways := []func(*local.Process){
		func(primary *local.Process) { connect(t, primary).Await("FAILOVER", "+OK") },
		func(primary *local.Process) { primary.Signal(syscall.SIGTERM) },
	}
	for _, sentinel := range group.Sentinels {
		ways = slices.Insert(ways, 0, func(*local.Process) { connect(t, sentinel).Await("SENTINEL FAILOVER mymaster", "+OK") })
	}
	primary := group.Nodes[0]
	for _, switchOver := range ways {
		testkit.Must(t, group.AwaitWhole(patiently(t)))
		old := primary
		others := slices.DeleteFunc(slices.Clone(group.Nodes), func(node *local.Process) bool { return node == old })
		syncs := fullSyncs(t, others)
		writer := startWriter(t, directClient(t, old), false)
		switchOver(old)
		primary = awaitNewPrimary(t, group, old)
		writer.expectAllAt(primary.Address())
		testkit.Eventually(t, "the others follow", func() bool { return field(t, primary, "connected_slaves") != "0" })
		if now := fullSyncs(t, others); now != syncs {
			t.Fatalf("%d full syncs", now-syncs)
		}
	}
}

func TestMalformedRequestsCloseOnlyTheirConnection(t *testing.T) {
	t.Parallel()
	group := startGroup(t, local.Plan{Nodes: 1, Sentinels: 1})
	for _, process := range group.All() {
		for request, want := range map[string]string{
			"*1\r\n$-2\r\n":                  "invalid bulk length",
			"*1\r\n$9223372036854775807\r\n": "invalid bulk length",
			"*99999999999\r\n":               "invalid multibulk length",
			"*1\r\nPING\r\n":                 "expected '$', got 'P'",
			"PING \"open\r\n":                "unbalanced quotes in request",
			strings.Repeat("x", 70_000):      "too big inline request",
		} {
			client := connect(t, process)
			client.SendRaw("PING\r\n" + request)
			client.Expect("+PONG", "-ERR Protocol error: "+want)
			client.ExpectClosed()
		}
	}
}
