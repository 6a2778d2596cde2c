package server

import (
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"
	"testing"

	"baton/internal/resp"
	"baton/internal/testkit"
	"baton/internal/testkit/talk"
)

const everyType = `
	SET string v EX 1000
	RPUSH list a b
	SADD set a b
	HSET hash f v
	ZADD zset 1.5 a
	XADD stream 1-1 f v
	XGROUP CREATE stream g 0
	XREADGROUP GROUP g c STREAMS stream >
	FUNCTION LOAD "#!lua name=lib\nredis.register_function{function_name='one', callback=function() return 1 end, flags={'no-writes'}}"`

// keepWriting increments a counter until it is told to stop or is refused, and returns the last answer.
func (n *node) keepWriting(padding string) (stop func() int64) {
	client, stopping, last := n.dial(), make(chan struct{}), make(chan int64)
	go func() {
		var answered int64
		for number := 0; ; number++ {
			_, _ = client.Conn.Do("SET", "key:"+strconv.Itoa(number*7919%5000), padding) // the INCR shows a refusal
			reply, err := client.Conn.Do("INCR", "counter")
			if err == nil {
				answered = reply.Int
			}
			select {
			case <-stopping:
			default:
				if err == nil {
					continue
				}
			}
			last <- answered
			return
		}
	}()
	n.Await("EXISTS counter", "1")
	return func() int64 {
		close(stopping)
		return <-last
	}
}

// mockReplica has its snapshot, and acknowledges only when the test does.
func (n *node) mockReplica() *talk.Client {
	client := n.dial()
	client.Play("REPLCONF listening-port 1\n PSYNC ? -1 => +FULLRESYNC…")
	skipSnapshot(n.t, client)
	return client
}

func TestAFullSyncUnderWritesEndsWithTheSameData(t *testing.T) {
	t.Parallel()
	n := launch(t, "")
	n.Play(everyType + "\n DEBUG POPULATE 20000\n SELECT 3\n SET elsewhere 1\n SELECT 0")
	stop := n.keepWriting("new")
	replica := n.replica("")
	chained := replica.replica("")
	stop()
	replica.AwaitSameData(n.Client)
	chained.AwaitSameData(n.Client)
	chained.Play("FCALL_RO one 0 => 1\n SET a 1 => -READONLY…\n WAIT 0 0 => -ERR WAIT cannot be used with replica…")
	replica.Play(fmt.Sprintf(`ROLE => ["slave" "127.0.0.1" %d "connected" …]`, n.port))
	n.ExpectField("sync_full", "1")
}

func TestPartialResyncAfterADroppedLinkAndAfterAPromotion(t *testing.T) {
	t.Parallel()
	n := launch(t, "")
	first, second := n.replica(""), n.replica("")
	chained := first.replica("")
	n.Play("SELECT 5\n INCR n\n WAIT 2 0\n CLIENT KILL TYPE replica => 2\n INCR n\n WAIT 2 0")
	first.Play("CLIENT KILL TYPE master => 1")
	n.Play("INCR n\n WAIT 2 0")
	n.ExpectField("sync_full", "2")

	n.Play("CLIENT PAUSE 600000 WRITE")
	first.AwaitSameData(n.Client)
	first.Play("REPLICAOF NO ONE\n INCR n")
	first.ExpectField("master_replid2", n.Field("master_replid"))
	for _, other := range []*node{n, second} {
		other.Play("REPLICAOF " + first.hostAndPort())
	}
	n.Play("CLIENT UNPAUSE")
	for _, other := range []*node{n, second, chained} {
		other.AwaitSameData(first.Client)
	}
	first.ExpectField("sync_full", "1")
	chained.Play("SELECT 5\n GET n => \"3\"")
}

func TestADivergedOrOverrunReplicaGetsASnapshot(t *testing.T) {
	t.Parallel()
	n := launch(t, "--repl-backlog-size 16kb")
	replica := n.replica("")
	replica.Play("REPLICAOF NO ONE\n SET own 1\n REPLICAOF " + n.hostAndPort())
	replica.AwaitSameData(n.Client)
	id := n.Field("master_replid")
	n.Play("SET big " + strings.Repeat("v", 200_000) + "\n WAIT 1 0\n SET small 1")
	n.dial().Play("PSYNC " + id + " 1 => +FULLRESYNC…")
	n.ExpectField("sync_partial_err", "2")
}

