package server

import (
	"fmt"
	"net"
	"strings"
	"testing"

	"baton/internal/local"
	"baton/internal/testkit"
	"baton/internal/testkit/talk"
	"baton/internal/vfs"
)

func TestProtocolsAndDatabases(t *testing.T) {
	t.Parallel()
	n := launch(t, "")
	n.SendRaw("SET a \"b c\"\r\n\r\nGET a\n")
	n.Expect("+OK", `"b c"`)
	n.Play(`
		SELECT 15 => +OK
		GET a => nil
		SELECT 16 => -ERR DB index is out of range
		HELLO 4 => -NOPROTO unsupported protocol version
		HELLO 3 AUTH default x SETNAME me => {"server" "redis" "version" "7.2.0" "proto" 3 "id" 1 "mode" "standalone" "role" "master" "modules" []}
		CONFIG GET port => {"port" "…"}
		CLIENT SETINFO lib-name x
		CLIENT INFO => =txt:id=1 addr=… name=me … db=15 … cmd=client|info user=default redir=-1 resp=3 lib-name=x…
		CLIENT SETNAME "a b" => -ERR Client names cannot contain…
		"no\r\nsuch" => -ERR unknown command 'no  such'…
		RESET => +RESET
		GET a => "b c"
		CLIENT GETNAME => nil
		ROLE => ["master" 0 []]
		QUIT => +OK`)
	n.ExpectClosed()
}

func TestClientReplyOffAndSkip(t *testing.T) {
	t.Parallel()
	n := launch(t, "")
	n.Send("CLIENT REPLY SKIP", "INCR n", "INCR n", "CLIENT REPLY OFF", "INCR n", "SUBSCRIBE c", "RESET", "GET n")
	n.Expect("2", `["subscribe" "c" 1]`, "+RESET", `"3"`)
}

func TestALongPipelineIsAnsweredWholeAfterAHalfClose(t *testing.T) {
	t.Parallel()
	n := launch(t, "")
	const count = 20_000
	value := strings.Repeat("v", 500)
	n.Play("SET k " + value)
	n.SendRaw(strings.Repeat("GET k\r\n", count))
	testkit.Must(t, n.Conn.Conn.(*net.TCPConn).CloseWrite())
	for range count {
		if reply := n.Receive(); reply.Text != value {
			t.Fatal(reply)
		}
	}
	n.ExpectClosed()
}

func TestLimitsCloseOnlyTheOffender(t *testing.T) {
	t.Parallel()
	n := launch(t, "--maxclients 2 --client-query-buffer-limit 1mb --proto-max-bulk-len 2mb")
	second := n.dial()
	second.Play("PING")
	third := n.dial()
	third.Expect("-ERR max number of clients reached")
	third.ExpectClosed()

	second.SendRaw("*1\r\n$3000000\r\n")
	second.Expect("-ERR Protocol error: invalid bulk length")
	second.ExpectClosed()

	greedy := n.dial()
	_, _ = greedy.Conn.Write([]byte("*1\r\n$2000000\r\n" + strings.Repeat("x", 1_900_000))) // it may be cut short
	greedy.ExpectClosed()
	n.ExpectField("client_query_buffer_limit_disconnections", "1")

	n.Play(`CONFIG SET client-output-buffer-limit "normal 100000 0 0"
		SETRANGE big 200000 x`)
	reader := n.dial()
	reader.Send("GET big")
	reader.ExpectClosed()
	n.ExpectField("client_output_buffer_limit_disconnections", "1")
}

func TestIdleClientsAreClosedUnlessTheyWait(t *testing.T) {
	t.Parallel()
	n := launch(t, "")
	blocked := n.block("BLPOP q 0")
	n.Play("CONFIG SET timeout 1")
	n.ExpectClosed()
	n.dial().Play("LPUSH q job")
	blocked.Expect(`["q" "job"]`)
}

func TestClientKill(t *testing.T) {
	t.Parallel()
	n := launch(t, "")
	subscriber, other := n.dial(), n.dial()
	subscriber.Play("SUBSCRIBE c")
	other.Play("PING")
	n.Play(`
		CLIENT KILL 127.0.0.1:1 => -ERR No such client
		CLIENT KILL TYPE pubsub => 1
		CLIENT KILL ADDR ` + other.Conn.LocalAddr().String() + ` => 1
		CLIENT KILL TYPE normal => 0
		CLIENT KILL TYPE normal SKIPME no => 1`)
	for _, client := range []*talk.Client{subscriber, other, n.Client} {
		client.ExpectClosed()
	}
}

func TestTwoServersCannotShareAFolder(t *testing.T) {
	t.Parallel()
	if _, err := tryLaunch(t, vfs.OS{}, launch(t, "").dir, ""); err == nil || !strings.Contains(err.Error(), "in use") {
		t.Fatalf("got %v", err)
	}
}

func TestConfigSetMovesThePort(t *testing.T) {
	t.Parallel()
	n, taken := launch(t, "--bind 127.0.0.1"), launch(t, "")
	port, err := local.ClaimPort(0)
	testkit.Must(t, err)
	defer port.Release()
	n.Play(fmt.Sprintf(`
		CONFIG SET port %d => -ERR CONFIG SET failed…
		CONFIG SET port %d => +OK
		CONFIG SET dir /tmp => -ERR CONFIG SET failed…protected…`, taken.port, port.Number))
	talk.Dial(t, fmt.Sprintf("127.0.0.1:%d", port.Number)).Play("PING => +PONG")
}

func TestStatisticsSlowLogAndMonitor(t *testing.T) {
	t.Parallel()
	n := launch(t, "--slowlog-log-slower-than 0 --latency-monitor-threshold 1")
	monitor := n.dial()
	monitor.Play("MONITOR => +OK")
	n.Play(`
		SET a b
		SLOWLOG GET 1 => [[… ["SET" "a" "b"] "127.0.0.1:…" ""]]
		EVAL "return redis.call('incr', 'a')" 0 => -ERR value is not an integer…
		GET => -ERR wrong number of arguments for 'get' command
		DEBUG SLEEP 0.002
		LATENCY LATEST => …["command" …`)
	monitor.Expect(`+… [0 127.0.0.1:…] "SET" "a" "b"`, `+…"EVAL"…`, `+… [0 lua] "incr" "a"`)
	n.ExpectField("cmdstat_incr", "calls=1,…,rejected_calls=0,failed_calls=1")
	n.ExpectField("cmdstat_get", "calls=0,…,rejected_calls=1,failed_calls=0")
	n.ExpectField("errorstat_ERR", "count=2")
	n.ExpectField("db0", "keys=1,expires=0,avg_ttl=0")
	n.Play("CONFIG RESETSTAT")
	n.ExpectField("total_error_replies", "0")
}
