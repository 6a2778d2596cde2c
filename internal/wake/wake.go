// Package wake holds the ways in which a goroutine waits for a time, or for another goroutine.
package wake

import (
	"context"
	"time"
)

// After waits for the duration or the end of ctx, and reports whether ctx is still live.
func After(ctx context.Context, duration time.Duration) bool { return Signal(nil).Wait(ctx, duration) }

// Signal wakes one goroutine without ever blocking. Wake-ups that it has not seen yet merge.
type Signal chan struct{}

// NewSignal returns a signal that is not raised.
func NewSignal() Signal { return make(Signal, 1) }

// Raise ends the present wait, or else the next.
func (s Signal) Raise() {
	select {
	case s <- struct{}{}:
	default:
	}
}

// Wait is After that also ends at the signal.
func (s Signal) Wait(ctx context.Context, duration time.Duration) bool {
	if duration > 0 {
		select {
		case <-s:
		case <-time.After(duration):
		case <-ctx.Done():
		}
	}
	return ctx.Err() == nil
}

// Change wakes all who wait for something to change. It needs the lock that guards that thing.
type Change struct{ next chan struct{} }

// Next returns a channel that the next Announce closes.
func (c *Change) Next() <-chan struct{} {
	if c.next == nil {
		c.next = make(chan struct{})
	}
	return c.next
}

// Announce costs nothing while nobody waits.
func (c *Change) Announce() {
	if c.next != nil {
		close(c.next)
		c.next = nil
	}
}
