package integration

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"baton/internal/local"
	"baton/internal/resp"
	"baton/internal/testkit"
)

// Ten producers each push a job and wait for the reply. A job is the time at which it was pushed.
func BenchmarkQueue(b *testing.B) {
	const producers, workers, jobsEach = 10, 50, 8000
	compare(b, 5, func(t testing.TB, programs local.Programs) figures {
		node := startPinned(t, programs)
		defer loadFromOneThread()()
		pinThisProcess(t, "1")
		defer pinThisProcess(t, fmt.Sprintf("0-%d", runtime.NumCPU()-1))
		handOvers, origin := make(chan time.Duration, producers*jobsEach), time.Now()
		var running sync.WaitGroup
		for range workers {
			conn := connect(t, node).Conn.Conn
			running.Go(func() { takeJobs(conn, origin, handOvers) })
		}
		awaitField(t, node, "blocked_clients", strconv.Itoa(workers))
		began := time.Now()
		for range producers {
			conn := connect(t, node).Conn.Conn
			running.Go(func() { pushJobs(conn, origin, jobsEach) })
		}
		delays := make([]time.Duration, cap(handOvers))
		for i := range delays {
			delays[i] = <-handOvers
		}
		elapsed := time.Since(began)
		node.Kill()
		running.Wait()
		slices.Sort(delays)
		return figures{"jobs per second": float64(len(delays)) / elapsed.Seconds(), "p99 hand-over, ms": milliseconds(delays[len(delays)*99/100])}
	})
}

func pinThisProcess(t testing.TB, cores string) {
	if canPin() {
		testkit.Must(t, exec.Command("taskset", "-a", "-p", "-c", cores, strconv.Itoa(os.Getpid())).Run())
	}
}

// roundTrip relies on a short reply coming in one piece. It returns nil once the server is gone.
func roundTrip(conn net.Conn, request, room []byte) []byte {
	if _, err := conn.Write(request); err != nil {
		return nil
	}
	count, err := conn.Read(room)
	if err != nil {
		return nil
	}
	return room[:count]
}

func takeJobs(conn net.Conn, origin time.Time, handOvers chan<- time.Duration) {
	request, room := resp.AppendCommand(nil, "BLPOP", "jobs", "0"), make([]byte, 64)
	for reply := roundTrip(conn, request, room); reply != nil; reply = roundTrip(conn, request, room) {
		reply = bytes.TrimSpace(reply)
		pushedAt, _ := resp.ParseInt(reply[bytes.LastIndexByte(reply, '\n')+1:])
		handOvers <- time.Since(origin) - time.Duration(pushedAt)
	}
}

func pushJobs(conn net.Conn, origin time.Time, count int) {
	var request []byte
	for room := make([]byte, 64); count > 0; count-- {
		request = resp.AppendCommand(request[:0], "LPUSH", "jobs", strconv.FormatInt(int64(time.Since(origin)), 10))
		roundTrip(conn, request, room)
	}
}
