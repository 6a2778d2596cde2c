package server

import (
	"slices"
	"strconv"
	"sync"
	"testing"

	"baton/internal/testkit/talk"
)

func TestFirstBlockedIsFirstServedOverSeveralKeys(t *testing.T) {
	t.Parallel()
	n := launch(t, "")
	tap := n.tap()
	first, second, third := n.block("BLPOP a b b 0"), n.block("BRPOP b 0"), n.block("BLMPOP 0 2 c b LEFT COUNT 5")
	n.Play("RPUSH b 1 2 3 4 => 4\n EXISTS b => 0")
	first.Expect(`["b" "1"]`)
	second.Expect(`["b" "4"]`)
	third.Expect(`["b" ["2" "3"]]`)
	expectStream(tap, "SELECT 0\n RPUSH b 1 2 3 4\n LPOP b\n RPOP b\n LPOP b 2")
	n.ExpectField("total_blocking_keys", "0")
}

func TestWaitersWakeAfterTheWholeTransactionAndInChains(t *testing.T) {
	t.Parallel()
	n := launch(t, "")
	last, middle, first := n.block("BLPOP c 0"), n.block("BRPOPLPUSH b c 0"), n.block("BLMOVE a b LEFT LEFT 0")
	n.Play("MULTI\n LPUSH a gone\n DEL a\n SET a string\n EXEC")
	n.Play(`EVAL "redis.call('del', 'a'); redis.call('lpush', 'a', 'job'); return redis.call('llen', 'a')" 0 => 1`)
	first.Expect(`"job"`)
	middle.Expect(`"job"`)
	last.Expect(`["c" "job"]`)
}

func TestOtherWaysOfFillingAKeyWakeItsWaiters(t *testing.T) {
	t.Parallel()
	for _, script := range []string{
		"ZADD other 1 m\n RENAME other z",
		"ZADD other 1 m\n COPY other z",
		"SELECT 1\n ZADD z 1 m\n SWAPDB 0 1",
		"SELECT 1\n ZADD z 1 m\n MOVE z 0",
	} {
		n := launch(t, "")
		waiter := n.block("BZPOPMIN z 0")
		n.Play(script)
		waiter.Expect(`["z" "m" "1"]`)
	}
	n := launch(t, "")
	n.Play("RPUSH other job")
	waiter := n.block("BLPOP q 0")
	n.Play("RESTORE q 0 " + quote(n.Do("DUMP other").Text))
	waiter.Expect(`["q" "job"]`)
}

func TestStreamReadersWakeForEntriesAndForLoss(t *testing.T) {
	t.Parallel()
	n := launch(t, "")
	n.Play("XGROUP CREATE s g $ MKSTREAM")
	reader, first, second := n.block("XREAD BLOCK 0 STREAMS s $"), n.block("XREADGROUP GROUP g a BLOCK 0 STREAMS s >"), n.block("XREADGROUP GROUP g b BLOCK 0 STREAMS s >")
	n.Play("XADD s 1-1 f v")
	reader.Expect(`[["s" [["1-1" ["f" "v"]]]]]`)
	first.Expect(`[["s" [["1-1" ["f" "v"]]]]]`)
	n.Play("DEL s")
	second.Expect("-UNBLOCKED…")
}

func TestTimeoutsAndClientUnblock(t *testing.T) {
	t.Parallel()
	n := launch(t, "")
	n.Play("BLPOP q 0.01 => nil\n MULTI\n BLPOP q 0\n EXEC => [nil]\n CLIENT UNBLOCK 1 => 0")
	timed, failed := n.block("BLPOP q 0"), n.block("WAIT 1 0")
	n.Play("CLIENT UNBLOCK 2 => 1\n CLIENT UNBLOCK 3 ERROR => 1")
	timed.Expect("nil")
	failed.Expect("-UNBLOCKED client unblocked via CLIENT UNBLOCK")
	timed.Play("BLPOP q 0.01 => nil")
}

func TestAWaiterThatHasDisconnectedTakesNothing(t *testing.T) {
	t.Parallel()
	n := launch(t, "")
	for range 50 {
		n.block("BLPOP q 0").Conn.Close()
		n.Play(`LPUSH q job => 1
			LPOP q => "job"`)
	}
}

func TestCommandsBehindABlockedOneWaitTheirTurn(t *testing.T) {
	t.Parallel()
	n := launch(t, "")
	const count = 3 * maxBatchCommands
	waiter := n.block(append([]string{"BLPOP q 0"}, slices.Repeat([]string{"INCR n"}, count)...)...)
	waiter.Send("BLPOP q 0", "INCR n")
	n.Play("GET n => nil\n RPUSH q 1 2")
	waiter.Expect(`["q" "1"]`)
	for number := range count {
		waiter.Expect(strconv.Itoa(number + 1))
	}
	waiter.Expect(`["q" "2"]`, strconv.Itoa(count+1))
}

func TestNoWakeUpIsLostBetweenManyProducersAndConsumers(t *testing.T) {
	t.Parallel()
	n := launch(t, "")
	const pairs, jobs = 4, 300
	var working sync.WaitGroup
	for range pairs {
		producer, consumer := n.dial(), n.dial()
		working.Go(func() {
			for range jobs {
				producer.Do("LPUSH q job")
			}
		})
		working.Go(func() {
			for range jobs {
				consumer.Send("BRPOP q 0")
				consumer.Send("INCR done")
				consumer.Receive()
				consumer.Receive()
			}
		})
	}
	working.Wait()
	n.Play(`GET done => "` + strconv.Itoa(pairs*jobs) + `"`)
}

func TestDemotionReleasesWaiters(t *testing.T) {
	t.Parallel()
	n := launch(t, "")
	popping, waiting := n.block("BLPOP q 0", "SET a 1"), n.block("WAIT 1 0")
	n.Play("REPLICAOF " + launch(t, "").hostAndPort())
	popping.Expect("-UNBLOCKED force unblock…", "-READONLY…")
	popping.ExpectClosed()
	waiting.Expect("-UNBLOCKED force unblock…")
}

func TestAnEntryWakesOneConsumerOfEachGroup(t *testing.T) {
	t.Parallel()
	n := launch(t, "")
	n.Play("XGROUP CREATE s g $ MKSTREAM\n XGROUP CREATE s h $")
	var consumers []*talk.Client
	for _, group := range []string{"g", "g", "g", "g", "h"} {
		consumers = append(consumers, n.block("XREADGROUP GROUP "+group+" c BLOCK 0 STREAMS s >"))
	}
	n.Play("CONFIG RESETSTAT\n XADD s 1-1 f v")
	consumers[0].Expect(`[["s" [["1-1" …`)
	consumers[4].Expect(`[["s" [["1-1" …`)
	// Each run looks the key up twice. Only one consumer may have run in vain.
	n.ExpectField("keyspace_hits", "6")
	n.Play("XADD s 2-1 f v\n DEL s")
	consumers[1].Expect(`[["s" [["2-1" …`)
	consumers[2].Expect("-UNBLOCKED…")
	consumers[3].Expect("-UNBLOCKED…")
	n.ExpectField("total_blocking_keys", "0")
}
