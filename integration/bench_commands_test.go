package integration

import (
	"crypto/sha1"
	"encoding/hex"
	"fmt"
	"maps"
	"strings"
	"testing"

	"baton/internal/local"
	"baton/internal/resp"
	"baton/internal/testkit"
)

const usualLoad = "-c 50 -r 1000000 -d 32 "

// PING does no work, so its rate is the most that the load can show.
func BenchmarkSetAndGet(b *testing.B) {
	compare(b, 5, func(t testing.TB, programs local.Programs) figures {
		return runLoad(t, startPinned(t, programs), usualLoad+"-P 16 -n 2000000 -t ping_mbulk,set,get")
	})
}

// INFO commandstats charges each command with all the time under the lock since the one before it.
func BenchmarkShareUnderTheLock(b *testing.B) {
	for _, pipeline := range []int{1, 16} {
		node := startPinned(b, baton())
		runLoad(b, node, fmt.Sprintf("%s -P %d -n %d -t set,get", usualLoad, pipeline, 100_000*pipeline))
		stats, err := connect(b, node).Conn.Do("INFO", "cpu", "commandstats")
		testkit.Must(b, err)
		fields := resp.InfoFields(stats.Text)
		var calls, lockedMicroseconds float64
		for _, name := range []string{"cmdstat_set", "cmdstat_get"} {
			parts := strings.FieldsFunc(fields[name], func(r rune) bool { return r == '=' || r == ',' })
			calls, lockedMicroseconds = calls+parseNumber(b, parts[1]), lockedMicroseconds+parseNumber(b, parts[3])
		}
		busyMicroseconds := 1e6 * (parseNumber(b, fields["used_cpu_sys"]) + parseNumber(b, fields["used_cpu_user"]))
		fmt.Printf("\npipeline %d: %.2f µs a command under the lock, of %.2f µs in all\n", pipeline, lockedMicroseconds/calls, busyMicroseconds/calls)
		node.Kill()
	}
}

func BenchmarkWithoutAPipeline(b *testing.B) {
	compare(b, 5, func(t testing.TB, programs local.Programs) figures {
		return runLoad(t, startPinned(t, programs), usualLoad+"-n 150000 -t set,get")
	})
}

func BenchmarkCollections(b *testing.B) {
	compare(b, 3, func(t testing.TB, programs local.Programs) figures {
		node := startPinned(t, programs)
		measured := runLoad(t, node, usualLoad+"-P 16 -n 1000000 -t ping_mbulk,lpush,lpop,sadd,hset,zadd")
		maps.Copy(measured, runLoad(t, node, usualLoad+"-P 16 -n 600000 xadd stream * field __rand_int__"))
		maps.Copy(measured, runLoad(t, node, usualLoad+"-P 16 -n 150000 -t lrange_100,mset"))
		maps.DeleteFunc(measured, func(name string, _ float64) bool {
			return strings.Contains(name, "needed to") || strings.Contains(name, "p99")
		})
		return measured
	})
}

const unlockScript = `if redis.call("get", KEYS[1]) == ARGV[1] then return redis.call("del", KEYS[1]) else return 0 end`

// Each lock is held by the caller's token when the run begins, so most calls delete one.
func BenchmarkUnlockScript(b *testing.B) {
	digest := sha1.Sum([]byte(unlockScript))
	compare(b, 3, func(t testing.TB, programs local.Programs) figures {
		node := startPinned(t, programs)
		_, err := connect(t, node).Conn.Do("SCRIPT", "LOAD", unlockScript)
		testkit.Must(t, err)
		runLoad(t, node, usualLoad+"-P 16 -n 2000000 set lock:__rand_int__ token")
		call := "evalsha " + hex.EncodeToString(digest[:]) + " 1 lock:__rand_int__ token"
		return figures{"EVALSHA, per second": runLoad(t, node, usualLoad+"-P 16 -n 500000 "+call)[call+", per second"]}
	})
}
