package integration

import (
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"baton/internal/local"
	"baton/internal/resp"
	"baton/internal/testkit"
	"baton/internal/testkit/talk"
)

// appendSetting changes a process's config file, for its next start.
func appendSetting(t *testing.T, process *local.Process, line string) {
	file, err := os.ReadFile(process.ConfigPath())
	testkit.Must(t, err)
	testkit.Must(t, os.WriteFile(process.ConfigPath(), fmt.Appendln(file, line), 0o600))
}

// addPort ends a directive with a free port, and returns the address.
func addPort(t *testing.T, process *local.Process, directive string) string {
	port, err := local.ClaimPort(0)
	testkit.Must(t, err)
	t.Cleanup(port.Release)
	appendSetting(t, process, directive+" "+strconv.Itoa(port.Number))
	return net.JoinHostPort(local.Host, strconv.Itoa(port.Number))
}

func TestEachPortOfASentinelGivesItsOwnSidesAddresses(t *testing.T) {
	t.Parallel()
	group := prepareGroup(t, local.Plan{Nodes: 2})
	for _, process := range group.All() {
		appendSetting(t, process, "external-address "+process.Name+".invalid:1")
	}
	var external string
	for _, sentinel := range slices.Backward(group.Sentinels) {
		external = addPort(t, sentinel, "sentinel external-port")
	}
	testkit.Must(t, group.Start(patiently(t)))
	sentinel, first, second := group.Sentinels[0], group.Nodes[0], group.Nodes[1]
	outside := talk.Dial(t, external)
	outside.Play(`
		SENTINEL GET-MASTER-ADDR-BY-NAME mymaster => ["node1.invalid" "1"]
		SENTINEL MASTERS => [["name" "mymaster" "ip" "node1.invalid" "port" "1" …]]
		SENTINEL REPLICAS mymaster => [["name" "node2.invalid:1" "ip" "node2.invalid" "port" "1" …"master-host" "node1.invalid" "master-port" "1" …]]
		INFO sentinel => …,address=node1.invalid:1,…`)
	outside.Await("SENTINEL SENTINELS mymaster", `[[…"ip" "sentinel….invalid" "port" "1" …] […"ip" "sentinel….invalid" "port" "1" …]]`)
	connect(t, sentinel).Play(fmt.Sprintf(`SENTINEL GET-MASTER-ADDR-BY-NAME mymaster => ["127.0.0.1" "%d"]`, first.Port.Number))

	inside := connect(t, sentinel)
	inside.Play("PSUBSCRIBE *")
	outside.Play("PSUBSCRIBE *")
	first.Kill()
	expectEventsUpTo(t, outside, "mymaster node1.invalid 1 node2.invalid 1", local.Host)
	expectEventsUpTo(t, inside, fmt.Sprintf("mymaster 127.0.0.1 %d 127.0.0.1 %d", first.Port.Number, second.Port.Number), ".invalid")

	// The record follows a change, and speaks for a node that this run of the sentinel has never heard.
	connect(t, second).Play("CONFIG SET external-address [2001:db8::2]:2 => +OK")
	testkit.Eventually(t, "the record has the new address", func() bool {
		state, _ := os.ReadFile(second.Dir + "/baton-node.json")
		return strings.Contains(string(state), "2001:db8::2")
	})
	stop(t, sentinel)
	start(t, sentinel)
	outside = talk.Dial(t, external)
	outside.Await("SENTINEL GET-MASTER-ADDR-BY-NAME mymaster", `["2001:db8::2" "2"]`)
	outside.Play(`SENTINEL REPLICAS mymaster => [["name" "node1.invalid:1" …]]`)
}

// expectEventsUpTo reads events until a +switch-master, and refuses any that names the other side's host.
func expectEventsUpTo(t *testing.T, subscriber *talk.Client, wantedSwitch, otherHost string) {
	t.Helper()
	for {
		event := subscriber.Receive()
		channel, payload := event.Items[2].Text, event.Items[3].Text
		if strings.Contains(payload, otherHost) || (channel == "+switch-master" && payload != wantedSwitch) {
			t.Fatalf("%s %s", channel, payload)
		}
		if channel == "+switch-master" {
			return
		}
	}
}

