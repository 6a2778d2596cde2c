package server

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestEveryPolicyKeepsMemoryWithinTheLimit(t *testing.T) {
	t.Parallel()
	const limitBytes, valueBytes, count = 500_000, 2000, 800
	for _, policy := range strings.Fields("allkeys-lru allkeys-lfu allkeys-random volatile-lru volatile-lfu volatile-random volatile-ttl") {
		n := launch(t, fmt.Sprintf("--maxmemory %d --maxmemory-policy %s --maxmemory-eviction-tenacity 100", limitBytes, policy))
		replica := n.replica("")
		n.Play("SET lasting 1")
		for number := range count {
			n.Send(fmt.Sprintf("SET %d %s EX 1000", number, strings.Repeat("v", valueBytes)))
		}
		n.Expect(slices.Repeat([]string{"+OK"}, count)...)
		if used, evicted := n.Number("used_memory"), n.Number("evicted_keys"); used > limitBytes || evicted < count/2 {
			t.Fatalf("%s: %d bytes used, %d keys evicted", policy, used, evicted)
		}
		if strings.HasPrefix(policy, "volatile") {
			n.Play("EXISTS lasting => 1")
		}
		replica.AwaitSameData(n.Client)
	}
}

func TestWithoutEvictionOnlyWhatNeedsMemoryIsRefused(t *testing.T) {
	t.Parallel()
	launch(t, "").Play(`
		MSET a 1 b 2
		CONFIG SET maxmemory 1
		SET c 3 => -OOM command not allowed when used memory > 'maxmemory'.
		GET a => "1"
		DEL a => 1
		EVAL "return redis.call('set', 'c', 3)" 0 => -OOM…
		EVAL "#!lua flags=allow-oom\nreturn redis.call('set', 'c', 3)" 0 => +OK
		MULTI
		GET b => -OOM…
		EXEC => -EXECABORT…`)
}

func TestLargeCollectionsAreAccountedFor(t *testing.T) {
	t.Parallel()
	n := launch(t, "")
	empty := n.Number("used_memory")
	n.Play(`EVAL "for i = 1, 5000 do redis.call('hset', 'h', i, string.rep('v', 100)) end" 0`)
	if grown, usage := n.Number("used_memory")-empty, n.Do("MEMORY USAGE h").Int; grown < 500_000 || usage < grown {
		t.Fatalf("memory grew by %d, and the key takes %d", grown, usage)
	}
	n.Play("DEL h")
	n.ExpectField("used_memory", fmt.Sprint(empty))
}

func TestTheLargestClientGoesFirst(t *testing.T) {
	t.Parallel()
	n := launch(t, "--maxmemory-clients 300kb")
	large := n.dial()
	_, _ = large.Conn.Write([]byte("*1\r\n$900000\r\n" + strings.Repeat("x", 400_000))) // it may be cut short
	large.ExpectClosed()
	n.ExpectField("evicted_clients", "1")
}
