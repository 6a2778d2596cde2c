package integration

import (
	"context"
	"crypto/rand"
	"errors"
	"strconv"
	"sync"
	"testing"
	"time"

	goredis "github.com/redis/go-redis/v9"

	"baton/integration/internal/recipe"
	"baton/internal/local"
	"baton/internal/testkit"
)

// ledger is what the recipes' clients were told.
type ledger struct {
	mutex          sync.Mutex
	enqueued, done map[string]int
	tokens         map[int64]bool
	highestToken   int64
}

func (l *ledger) locked(work func()) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	work()
}

// progress is that of the slowest kind of client.
func (l *ledger) progress() (least int) {
	l.locked(func() { least = min(len(l.enqueued), len(l.done), len(l.tokens)) })
	return least
}

func (l *ledger) producer(client *goredis.Client) func(context.Context) {
	serial := 0
	return func(ctx context.Context) {
		// It gives a job up after an error, so that no second try hides a loss.
		serial++
		if job := strconv.Itoa(serial); recipe.Enqueue(ctx, client, job) == nil {
			l.locked(func() { l.enqueued[job]++ })
		}
	}
}

func (l *ledger) worker(client *goredis.Client, name string) func(context.Context) {
	return func(ctx context.Context) {
		_ = recipe.Work(ctx, client, name, func(job string) error {
			l.locked(func() { l.done[job]++ })
			return nil
		})
	}
}

func (l *ledger) locker(t *testing.T, client *goredis.Client) func(context.Context) {
	return func(ctx context.Context) {
		var earlier int64
		l.locked(func() { earlier = l.highestToken })
		owner := rand.Text()
		token, err := recipe.Lock(ctx, client, "lock", owner, 200*time.Millisecond)
		if err != nil {
			return
		}
		l.locked(func() {
			if token <= earlier || l.tokens[token] {
				t.Errorf("token %d came after %d, or twice", token, earlier)
			}
			l.tokens[token], l.highestToken = true, max(l.highestToken, token)
		})
		_ = recipe.Unlock(ctx, client, "lock", owner) // the lease ends it otherwise
	}
}

func TestTheRecipesLoseNoJobAndRepeatNoTokenUnderRandomFaults(t *testing.T) {
	t.Parallel()
	s := startStorm(t)
	l := &ledger{enqueued: map[string]int{}, done: map[string]int{}, tokens: map[int64]bool{}}
	client := func() *goredis.Client { return failoverClient(t, s.SentinelAddresses()) }
	stopWorkers := runClients(t, l.worker(client(), "a"), l.worker(client(), "b"), l.worker(client(), "c"))
	defer stopWorkers()
	s.rage(l.progress, l.producer(client()), l.locker(t, client()), l.locker(t, client()))

	observer := client()
	s.await("the queue is empty", func() bool {
		lists, err := observer.Exists(t.Context(), "jobs", "jobs:a", "jobs:b", "jobs:c").Result()
		return err == nil && lists == 0
	})
	stopWorkers()
	repeated := 0
	for job := range l.enqueued {
		if l.done[job] == 0 {
			t.Errorf("job %s was lost", job)
		}
		repeated += max(0, l.done[job]-1)
	}
	t.Logf("%d jobs, %d of them done again, %d tokens", len(l.enqueued), repeated, len(l.tokens))
}

func TestALockHasOneHolderAcrossAFailover(t *testing.T) {
	t.Parallel()
	s := startScene(t, local.Plan{Nodes: 2})
	ctx := t.Context()
	token, err := recipe.Lock(ctx, directClient(t, s.Nodes[0]), "lock", "first", time.Hour)
	testkit.Must(t, err)
	s.Nodes[0].Kill()
	s.awaitPrimary(s.Nodes[1])
	s.start(s.Nodes[0])
	s.awaitWhole()

	client := directClient(t, s.Nodes[1])
	testkit.Must(t, recipe.Unlock(ctx, client, "lock", "second"))
	if _, err := recipe.Lock(ctx, client, "lock", "second", time.Hour); !errors.Is(err, goredis.Nil) {
		t.Fatalf("a second holder got %v", err)
	}
	testkit.Must(t, recipe.Unlock(ctx, client, "lock", "first"))
	if next, err := recipe.Lock(ctx, client, "lock", "second", time.Hour); err != nil || next != token+1 {
		t.Fatalf("after token %d came %d, %v", token, next, err)
	}
}