func startWithPrimaryPort(t *testing.T, plan local.Plan) (group *local.Group, port string) {
	plan.Sentinels = 1
	group = prepareGroup(t, plan)
	port = addPort(t, group.Sentinels[0], "sentinel primary-port mymaster")
	testkit.Must(t, group.Start(patiently(t)))
	return group, port
}

func TestThePrimaryPortAnswersEveryAppliedWriteBeforeItClosesAtASwitch(t *testing.T) {
	t.Parallel()
	group, port := startWithPrimaryPort(t, local.Plan{})
	for range 3 {
		testkit.Must(t, group.AwaitWhole(patiently(t)))
		client, err := resp.Dial(t.Context(), port, testkit.Patience)
		testkit.Must(t, err)
		answered := make(chan int64)
		go func() {
			defer client.Close()
			var last int64
			for reply, err := client.Do("INCR", "n"); err == nil; reply, err = client.Do("INCR", "n") {
				last = reply.Int
			}
			answered <- last
		}()
		idle := talk.Dial(t, port)
		before := idle.Do("GET n").String()
		testkit.Eventually(t, "writes flow", func() bool { return idle.Do("GET n").String() != before })
		connect(t, group.Sentinels[0]).Await("SENTINEL FAILOVER mymaster", "+OK")
		idle.ExpectClosed()
		talk.Dial(t, port).Play(fmt.Sprintf(`INCRBY n 0 => %d`, <-answered))
	}
}

func TestThePrimaryPortLeavesAFrozenPrimary(t *testing.T) {
	t.Parallel()
	group, port := startWithPrimaryPort(t, local.Plan{DownAfter: time.Second})
	blocked := talk.Dial(t, port)
	pid := blocked.Number("process_id")
	frozen := group.Nodes[slices.IndexFunc(group.Nodes, func(node *local.Process) bool { return int64(node.PID()) == pid })]
	blocked.Send("BLPOP jobs 0")
	frozen.Signal(syscall.SIGSTOP)
	blocked.ExpectClosed()
	primary := awaitNewPrimary(t, group, frozen)
	talk.Dial(t, port).ExpectField("process_id", strconv.Itoa(primary.PID()))
}

func TestThePrimaryPortPassesOnAHalfCloseAndSaysWhenThereIsNoPrimary(t *testing.T) {
	t.Parallel()
	group, port := startWithPrimaryPort(t, local.Plan{Nodes: 1})
	conn, err := net.Dial("tcp", port)
	testkit.Must(t, err)
	defer conn.Close()
	const commands = 10_000
	_, err = io.WriteString(conn, strings.Repeat("SET k v\r\n", commands))
	testkit.Must(t, err)
	testkit.Must(t, conn.(*net.TCPConn).CloseWrite())
	if replies, err := io.ReadAll(conn); string(replies) != strings.Repeat("+OK\r\n", commands) {
		t.Fatalf("%d bytes of replies, %v", len(replies), err)
	}
	group.Nodes[0].Kill()
	late := talk.Dial(t, port)
	late.Play("SET k v => -MASTERDOWN …group mymaster…")
	late.ExpectClosed()
}

func TestASentinelRefusesToStartWithAnUnusableExtraPort(t *testing.T) {
	t.Parallel()
	taken := strconv.Itoa(startServer(t, baton()).Port.Number)
	for line, want := range map[string]string{
		"sentinel external-port " + taken:        "sentinel external-port",
		"sentinel primary-port main " + taken:    "sentinel primary-port",
		"sentinel primary-port main 70000":       "between 0 and 65535",
		"sentinel primary-port other 7000":       "no `sentinel monitor` line names this group",
		"external-address example.invalid:26379": "`sentinel external-port`, which is not set",
		"external-address example.invalid":       "is not HOST:PORT",
		`external-address "two words:1"`:         "is not a host name",
	} {
		sentinel := prepare(t, baton().Sentinel, "sentinel monitor main 127.0.0.1 "+taken+" 1", line)
		if err := sentinel.Start(patiently(t)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", line, err, want)
		}
	}
}
