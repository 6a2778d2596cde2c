package integration

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"net"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"baton/internal/local"
	"baton/internal/resp"
	"baton/internal/testkit"
)

const confirmedLoadTime = 2 * time.Second

// packet is what a client sends at once: batches of SETs, each followed by a WAIT unless the server holds replies.
type packet struct {
	batches, setsPerBatch int
	waits                 bool
}

// encode also returns where the digits of each key are, and how many lines the replies have.
func (p packet) encode() (request []byte, keysAt []int, replyLines int) {
	for range p.batches {
		for range p.setsPerBatch {
			request = resp.AppendCommand(request, "SET", "key:000000", strings.Repeat("v", 32))
			keysAt, replyLines = append(keysAt, bytes.LastIndex(request, []byte("000000"))), replyLines+1
		}
		if p.waits {
			request, replyLines = resp.AppendCommand(request, "WAIT", "1", "0"), replyLines+1
		}
	}
	return request, keysAt, replyLines
}

// sendUntil does as little as it can, since it shares the cores with the servers. It returns the SETs confirmed.
func (p packet) sendUntil(end time.Time, conn net.Conn) (confirmed int, err error) {
	request, keysAt, replyLines := p.encode()
	replies := make([]byte, 1<<10)
	for ; time.Now().Before(end); confirmed += len(keysAt) {
		for _, at := range keysAt {
			for digit, number := 0, rand.Uint32(); digit < 6; digit, number = digit+1, number/10 {
				request[at+digit] = '0' + byte(number%10)
			}
		}
		if _, err := conn.Write(request); err != nil {
			return 0, err
		}
		for missing := replyLines; missing > 0; {
			count, err := conn.Read(replies)
			if err != nil || bytes.ContainsAny(replies[:count], "-0") {
				return 0, fmt.Errorf("got %q, error %w", replies[:count], err)
			}
			missing -= bytes.Count(replies[:count], []byte{'\n'})
		}
	}
	return confirmed, nil
}

// loadFromOneThread keeps the load, like redis-benchmark, to one core until restore is called.
func loadFromOneThread() (restore func()) {
	threads := runtime.GOMAXPROCS(1)
	return func() { runtime.GOMAXPROCS(threads) }
}

func (p packet) rate(t testing.TB, primary *local.Process, clients int) float64 {
	defer loadFromOneThread()()
	var confirmed atomic.Int64
	var running sync.WaitGroup
	started := time.Now()
	for range clients {
		conn := connect(t, primary).Conn.Conn
		running.Go(func() {
			count, err := p.sendUntil(started.Add(confirmedLoadTime), conn)
			if confirmed.Add(int64(count)); err != nil {
				t.Error(err)
			}
		})
	}
	running.Wait()
	return float64(confirmed.Load()) / time.Since(started).Seconds()
}

func startReplicated(t testing.TB, programs local.Programs, sentinelLines ...string) *local.Process {
	return startGroup(t, local.Plan{Programs: programs, NodeLines: []string{`save ""`}, SentinelLines: sentinelLines}).Nodes[0]
}

func BenchmarkSetAndWait(b *testing.B) {
	compare(b, 5, func(t testing.TB, programs local.Programs) figures {
		primary := startReplicated(t, programs)
		packet{1, 1, true}.rate(t, primary, 1) // the group settles meanwhile
		return figures{
			"1 client, SETs per second":                   packet{1, 1, true}.rate(t, primary, 1),
			"50 clients, SETs per second":                 packet{1, 1, true}.rate(t, primary, 50),
			"50 clients, 16 SETs a WAIT, SETs per second": packet{1, 16, true}.rate(t, primary, 50),
		}
	})
}

// Redis has no such setting, so its clients put a WAIT after each SET.
func BenchmarkDurabilityQuorum(b *testing.B) {
	compare(b, 5, func(t testing.TB, programs local.Programs) figures {
		load, lines := packet{16, 1, true}, []string(nil)
		if isBaton(programs) {
			load.waits, lines = false, []string{"sentinel durability mymaster quorum"}
		}
		primary := startReplicated(t, programs, lines...)
		_, err := connect(t, primary).Conn.Do("SET", "ready", "yes")
		testkit.Must(t, err)
		return figures{"50 clients, pipeline 16, SETs per second": load.rate(t, primary, 50)}
	})
}
