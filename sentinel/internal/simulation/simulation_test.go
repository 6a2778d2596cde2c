package simulation

import (
	"errors"
	"flag"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"baton/internal/group"
	"baton/sentinel/internal/decide"
)

//nolint:gochecknoglobals // Test flags must be registered before the tests run.
var (
	schedules = flag.Int("schedules", 2000, "how many schedules to run")
	onlySeed  = flag.Int("seed", -1, "run only this schedule, and tell its story")
	mutants   = flag.Bool("mutants", false, "take out each safety rule in turn, and expect a loss")
)

const (
	faultTime       = 7 * downAfter
	convergenceTime = 40 * downAfter
)

// play runs one schedule: faults under load, then calm, in which the group must come together again.
func play(seed uint64, tell func(string, ...any)) (*world, error) {
	w := newWorld(seed, tell)
	w.faults = newFaults(w)
	w.writeForever()
	w.after(w.upTo(2*downAfter), func() { w.faults.strikeEvery(pick(w, []time.Duration{2, 5, 10}) * downAfter / 10) })
	w.runUntil(faultTime, func() bool { return false })
	w.faults.end()
	healedAt := w.serial
	converged := w.runUntil(w.now+convergenceTime, func() bool {
		w.forceIfErased()
		return w.converged(healedAt)
	})
	if w.promise.broken == nil && !converged {
		return w, errors.New("the group did not converge")
	}
	return w, w.promise.broken
}

func (w *world) writeForever() {
	for _, n := range w.nodes {
		n.write()
	}
	w.after(w.upTo(downAfter*4/5), w.writeForever)
}

// forceIfErased does what an operator must when the group waits for a member that is gone for good.
func (w *world) forceIfErased() {
	leader := w.leader()
	leader.watch.Advance(w.now)
	awaited := leader.watch.Awaited()
	erased := func(address string) bool {
		return slices.ContainsFunc(w.entry.Record.Members, func(member group.Member) bool {
			return member.Address == address && member.ID != w.nodeAt(address).disk.state.NodeID
		})
	}
	if len(awaited) > 0 && !slices.ContainsFunc(awaited, func(address string) bool { return !erased(address) }) &&
		(!w.entry.Failover.Forced || !w.entry.Changing()) {
		leader.request(func(watch *decide.Watch) (*decide.Entry, error) { return watch.RequestFailover(true) })
	}
}

// converged reports whether every node that the sentinels know of is an intact member in step with one primary,
// which has confirmed a write made since the given serial.
func (w *world) converged(since int) bool {
	record := w.entry.Record
	primary := w.nodeAt(record.Primary.Address)
	if w.entry.Changing() || !primary.rules.Leads || primary.rules.State.Promised() != record.Epoch {
		return false
	}
	for _, address := range w.entry.Known {
		n := w.nodeAt(address)
		if _, isMember := record.Member(n.rules.State.NodeID); !isMember || !n.rules.Intact ||
			!primary.data.holds(n.data) || len(n.data) == 0 || n.data[len(n.data)-1].serial < since {
			return false
		}
	}
	if len(w.entry.Known) <= record.Settings.SafeReplicas {
		return true
	}
	return len(record.Members) == len(w.entry.Known) && w.leader().watch.Protected() &&
		slices.ContainsFunc(w.promise.confirmations, func(confirmation stage) bool {
			return confirmation.epoch == record.Epoch && confirmation.data[len(confirmation.data)-1].serial > since
		})
}

func TestPromiseHoldsAndGroupConverges(t *testing.T) {
	if *onlySeed >= 0 {
		if _, err := play(uint64(*onlySeed), t.Logf); err != nil {
			t.Fatal(err)
		}
		return
	}
	var next, promotions, forced atomic.Int64
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for seed := next.Add(1); seed <= int64(*schedules) && !t.Failed(); seed = next.Add(1) {
				w, err := play(uint64(seed), nil)
				// A mutant may also fail to converge; what it must show is a loss.
				if err != nil && (!*mutants || w.promise.broken != nil) {
					t.Errorf("-seed %d: %v", seed, err)
				}
				if promotions.Add(int64(len(w.promise.promotions))); w.promise.waived {
					forced.Add(1)
				}
			}
		})
	}
	workers.Wait()
	t.Logf("%d schedules, %d promotions, %d schedules ended by force", *schedules, promotions.Load(), forced.Load())
	if !t.Failed() && promotions.Load() < 2*int64(*schedules) {
		t.Error("the schedules hold too few failovers to show anything")
	}
}

func TestSchedulesRepeat(t *testing.T) {
	story := func(seed uint64) (lines []string) {
		if _, err := play(seed, func(format string, args ...any) { lines = append(lines, fmt.Sprintf(format, args...)) }); err != nil {
			t.Fatal(err)
		}
		return lines
	}
	for seed := range uint64(10) {
		if first, second := story(seed), story(seed); !slices.Equal(first, second) {
			t.Fatalf("-seed %d went two ways", seed)
		}
	}
}
