package integration

import (
	"fmt"
	"io"
	"strings"
	"testing"

	"baton/internal/local"
	"baton/internal/testkit"
	"baton/internal/testkit/talk"
)

// forServerAndSentinel runs a test against each, started from the same lines.
func forServerAndSentinel(t *testing.T, lines string, test func(*testing.T, *local.Process)) {
	t.Parallel()
	for name, program := range map[string][]string{"server": baton().Server, "sentinel": baton().Sentinel} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, start(t, prepare(t, program, lines)))
		})
	}
}

// underUlimit makes a command line run with the shell's limits, such as "-n 100".
func underUlimit(program []string, limits ...string) []string {
	return append([]string{"sh", "-c", "ulimit " + strings.Join(limits, " && ulimit ") + ` && exec "$@"`, "sh"}, program...)
}

// expectCutOff sends without reading until the connection is closed.
func expectCutOff(t *testing.T, client *talk.Client, request string) {
	t.Helper()
	requests := []byte(strings.Repeat(request, 1+(256<<10)/len(request)))
	testkit.Eventually(t, "the connection is closed", func() bool {
		_, err := client.Conn.Write(requests)
		return err != nil
	})
}

func expectRefusals(t *testing.T, process *local.Process, refusals map[string]string) {
	t.Helper()
	for request, refusal := range refusals {
		client := connect(t, process)
		client.SendRaw(request)
		client.Expect("-ERR Protocol error: " + refusal)
		client.ExpectClosed()
	}
}

func TestOversizedRequestsAreRefused(t *testing.T) {
	forServerAndSentinel(t, "proto-max-bulk-len 1mb\nclient-query-buffer-limit 2mb", func(t *testing.T, process *local.Process) {
		expectRefusals(t, process, map[string]string{
			"*1\r\n$1048577\r\n":        "invalid bulk length",
			"*2147483648\r\n":           "invalid multibulk length",
			strings.Repeat("x", 65_537): "too big inline request",
		})
		endless := connect(t, process)
		endless.SendRaw("*2147483647\r\n")
		expectCutOff(t, endless, "$1\r\nx\r\n")
		connect(t, process).Play("PING " + strings.Repeat("x", 1<<20))
	})
}

func TestLimitsAreTighterBeforeAuth(t *testing.T) {
	t.Parallel()
	for _, program := range [][]string{baton().Server, baton().Sentinel} {
		process := prepare(t, program, "requirepass secret")
		process.Credentials.Password = "secret"
		expectRefusals(t, start(t, process), map[string]string{
			"*11\r\n":          "unauthenticated multibulk length",
			"*1\r\n$16385\r\n": "unauthenticated bulk length",
		})
		expectCutOff(t, talk.Dial(t, process.Address()), "PING\r\n")
		client, long := talk.Dial(t, process.Address()), strings.Repeat("x", 300_000)
		client.Send("AUTH secret", "INFO 1 2 3 4 5 6 7 8 9 10", "PING "+long)
		client.Expect("+OK", `""`, `"`+long+`"`)
	}
}

func TestAClientThatReadsTooLittleIsCutOff(t *testing.T) {
	const lines = "client-output-buffer-limit normal 100kb 0 0 pubsub 0 64kb 1\nproto-max-bulk-len 32mb\nclient-query-buffer-limit 32mb"
	forServerAndSentinel(t, lines, func(t *testing.T, process *local.Process) {
		expectCutOff(t, connect(t, process), "PING "+strings.Repeat("x", 1000)+"\r\n")

		greedy := connect(t, process)
		greedy.Send("COMMAND INFO" + strings.Repeat(" client", 500))
		greedy.ExpectClosed()

		// This is more than the sockets hold. Silence follows, in which the soft limit's time runs out.
		subscriber := connect(t, process)
		subscriber.Play("SUBSCRIBE c")
		testkit.Must(t, subscriber.Conn.Send("PING", strings.Repeat("x", 16<<20)))
		awaitField(t, process, "connected_clients", "1")
	})
}

func TestMaxClientsAndTimeout(t *testing.T) {
	forServerAndSentinel(t, "maxclients 3\ntimeout 1", func(t *testing.T, process *local.Process) {
		var subscribers []*talk.Client
		testkit.Eventually(t, "three have subscribed", func() bool {
			client := connect(t, process)
			if _, err := client.Conn.Do("SUBSCRIBE", "c"); err == nil {
				subscribers = append(subscribers, client)
			}
			return len(subscribers) == 3
		})
		connect(t, process).Expect("-ERR max number of clients reached")
		subscribers[2].Play("UNSUBSCRIBE")
		subscribers[2].ExpectClosed()
		subscribers[0].Play(`PING => ["pong" ""]`)
	})
}

func TestAMillionCommandsMayComeBeforeTheFirstRead(t *testing.T) {
	forServerAndSentinel(t, "", func(t *testing.T, process *local.Process) {
		const reply = "$8\r\n12345678\r\n"
		client := connect(t, process)
		client.SendRaw(strings.Repeat("*2\r\n$4\r\nPING\r\n$8\r\n12345678\r\n", million) + "QUIT\r\n")
		if replies, err := io.ReadAll(client.Conn); string(replies) != strings.Repeat(reply, million)+"+OK\r\n" {
			t.Fatalf("got %d replies and %v", len(replies)/len(reply), err)
		}
	})
}

func TestRunningOutOfDescriptorsStopsNothing(t *testing.T) {
	t.Parallel()
	const descriptors = 100
	node := start(t, prepare(t, underUlimit(baton().Server, fmt.Sprint("-n ", descriptors)), "appendonly yes"))
	sentinel := start(t, prepare(t, underUlimit(baton().Sentinel, fmt.Sprint("-n ", descriptors))))
	watched := startServer(t, baton())
	for process, work := range map[*local.Process]func(*talk.Client){
		node: func(client *talk.Client) {
			client.Play("SET k v\n SAVE => +OK\n CONFIG REWRITE => +OK")
			client.Await("BGREWRITEAOF", "+…")
			client.AwaitField("aof_rewrite_in_progress", "0")
			client.ExpectField("aof_last_bgrewrite_status", "ok")
			if refused := client.Number("rejected_connections"); refused < descriptors {
				t.Errorf("%d connections were refused", refused)
			}
		},
		sentinel: func(client *talk.Client) {
			client.Await(fmt.Sprintf("SENTINEL MONITOR main %s %d 1", local.Host, watched.Port.Number), "+OK")
			client.Await("SENTINEL MASTER main", `…"runid" "`+field(t, watched, "run_id")+`"…`)
		},
	} {
		first, crowd := connect(t, process), make([]*talk.Client, 2*descriptors)
		for i := range crowd {
			crowd[i] = connect(t, process)
		}
		crowd[len(crowd)-1].Expect("-ERR max number of clients reached")
		work(first)
		for _, client := range crowd {
			client.Conn.Close()
		}
		awaitField(t, process, "connected_clients", "2")
	}
}