func TestNeitherAHugeValueNorWritesDuringASyncCauseAResyncLoop(t *testing.T) {
	t.Parallel()
	n := launch(t, "--repl-backlog-size 16kb --client-output-buffer-limit replica 64kb 32kb 1")
	replica := launch(t, "")
	// A paused replica keeps its snapshot waiting, so the writes below pile up behind it.
	replica.Play("CLIENT PAUSE 600000 WRITE\n REPLICAOF " + n.hostAndPort())
	n.awaitAcknowledgement(replica)
	for number := range 200 {
		n.Play(fmt.Sprintf("SET %d %s", number%7, strings.Repeat(strconv.Itoa(number%10), 30_000)))
	}
	testkit.Eventually(t, "the stream has spilled", func() bool { return n.Number("repl_backlog_histlen") < 200_000 })
	replica.Play("CLIENT UNPAUSE")
	replica.AwaitSameData(n.Client)
	n.Play("SET huge " + strings.Repeat("v", 8<<20) + "\n WAIT 1 0 => 1")
	replica.AwaitSameData(n.Client)
	n.ExpectField("sync_full", "1")
	n.ExpectField("sync_partial_ok", "0")
}

func TestAReplicaThatStopsReadingOrFallsSilentIsCutOff(t *testing.T) {
	t.Parallel()
	n := launch(t, "--client-output-buffer-limit replica 1mb 0 0")
	n.mockReplica()
	n.Play(strings.Repeat("SET k "+strings.Repeat("v", 1<<20)+"\n", 20))
	n.AwaitField("connected_slaves", "0")

	n.Play("DEL k\n CONFIG SET repl-timeout 2 repl-ping-replica-period 1")
	expectStream(n.mockReplica(), "PING")
	n.AwaitField("connected_slaves", "0")
}

func TestOneGetAckServesAllWhoWait(t *testing.T) {
	t.Parallel()
	n := launch(t, "")
	mock := n.mockReplica()
	n.Play("SET a 1")
	offset := n.Number("master_repl_offset")
	waiters := []*talk.Client{n.dial(), n.dial(), n.dial()}
	for _, waiter := range waiters {
		waiter.Play("GET a")
	}
	for _, waiter := range waiters {
		waiter.Send("WAIT 1 0")
	}
	n.AwaitField("blocked_clients", "3")
	n.Play("SET b 1")
	expectStream(mock, "SELECT 0\n SET a 1\n REPLCONF GETACK *\n SET b 1")
	mock.Send(fmt.Sprint("REPLCONF ACK ", offset-1))
	n.AwaitField("slave0", fmt.Sprintf("…offset=%d,…", offset-1))
	n.ExpectField("blocked_clients", "3")
	mock.Send(fmt.Sprint("REPLCONF ACK ", offset))
	for _, waiter := range waiters {
		waiter.Expect("1")
	}
	n.Play("WAIT 1 10 => 0")
}

func TestWaitNeverBlocksInATransactionNorCountsItsWrites(t *testing.T) {
	t.Parallel()
	n := launch(t, "")
	n.replica("")
	n.Play(`
		SET a 1
		WAIT 1 0 => 1
		WAIT 2 10 => 1
		WAIT 1 -1 => -ERR timeout is negative
		MULTI
		SET a 2
		WAIT 1 0
		EXEC => [+OK 0]
		EVAL "redis.call('set', 'a', 3); return redis.call('wait', 1, 0)" 0 => 0`)
}

func TestMinReplicasAndStaleData(t *testing.T) {
	t.Parallel()
	n := launch(t, "--min-replicas-to-write 1")
	n.Play("SET a 1 => -NOREPLICAS…")
	replica := n.replica("--replica-serve-stale-data no --replica-read-only no --replica-announce-ip example.test --replica-priority 7")
	n.Play("SET a 1\n WAIT 1 0")
	n.ExpectField("slave0", "ip=example.test,…")
	replica.Play("SET own 1\n GET a => \"1\"")
	replica.ExpectField("slave_priority", "7")
	testkit.Must(t, n.server.Close())
	replica.Await("GET a", "-MASTERDOWN…")
	replica.Play("CONFIG SET replica-serve-stale-data yes\n GET a => \"1\"")
}

