package integration

import (
	"bufio"
	"context"
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"baton/internal/local"
	"baton/internal/resp"
	"baton/internal/testkit"
	"baton/internal/testkit/talk"
)

const (
	million = 1_000_000
	// setString makes a key of 16 bytes with a value of 32.
	setString = "SET key:# value:#:0123456789abc"
	// settleTime is how long a server is given to return memory.
	settleTime = 30 * time.Second
)

// sendNumbered sends a command count times without replies. Each # in it becomes the number, in twelve digits.
func sendNumbered(t testing.TB, node *local.Process, line string, count int, number func(int) int) {
	const digits = "############"
	request := resp.AppendCommand(nil, strings.Fields(strings.ReplaceAll(line, "#", digits))...)
	parts, client := strings.Split(string(request), digits), connect(t, node)
	defer client.Conn.Close()
	client.Send("CLIENT REPLY OFF")
	client.Conn.Timeout = 0
	pipeline := bufio.NewWriterSize(client.Conn, 64<<10)
	for i := range count {
		_, err := pipeline.WriteString(strings.Join(parts, strconv.Itoa(1e12 + number(i))[1:]))
		testkit.Must(t, err)
	}
	testkit.Must(t, pipeline.Flush())
	client.Play("CLIENT REPLY ON => +OK\n INFO errorstats => \"# Errorstats\\r\\n\"")
}

func inOrder(i int) int { return i }

// nineInTen leaves out every tenth number.
func nineInTen(i int) int { return i + i/9 + 1 }

// settledMB returns the resident memory once it is down to the goal, or else after settleTime.
func settledMB(t testing.TB, node *local.Process, goalMB float64) float64 {
	ctx, cancel := context.WithTimeout(t.Context(), settleTime)
	defer cancel()
	_ = local.Await(ctx, func() bool { return residentMB(t, node, "VmRSS") <= goalMB }) // the figure tells
	return residentMB(t, node, "VmRSS")
}

func BenchmarkMemoryAtItsPeak(b *testing.B) {
	compare(b, 1, func(t testing.TB, programs local.Programs) figures {
		measured := figures{}
		for _, load := range []struct {
			name, line string
			count      int
		}{
			{"3M strings", setString, 3 * million},
			{"3M strings with expiry times", setString + " EX 100000", 3 * million},
			{"1M hashes of 4 fields", "HSET key:# name user:# mail #@example.com visits 17 plan free", million},
			{"a sorted set of 1M", "ZADD key #.5 member:#", million},
			{"a list of 1M", "RPUSH key value:#:0123456789abc", million},
			{"a set of 1M", "SADD key member:#", million},
			{"a hash of 1M", "HSET key field:# value:#", million},
		} {
			node := startServer(t, programs, `save ""`)
			idle := residentMB(t, node, "VmRSS")
			sendNumbered(t, node, load.line, load.count, func(i int) int { return i * 7919 % load.count })
			measured[load.name+", MB"] = residentMB(t, node, "VmHWM")
			measured[load.name+", MB above idle"] = measured[load.name+", MB"] - idle
			node.Kill()
		}
		return measured
	})
}

func BenchmarkMemoryAndCostAsKeysGrow(b *testing.B) {
	compare(b, 1, func(t testing.TB, programs local.Programs) figures {
		node, measured, keys := startServer(t, programs, `save ""`), figures{}, 0
		client, idle := connect(t, node), residentMB(t, node, "VmRSS")
		for _, millions := range []int{1, 2, 3, 5, 7, 10} {
			name, first := fmt.Sprintf(" at %2dM keys", millions), keys
			keys = millions * million
			measured["CPU ns per new key"+name] = million / float64(keys-first) * cpuMilliseconds(t, client, func() {
				sendNumbered(t, node, setString, keys-first, func(i int) int { return first + i })
			})
			measured["bytes per key"+name] = (residentMB(t, node, "VmRSS") - idle) * (1 << 20) / float64(keys)
			measured["CPU ns per GET"+name] = cpuMilliseconds(t, client, func() {
				sendNumbered(t, node, "GET key:#", million, func(int) int { return rand.IntN(keys) })
			})
		}
		return measured
	})
}

