package integration

import (
	"context"
	"net"
	"slices"
	"testing"
	"time"

	goredis "github.com/redis/go-redis/v9"

	"baton/internal/drill"
	"baton/internal/local"
	"baton/internal/resp"
	"baton/internal/testkit"
	"baton/internal/transport"
)

// writer is a drill's writer at full speed, with a test's assertions.
type writer struct {
	t       testing.TB
	load    *drill.Writer
	confirm bool
	// access is how lostAt reaches a node.
	access drill.Access
}

func failoverClient(t testing.TB, sentinels []string) *goredis.Client {
	return failoverClientWith(t, drill.Access{Dial: transport.DialPlain}, sentinels)
}

func failoverClientWith(t testing.TB, access drill.Access, sentinels []string) *goredis.Client {
	client := goredis.NewFailoverClient(&goredis.FailoverOptions{
		Dialer:   func(ctx context.Context, _, address string) (net.Conn, error) { return access.Dial(ctx, address) },
		Username: access.AtNodes.User, Password: access.AtNodes.Password,
		SentinelUsername: access.AtSentinels.User, SentinelPassword: access.AtSentinels.Password,
		MasterName: local.GroupName, SentinelAddrs: sentinels, MaxRetries: -1,
		// go-redis stays with a frozen sentinel unless a read times out before the dial that it is part of.
		DialerRetries: 1, DialTimeout: 5 * time.Second, ReadTimeout: 2 * time.Second,
		// After as many failed dials as its pool is large, go-redis tries only once a second.
		PoolSize: 1 << 16, PipelinePoolSize: -1,
	})
	t.Cleanup(func() { client.Close() })
	return client
}

// through lets a drill's writer use a real client library. All its commands reply with integers.
func through(client *goredis.Client) drill.Exchange {
	return func(ctx context.Context, commands ...[]string) (replies []resp.Value, err error) {
		pipeline := client.Pipeline()
		for _, command := range commands {
			var args []any
			for _, arg := range command {
				args = append(args, arg)
			}
			pipeline.Do(ctx, args...)
		}
		results, err := pipeline.Exec(ctx)
		for _, result := range results {
			number, err := result.(*goredis.Cmd).Int64()
			if err != nil {
				return replies, err
			}
			replies = append(replies, resp.Value{Kind: resp.Integer, Int: number})
		}
		return replies, err
	}
}

// startWriter counts a write as promised when WAIT confirms it or, without confirm, when it is answered.
func startWriter(t testing.TB, client *goredis.Client, confirm bool) *writer {
	var load drill.Load
	if confirm {
		load.Replicas = 1
	}
	w := &writer{t, drill.StartWriter(t.Context(), through(client), load), confirm, drill.Access{Dial: transport.DialPlain}}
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
	writes, err := w.load.Audit(w.t.Context(), w.access, address)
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
