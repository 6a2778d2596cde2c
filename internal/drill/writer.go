package drill

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"strconv"
	"sync"
	"time"

	"baton/internal/resp"
	"baton/internal/wake"
)

const (
	// KeyPrefix begins the name of every key that a writer touches.
	KeyPrefix = "baton-drill:"

	waitTimeout = time.Second
	// A writer that has been failing for some time waits a small part of that before it tries again, so that a
	// long outage does not use up the system's ports.
	shortestRetryDelay, longestRetryDelay = 2 * time.Millisecond, 20 * time.Millisecond
	retryDelayDivisor                     = 50
)

// Exchange sends commands together on one connection. After an error of the connection, it returns the replies that
// came before it.
type Exchange func(ctx context.Context, commands ...[]string) ([]resp.Value, error)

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
	send   Exchange
	load   Load
	cancel context.CancelFunc
	done   chan struct{}

	mutex     sync.Mutex
	writes    []Write
	confirmed int
	failure   error
}

// StartWriter writes until Stop, or until the context ends.
func StartWriter(ctx context.Context, send Exchange, load Load) *Writer {
	ctx, cancel := context.WithCancel(ctx)
	w := &Writer{key: KeyPrefix + rand.Text(), send: send, load: load, cancel: cancel, done: make(chan struct{})}
	go func() {
		defer close(w.done)
		for number, workedAt := int64(0), time.Now(); ctx.Err() == nil; number++ {
			if next := time.Now().Add(load.Pace); w.write(ctx, number) {
				workedAt = time.Now()
				wake.After(ctx, time.Until(next))
			} else {
				wake.After(ctx, min(max(shortestRetryDelay, time.Since(workedAt)/retryDelayDivisor), longestRetryDelay))
			}
		}
	}()
	return w
}

// write reports whether all went well.
func (w *Writer) write(ctx context.Context, number int64) bool {
	commands := [][]string{{"SETBIT", w.key, strconv.FormatInt(number, 10), "1"}}
	if w.load.Replicas > 0 {
		commands = append(commands, []string{"WAIT", strconv.Itoa(w.load.Replicas), strconv.FormatInt(waitTimeout.Milliseconds(), 10)})
	}
	replies, err := w.send(ctx, commands...)
	for _, reply := range replies {
		err = cmp.Or(err, reply.Err())
	}
	if err == nil && w.load.Replicas > 0 && replies[1].Int < int64(w.load.Replicas) {
		err = fmt.Errorf("WAIT %d returned %d", w.load.Replicas, replies[1].Int)
	}
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if len(replies) > 0 && replies[0].Err() == nil {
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
func (w *Writer) Audit(ctx context.Context, access Access, node string) ([]Write, error) {
	writes := w.Stop()
	reply, err := access.ask(ctx, node, access.AtNodes, patience, "GET", w.key)
	if err != nil {
		return nil, fmt.Errorf("reading back the writes: %w", err)
	}
	held := reply.Text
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
