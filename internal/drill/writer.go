package drill

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"
)

const (
	// KeyPrefix begins the name of every key that a writer touches.
	KeyPrefix = "baton-drill:"

	retryDelay  = 2 * time.Millisecond
	waitTimeout = time.Second
)

// Load says how a writer writes.
type Load struct {
	// Replicas is how many must confirm each write through WAIT; with zero, no WAIT is sent.
	Replicas int
	// Pace is the least time from one write to the next.
	Pace time.Duration
}

// Write is one that a node acknowledged. Number is its bit in the writer's key.
type Write struct {
	Number    int64
	At        time.Time
	Confirmed bool
	// Lost is set by Audit.
	Lost bool
}

// Writer sets one bit after another in a key of its own, and remembers what it was told of each.
// A bit costs a live deployment next to nothing, and one GET shows which writes are left.
type Writer struct {
	key    string
	client *redis.Client
	load   Load
	cancel context.CancelFunc
	done   chan struct{}

	mutex     sync.Mutex
	writes    []Write
	confirmed int
	failure   error
}

// StartWriter writes until Stop, or until the context ends.
func StartWriter(ctx context.Context, client *redis.Client, load Load) *Writer {
	ctx, cancel := context.WithCancel(ctx)
	w := &Writer{key: KeyPrefix + rand.Text(), client: client, load: load, cancel: cancel, done: make(chan struct{})}
	go func() {
		defer close(w.done)
		for number := int64(0); ctx.Err() == nil; number++ {
			next := time.Now().Add(load.Pace)
			if !w.write(ctx, number) {
				next = time.Now().Add(retryDelay)
			}
			pause(ctx, time.Until(next))
		}
	}()
	return w
}

// write uses a pipeline, because WAIT covers only its own connection. It reports whether all went well.
func (w *Writer) write(ctx context.Context, number int64) bool {
	pipeline := w.client.Pipeline()
	set := pipeline.SetBit(ctx, w.key, number, 1)
	wait := redis.NewIntCmd(ctx, "WAIT", w.load.Replicas, waitTimeout.Milliseconds())
	if w.load.Replicas > 0 {
		_ = pipeline.Process(ctx, wait) // it only queues
	}
	_, err := pipeline.Exec(ctx)
	if err == nil && wait.Val() < int64(w.load.Replicas) {
		err = fmt.Errorf("WAIT %d returned %d", w.load.Replicas, wait.Val())
	}
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if set.Err() == nil {
		confirmed := err == nil && w.load.Replicas > 0
		if w.writes = append(w.writes, Write{Number: number, At: time.Now(), Confirmed: confirmed}); confirmed {
			w.confirmed++
		}
	}
	w.failure = cmp.Or(err, w.failure)
	return err == nil
}

// Counts returns how many writes were acknowledged so far, and how many of those confirmed.
func (w *Writer) Counts() (acknowledged, confirmed int) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	return len(w.writes), w.confirmed
}

// lastFailure returns why the latest write that failed did so, or nil.
func (w *Writer) lastFailure() error {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	return w.failure
}

// Stop waits for the write in progress, and returns the acknowledged ones in order.
func (w *Writer) Stop() []Write {
	w.cancel()
	<-w.done
	return w.writes
}

// Audit stops the writer, and returns its writes with those marked that a node lacks.
func (w *Writer) Audit(ctx context.Context, node *redis.Client) ([]Write, error) {
	writes := w.Stop()
	held, err := node.Get(ctx, w.key).Bytes()
	if err != nil && !errors.Is(err, redis.Nil) {
		return nil, fmt.Errorf("reading back the writes: %w", err)
	}
	for i := range writes {
		index, mask := writes[i].Number/8, byte(0x80>>(writes[i].Number%8))
		writes[i].Lost = index >= int64(len(held)) || held[index]&mask == 0
	}
	return writes, nil
}

// LongestGap returns the ends of the longest time between two writes, which must be in order.
func LongestGap(writes []Write) (from, to time.Time) {
	for i := 1; i < len(writes); i++ {
		if writes[i].At.Sub(writes[i-1].At) > to.Sub(from) {
			from, to = writes[i-1].At, writes[i].At
		}
	}
	return from, to
}

func pause(ctx context.Context, duration time.Duration) {
	if duration > 0 {
		select {
		case <-ctx.Done():
		case <-time.After(duration):
		}
	}
}
