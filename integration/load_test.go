package integration

import (
	"slices"
	"testing"
	"time"

	goredis "github.com/redis/go-redis/v9"

	"baton/internal/drill"
	"baton/internal/local"
	"baton/internal/testkit"
)

// writer is a drill's writer at full speed, with a test's assertions.
type writer struct {
	t       testing.TB
	load    *drill.Writer
	confirm bool
}

func failoverClient(t testing.TB, sentinels []string) *goredis.Client {
	client := drill.Access{}.FailoverClient(local.GroupName, sentinels...)
	t.Cleanup(func() { client.Close() })
	return client
}

// startWriter counts a write as promised when WAIT confirms it or, without confirm, when it is answered.
func startWriter(t testing.TB, client *goredis.Client, confirm bool) *writer {
	var load drill.Load
	if confirm {
		load.Replicas = 1
	}
	w := &writer{t, drill.StartWriter(t.Context(), client, load), confirm}
	t.Cleanup(w.stop)
	w.awaitMore()
	return w
}

func (w *writer) count() int {
	acknowledged, confirmed := w.load.Counts()
	if w.confirm {
		return confirmed
	}
	return acknowledged
}

func (w *writer) awaitMore() {
	w.t.Helper()
	target := w.count() + 50
	testkit.Eventually(w.t, "writes go on", func() bool { return w.count() >= target })
}

func (w *writer) stop() { w.load.Stop() }

func (w *writer) promised(writes []drill.Write) []drill.Write {
	return slices.DeleteFunc(slices.Clone(writes), func(write drill.Write) bool { return w.confirm && !write.Confirmed })
}

// longestGap stops the writer, and returns the longest time between two promised writes.
func (w *writer) longestGap() time.Duration {
	from, to := drill.LongestGap(w.promised(w.load.Stop()))
	return to.Sub(from)
}

// lostAt stops the writer, and counts the promised writes that a node lacks.
func (w *writer) lostAt(address string) (lost int) {
	client := goredis.NewClient(&goredis.Options{Addr: address, ReadTimeout: testkit.Patience})
	defer client.Close()
	writes, err := w.load.Audit(w.t.Context(), client)
	testkit.Must(w.t, err)
	for _, write := range w.promised(writes) {
		if write.Lost {
			lost++
		}
	}
	return lost
}

func (w *writer) expectAllAt(address string) {
	w.t.Helper()
	if lost := w.lostAt(address); lost > 0 {
		w.t.Fatalf("%d of %d promised writes are gone", lost, w.count())
	}
}

// directClient stays with one node, and ignores sentinels.
func directClient(t testing.TB, node *local.Process) *goredis.Client {
	client := goredis.NewClient(&goredis.Options{Addr: node.Address(), MaxRetries: -1, DialerRetries: 1, ReadTimeout: testkit.Patience})
	t.Cleanup(func() { client.Close() })
	return client
}
