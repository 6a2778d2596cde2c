package integration

import (
	"context"
	"crypto/rand"
	"strconv"
	"sync"
	"testing"
	"time"

	goredis "github.com/redis/go-redis/v9"

	"baton/internal/local"
	"baton/internal/testkit"
)

const (
	writtenKey = "written"
	retryDelay = 2 * time.Millisecond
)

// writer adds rising numbers to one set until it is stopped, and remembers which it was promised.
type writer struct {
	t testing.TB
	// prefix tells this writer's numbers from another's.
	prefix string
	cancel context.CancelFunc
	done   chan struct{}

	mutex      sync.Mutex
	promised   []string
	longestGap time.Duration
}

func failoverClient(t testing.TB, sentinels []string) *goredis.Client {
	client := goredis.NewFailoverClient(&goredis.FailoverOptions{
		MasterName: local.GroupName, SentinelAddrs: sentinels, MaxRetries: -1,
		DialerRetries: 1, DialTimeout: time.Second, ReadTimeout: 2 * time.Second,
	})
	t.Cleanup(func() { client.Close() })
	return client
}

// startWriter counts a write as promised when WAIT confirms it or, without confirm, when it is answered.
func startWriter(t testing.TB, client *goredis.Client, confirm bool) *writer {
	ctx, cancel := context.WithCancel(t.Context())
	w := &writer{t: t, prefix: rand.Text()[:8], cancel: cancel, done: make(chan struct{})}
	t.Cleanup(w.stop)
	go func() {
		defer close(w.done)
		for number, last := 0, time.Now(); ctx.Err() == nil; number++ {
			if !write(ctx, client, w.prefix+strconv.Itoa(number), confirm) {
				<-time.After(retryDelay)
				continue
			}
			w.mutex.Lock()
			if len(w.promised) > 0 {
				w.longestGap = max(w.longestGap, time.Since(last))
			}
			w.promised, last = append(w.promised, w.prefix+strconv.Itoa(number)), time.Now()
			w.mutex.Unlock()
		}
	}()
	w.awaitMore()
	return w
}

// write uses a pipeline, because WAIT covers only its own connection.
func write(ctx context.Context, client *goredis.Client, member string, confirm bool) bool {
	pipeline := client.Pipeline()
	pipeline.SAdd(ctx, writtenKey, member)
	var wait *goredis.Cmd
	if confirm {
		wait = pipeline.Do(ctx, "WAIT", 1, 1000)
	}
	_, err := pipeline.Exec(ctx)
	return err == nil && (!confirm || wait.Val() != int64(0))
}

func (w *writer) count() int {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	return len(w.promised)
}

func (w *writer) awaitMore() {
	w.t.Helper()
	target := w.count() + 50
	testkit.Eventually(w.t, "writes go on", func() bool { return w.count() >= target })
}

func (w *writer) stop() {
	w.cancel()
	<-w.done
}

// lostAt stops the writer, and counts the promised writes that a node lacks.
func (w *writer) lostAt(address string) (lost int) {
	w.stop()
	client := goredis.NewClient(&goredis.Options{Addr: address, ReadTimeout: testkit.Patience})
	defer client.Close()
	held, err := client.SMembersMap(w.t.Context(), writtenKey).Result()
	testkit.Must(w.t, err)
	for _, member := range w.promised {
		if _, found := held[member]; !found {
			lost++
		}
	}
	return lost
}

func (w *writer) expectAllAt(address string) {
	w.t.Helper()
	if lost := w.lostAt(address); lost > 0 {
		w.t.Fatalf("%d of %d promised writes are gone", lost, len(w.promised))
	}
}

// directClient stays with one node, and ignores sentinels.
func directClient(t testing.TB, node *local.Process) *goredis.Client {
	client := goredis.NewClient(&goredis.Options{Addr: node.Address(), MaxRetries: -1, DialerRetries: 1, ReadTimeout: testkit.Patience})
	t.Cleanup(func() { client.Close() })
	return client
}
