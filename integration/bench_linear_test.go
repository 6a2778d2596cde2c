package integration

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"baton/internal/local"
	"baton/internal/resp"
	"baton/internal/testkit"
	"baton/internal/testkit/talk"
)

// cpuMilliseconds returns the processor time that the server spends during work, which other load on
// the machine changes little.
func cpuMilliseconds(t testing.TB, client *talk.Client, work func()) float64 {
	spent := func() float64 {
		fields := resp.InfoFields(client.Do("INFO cpu").Text)
		return parseNumber(t, fields["used_cpu_sys"]) + parseNumber(t, fields["used_cpu_user"])
	}
	before := spent()
	work()
	return 1000 * (spent() - before)
}

// compareGrowth measures each load at a size and at ten times that. Linear cost grows about tenfold.
func compareGrowth(b *testing.B, size int, loads []string, cost func(t testing.TB, node *local.Process, load string, size int) float64) {
	compare(b, 1, func(t testing.TB, programs local.Programs) figures {
		measured := figures{}
		for _, load := range loads {
			var costs [2]float64
			for i, size := range []int{size, 10 * size} {
				node := startServer(t, programs, `save ""`, "maxclients 11000")
				costs[i] = cost(t, node, load, size)
				node.Kill()
			}
			name := fmt.Sprintf("%.32s", load[strings.LastIndexByte(load, ';')+1:])
			measured[name+": CPU ms"], measured[name+": growth"] = costs[1], costs[1]/costs[0]
		}
		return measured
	})
}

// spread repeats each word that has a # count times, with a new number for the #. Commas part it into several.
func spread(line string, count int) (args []string) {
	for word := range strings.FieldsSeq(strings.ReplaceAll(line, "@", strconv.Itoa(count))) {
		if !strings.Contains(word, "#") {
			args = append(args, word)
			continue
		}
		for i := range count / (strings.Count(word, ",") + 1) {
			args = append(args, strings.Split(strings.ReplaceAll(word, "#", strconv.Itoa(i+1)), ",")...)
		}
	}
	return args
}

// The last command of each load is measured; any before it prepare. An @ is the number of arguments.
func BenchmarkLinearArguments(b *testing.B) {
	compareGrowth(b, 100_000, []string{
		"MSET k#,v", "MSET k#,v;DEL k#", "RPUSH k m#", "SADD k m#", "HSET k f#,v", "ZADD k #,m#", "SUNION k#",
		"XADD k * f#,v", "BITFIELD k SET,u8,#,1", "EVAL return(1) 0 a#",
	}, func(t testing.TB, node *local.Process, load string, count int) (cost float64) {
		client := connect(t, node)
		for line := range strings.SplitSeq(load, ";") {
			args := spread(line, count)
			cost = cpuMilliseconds(t, client, func() {
				_, err := client.Conn.Do(args...)
				testkit.Must(t, err)
			})
		}
		return cost
	})
}

func BenchmarkLinearValueInPieces(b *testing.B) {
	const pieceBytes = 1000
	compareGrowth(b, 10_000_000, []string{"SET in pieces of 1,000 bytes"}, func(t testing.TB, node *local.Process, _ string, size int) float64 {
		client, piece := connect(t, node), strings.Repeat("v", pieceBytes)
		return cpuMilliseconds(t, client, func() {
			client.SendRaw(fmt.Sprintf("*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$%d\r\n", size))
			for range size / pieceBytes {
				client.SendRaw(piece)
			}
			client.SendRaw("\r\n")
			client.Expect("+OK")
		})
	})
}

// Each load is what ends the waits, once for each client, and before that what the clients wait in.
func BenchmarkLinearBlockedClients(b *testing.B) {
	compareGrowth(b, 1000, []string{
		"BLPOP q 0;LPUSH q BLPOP", "XREAD BLOCK 0 STREAMS s $;XADD s * XREAD v", "XREADGROUP GROUP g c BLOCK 0 STREAMS s >;XADD s * XREADGROUP v",
		"WAIT 1 0;CLIENT UNBLOCK id",
	}, func(t testing.TB, node *local.Process, load string, count int) float64 {
		wait, wake, _ := strings.Cut(load, ";")
		owner, clients, wakes := connect(t, node), make([]*talk.Client, count), make([]string, count)
		owner.Play("XGROUP CREATE s g $ MKSTREAM")
		for i := range clients {
			clients[i] = connect(t, node)
			defer clients[i].Conn.Close()
			wakes[i] = strings.Replace(wake, " id", " "+clients[i].Do("CLIENT ID").Text, 1)
		}
		return cpuMilliseconds(t, owner, func() {
			for _, client := range clients {
				client.Send(wait)
			}
			owner.Await("INFO clients", fmt.Sprintf("…blocked_clients:%d…", count))
			for _, line := range wakes {
				owner.Play(line)
			}
			for _, client := range clients {
				testkit.Must(t, client.Receive().Err())
			}
		})
	})
}
