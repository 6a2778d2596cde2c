package wake

import (
	"context"
	"testing"
	"testing/synctest"
	"time"
)

func TestAWaitEndsAtTheSignalTheTimeOrTheContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 90*time.Second)
		defer cancel()
		signal, start := NewSignal(), time.Now()
		signal.Raise()
		signal.Raise()
		for _, want := range []struct {
			at   time.Duration
			live bool
		}{{0, true}, {time.Minute, true}, {90 * time.Second, false}} {
			if live := signal.Wait(ctx, time.Minute); live != want.live || time.Since(start) != want.at {
				t.Fatalf("got %v after %v, want %+v", live, time.Since(start), want)
			}
		}
		if After(ctx, 0) {
			t.Error("an ended context counts as live")
		}
	})
}

func TestAChangeWakesAllWhoWaitedBeforeIt(t *testing.T) {
	var change Change
	first, second := change.Next(), change.Next()
	change.Announce()
	<-first
	<-second
	select {
	case <-change.Next():
		t.Error("it wakes one who came later")
	default:
	}
}
