package integration

import (
	"testing"
	"time"

	"baton/internal/local"
)

// Each load writes ten times maxmemory.
func BenchmarkEviction(b *testing.B) {
	const limitMB = 64
	compare(b, 1, func(t testing.TB, programs local.Programs) figures {
		measured := figures{}
		for name, load := range map[string]string{
			"strings of 300 B":  "-P 16 -r 100000000 -n 2000000 -d 300 -t set",
			"strings of 100 KB": "-c 4 -r 100000000 -n 6400 -d 100000 -t set",
			"large hashes":      "-c 4 -r 100000000 -n 2500 eval " + fillHashScript + " 1 __rand_int__",
		} {
			node := startPinned(t, programs, "maxmemory 64mb", "maxmemory-policy allkeys-lru")
			idle := residentMB(t, node, "VmRSS")
			runLoad(t, node, load)
			measured[name+", resident over idle, % of limit"] = 100 * (residentMB(t, node, "VmRSS") - idle) / limitMB
			node.Kill()
		}
		return measured
	})
}

// fillHashScript has empty comments for spaces, since it is one word of a command line.
const fillHashScript = "for--[[]]i=1,250--[[]]do--[[]]redis.call('hset',KEYS[1],i,string.rep('v',1000))end"

func BenchmarkAMillionKeysExpire(b *testing.B) {
	compare(b, 1, func(t testing.TB, programs local.Programs) figures {
		node := startPinned(t, programs)
		client := connect(t, node)
		client.Play("DEBUG SET-ACTIVE-EXPIRE 0\n SELECT 1")
		runLoad(t, node, "-P 16 -r 2000000000 -n 1000000 --dbnum 1 set __rand_int__ value px 1")
		started := time.Now()
		worst := worstReplyDuring(t, node, func() {
			client.Play("DEBUG SET-ACTIVE-EXPIRE 1")
			client.Await("DBSIZE", "0")
		})
		return figures{"all reclaimed, ms": milliseconds(time.Since(started)), "worst reply, ms": worst}
	})
}

func BenchmarkSaveAndLoad(b *testing.B) {
	compare(b, 1, func(t testing.TB, programs local.Programs) figures {
		node := startServer(t, programs, `save ""`)
		client := connect(t, node)
		client.Play("DEBUG POPULATE 3000000 key 32")
		before := residentMB(t, node, "VmRSS")
		measured := figures{"worst reply in BGSAVE, ms": worstReplyDuring(t, node, func() {
			client.Play("BGSAVE")
			client.Await("INFO persistence", "…rdb_bgsave_in_progress:0…")
		})}
		measured["growth in BGSAVE (no child's), %"] = 100 * (residentMB(t, node, "VmHWM")/before - 1)
		started := time.Now()
		client.Play("SAVE")
		measured["save, ms"] = milliseconds(time.Since(started))
		node.Kill()
		started = time.Now()
		start(t, node)
		measured["load, ms"] = milliseconds(time.Since(started))
		return measured
	})
}

func BenchmarkFsyncAlways(b *testing.B) {
	compare(b, 3, func(t testing.TB, programs local.Programs) figures {
		return runLoad(t, startServer(t, programs, `save ""`, "appendonly yes", "appendfsync always"), "-c 50 -r 1000000 -d 32 -n 60000 -t set")
	})
}