func BenchmarkMemoryOfIdleConnections(b *testing.B) {
	const connections = 10_000
	compare(b, 1, func(t testing.TB, programs local.Programs) figures {
		measured := figures{}
		for name, lines := range map[string][]string{
			"after a PING": {"PING"},
			"after a pipeline, a large value and a script": append(strings.Split(strings.Repeat("GET small;", 200), ";")[:200],
				"SET large "+strings.Repeat("v", 50_000), "GET large", `EVAL "return redis.call('get', 'small')" 0`),
		} {
			node := startServer(t, programs, `save ""`, "maxclients 11000")
			before, clients := residentMB(t, node, "VmRSS"), make([]*talk.Client, connections)
			for i := range clients {
				clients[i] = connect(t, node)
				clients[i].Send(lines...)
				for range lines {
					testkit.Must(t, clients[i].Receive().Err())
				}
			}
			measured["KB each "+name] = (settledMB(t, node, before) - before) * 1024 / connections
			node.Kill()
			for _, client := range clients {
				client.Conn.Close()
			}
		}
		return measured
	})
}

func BenchmarkMemoryAfterDeleting(b *testing.B) {
	compare(b, 1, func(t testing.TB, programs local.Programs) figures {
		measured := figures{}
		for _, load := range []struct {
			name, line string
			count      int
		}{
			{"3M strings", setString, 3 * million},
			{"3,000 strings of 100 KB", "SET key:# " + strings.Repeat("v", 100_000), 3000},
			{"20,000 sets of 600", strings.Replace(strings.Join(spread("SADD key member:#", 600), " "), "key", "key:#", 1), 20_000},
		} {
			node := startServer(t, programs, `save ""`)
			sendNumbered(t, node, load.line, load.count, inOrder)
			full := residentMB(t, node, "VmRSS")
			sendNumbered(t, node, "DEL key:#", load.count*9/10, nineInTen)
			measured[load.name+", MB"], measured[load.name+", MB with a tenth left"] = full, settledMB(t, node, full/10)
			node.Kill()
		}
		return measured
	})
}

// Each step gives nine keys in ten a new size, so that the old values that remain lie scattered.
func BenchmarkMemoryAsSizesShift(b *testing.B) {
	compare(b, 1, func(t testing.TB, programs local.Programs) figures {
		node, measured := startServer(t, programs, `save ""`), figures{}
		sendNumbered(t, node, "SET key:# "+strings.Repeat("v", 400), million, inOrder)
		measured["0: 1M values of 400 bytes, MB"] = residentMB(t, node, "VmRSS")
		for step, size := range []int{40, 200, 20} {
			sendNumbered(t, node, "SET key:# "+strings.Repeat("v", size), million*9/10, nineInTen)
			measured[fmt.Sprintf("%d: most become %d bytes, MB", step+1, size)] = settledMB(t, node, 0)
		}
		return measured
	})
}

func BenchmarkFullSync(b *testing.B) {
	compare(b, 3, func(t testing.TB, programs local.Programs) figures {
		primary, replica := startServer(t, programs, `save ""`), startServer(t, programs, `save ""`)
		sendNumbered(t, primary, setString, 3*million, inOrder)
		before, client, started := residentMB(t, primary, "VmRSS"), connect(t, replica), time.Now()
		measured := figures{"replica's CPU, ms": cpuMilliseconds(t, client, func() {
			client.Play(replicaOf(primary))
			client.Await("INFO replication", "…master_link_status:up…")
		})}
		measured["time, ms"] = milliseconds(time.Since(started))
		client.Play("DBSIZE => 3000000")
		measured["primary's growth (no child's), %"] = 100 * (residentMB(t, primary, "VmHWM")/before - 1)
		return measured
	})
}