func TestReplicasThatWaitTogetherAreAllServed(t *testing.T) {
	t.Parallel()
	n := launch(t, "--repl-diskless-sync-delay 2")
	n.Play(everyType)
	first, second := launch(t, "--replicaof "+n.hostAndPort()), launch(t, "--replicaof "+n.hostAndPort())
	first.AwaitSameData(n.Client)
	second.AwaitSameData(n.Client)
}

func TestATransactionCutByADroppedLinkIsNotApplied(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testkit.Must(t, err)
	defer listener.Close()
	id := strings.Repeat("a", 40)
	replica := launch(t, "--replicaof "+strings.Replace(listener.Addr().String(), ":", " ", 1))
	serveOnce := func(wantedOffset, answer string) {
		conn, err := listener.Accept()
		testkit.Must(t, err)
		primary := talk.Over(t, conn)
		for range 3 {
			primary.Receive()
			primary.SendRaw("+OK\r\n")
		}
		primary.Expect(`["PSYNC" "…" "` + wantedOffset + `"]`)
		primary.SendRaw(answer)
		testkit.Must(t, conn.(*net.TCPConn).CloseWrite())
	}
	entries := func(lines ...string) (stream string) {
		for _, line := range lines {
			stream += string(resp.AppendCommand(nil, strings.Fields(line)...))
		}
		return stream
	}
	emptyRDB := "REDIS0009\xff" + strings.Repeat("\x00", 8)
	before := entries("SELECT 1", "INCR n")
	serveOnce("-1", "+FULLRESYNC "+id+" 0\r\n$18\r\n"+emptyRDB+before+entries("MULTI", "INCR n", "SELECT 2"))
	serveOnce(strconv.Itoa(len(before)+1), "+CONTINUE\r\n"+entries("MULTI", "INCR n", "SELECT 2", "INCR n", "EXEC"))
	replica.AwaitField("db2", "keys=1…")
	replica.Play("SELECT 1\n GET n => \"2\"")
}

func TestFailoverLosesNoWriteAndNeedsNoSnapshot(t *testing.T) {
	t.Parallel()
	n := launch(t, "")
	n.Play("FAILOVER => -ERR FAILOVER requires connected replicas.\n SETRANGE big 1000000 x")
	target, other := n.replica(""), n.replica("")
	n.Play("FAILOVER TO 127.0.0.1 1 => -ERR FAILOVER target HOST and PORT is not a replica.")
	deaf := n.dial()
	deaf.Send(slices.Repeat([]string{"GET big"}, 30)...)
	stop := n.keepWriting("v")
	n.Play("FAILOVER TO " + target.hostAndPort() + " => +OK")
	target.AwaitField("role", "master")
	n.AwaitField("master_failover_state", "no-failover")
	target.Play(fmt.Sprintf(`GET counter => "%d"`, stop()))
	n.AwaitSameData(target.Client)
	other.AwaitSameData(target.Client)
	target.ExpectField("sync_full", "0")
	n.ExpectField("sync_full", "2")

	target.Play("FAILOVER")
	n.AwaitField("role", "master")
}

func TestAFailoverThatCannotFinishTimesOutAbortsOrIsForced(t *testing.T) {
	t.Parallel()
	n := launch(t, "")
	replica := n.replica("")
	replica.Play("CLIENT PAUSE 600000 WRITE")
	n.Play("SET a 1\n FAILOVER TIMEOUT 10\n SET a 2 => +OK\n FAILOVER\n FAILOVER => -ERR FAILOVER already in progress.")
	writer := n.block("SET a 3")
	n.ExpectField("master_failover_state", "waiting-for-sync")
	n.Play("FAILOVER ABORT => +OK\n FAILOVER ABORT => -ERR No failover in progress.")
	writer.Expect("+OK")

	n.Play("FAILOVER TO " + replica.hostAndPort() + " FORCE TIMEOUT 10")
	replica.AwaitField("role", "master")
	replica.Play("CLIENT UNPAUSE")
	n.AwaitSameData(replica.Client)
}
