// Package drill puts a group under load, harms it, and counts the writes that it loses. It uses only what
// Redis offers too, so the same drills run on both.
package drill

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"baton/internal/local"
	"baton/internal/wake"
)

const (
	// writePace leaves the machine to the group, and still places an outage within a few milliseconds.
	writePace = 2 * time.Millisecond
	// calm is how long the load runs undisturbed before the first fault and after the last.
	calm = time.Second
	// patience bounds each wait for the group. Redis Sentinel can take several failover-timeouts.
	patience = 90 * time.Second
	// firstWriteTimeout bounds the wait for a group that nothing has harmed yet.
	firstWriteTimeout = 10 * time.Second
	// resumedWrites is how many confirmed writes show that a group works.
	resumedWrites = 20
)

// trial is one run of load and faults on a target.
type trial struct {
	target
	*timeline
	nodes []string
	// safeReplicas is what WAIT must return for a write to be confirmed.
	safeReplicas int

	writers []*Writer
	// fullSyncs has the snapshots sent by each run of a node, since a restart resets its count.
	fullSyncs map[string]int
}

func newTrial(group target, nodes []string, safeReplicas int, progress io.Writer) *trial {
	return &trial{
		target: group, nodes: nodes, safeReplicas: safeReplicas, fullSyncs: map[string]int{},
		timeline: &timeline{progress: progress, names: map[string]string{}, told: map[announcement]int{}},
	}
}

// run puts the group under load while faults runs. An error from that is the result's Problem.
func (t *trial) run(ctx context.Context, scenario Scenario, faults func(context.Context) error) (result Result, err error) {
	syncsBefore := t.countFullSyncs(ctx, t.nodes...)
	t.start = time.Now()
	listening, stopListening := context.WithCancel(ctx)
	var listeners sync.WaitGroup
	defer listeners.Wait()
	defer stopListening()
	for index := range t.sentinels {
		listen := t.startHost(ctx, index)
		listeners.Go(func() { listen(listening) })
	}
	defer t.stopWriters()
	if err := t.warmUp(ctx); err != nil {
		return result, err
	}
	problem := faults(ctx)
	if problem == nil {
		problem = t.awaitWrites(ctx, resumedWrites)
		wake.After(ctx, calm)
	}
	end := time.Now()
	t.stopWriters()
	stopListening()
	listeners.Wait()
	writes, err := t.audit(ctx)
	if err != nil {
		return result, cmp.Or(ctx.Err(), errors.Join(problem, err))
	}
	result = summarize(writes, t.start, end)
	result.Scenario, result.Description, result.Events = scenario.Name, scenario.Description, t.events
	if result.FullResyncs = t.countFullSyncs(ctx, t.nodes...) - syncsBefore; problem != nil {
		result.Problem = problem.Error()
	}
	return result, nil
}

// startHost stands for an application beside a sentinel, with one writer that sends WAIT and one that does not.
// It returns what listens to that sentinel, and closes the writers' connections at the end.
func (t *trial) startHost(ctx context.Context, index int) (listen func(context.Context)) {
	group := target{t.access, t.name, slices.Concat(t.sentinels[index:], t.sentinels[:index])}
	confirming, plain := &follower{group: group}, &follower{group: group}
	t.writers = append(t.writers,
		StartWriter(ctx, confirming.exchange, Load{t.safeReplicas, writePace}), StartWriter(ctx, plain.exchange, Load{0, writePace}))
	return func(ctx context.Context) {
		defer confirming.leave("")
		defer plain.leave("")
		t.listen(ctx, t.sentinels[index], func(channel, payload string) {
			words := strings.Fields(payload)
			if address, switched := switchedTo(t.name, channel, words); switched {
				confirming.leave(address)
				plain.leave(address)
			}
			t.hear(t.sentinels[index], t.name, channel, words)
		})
	}
}

func (t *trial) warmUp(ctx context.Context) error {
	limited, cancel := context.WithTimeout(ctx, firstWriteTimeout)
	defer cancel()
	if err := t.awaitWrites(limited, resumedWrites); err != nil {
		return cmp.Or(ctx.Err(), fmt.Errorf("the group confirms no writes: %w", cmp.Or(t.writers[0].lastFailure(), err)))
	}
	wake.After(ctx, calm)
	return ctx.Err()
}

func (t *trial) stopWriters() {
	var stopped sync.WaitGroup
	for _, writer := range t.writers {
		stopped.Go(func() { writer.Stop() })
	}
	stopped.Wait()
}

func (t *trial) confirmed() (total int) {
	for _, writer := range t.writers {
		_, confirmed := writer.Counts()
		total += confirmed
	}
	return total
}

// await says what it waited for if that does not come about.
func await(ctx context.Context, what string, condition func(context.Context) bool) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if err := local.Await(ctx, func() bool { return condition(ctx) }); err != nil {
		return fmt.Errorf("waiting for %s: %w", what, err)
	}
	return nil
}

func (t *trial) awaitWrites(ctx context.Context, count int) error {
	goal := t.confirmed() + count
	return await(ctx, "confirmed writes", func(context.Context) bool { return t.confirmed() >= goal })
}

// awaitSuccessor waits until a sentinel names another primary, and then for confirmed writes.
func (t *trial) awaitSuccessor(ctx context.Context, old string) error {
	if err := await(ctx, "a new primary", func(ctx context.Context) bool {
		return slices.ContainsFunc(t.sentinels, func(sentinel string) bool {
			named, err := t.primary(ctx, sentinel)
			return err == nil && named != old
		})
	}); err != nil {
		return err
	}
	return t.awaitWrites(ctx, resumedWrites)
}

// countFullSyncs asks some nodes, and returns the total of all that have ever answered.
func (t *trial) countFullSyncs(ctx context.Context, nodes ...string) (total int) {
	for _, node := range nodes {
		info, _ := t.info(ctx, node) // one that is down sends no snapshots
		if count, err := strconv.Atoi(info["sync_full"]); err == nil {
			t.fullSyncs[info["run_id"]] = count
		}
	}
	for _, count := range t.fullSyncs {
		total += count
	}
	return total
}

// currentPrimary returns the first node that a sentinel names and that says so itself.
func (t *trial) currentPrimary(ctx context.Context) (address string, err error) {
	err = await(ctx, "a primary", func(ctx context.Context) bool {
		return slices.ContainsFunc(t.sentinels, func(sentinel string) bool {
			if address, err = t.primary(ctx, sentinel); err != nil {
				return false
			}
			info, _ := t.info(ctx, address)
			return info["role"] == "master"
		})
	})
	return address, err
}

// audit returns the writes of all writers in order of time, checked against the primary.
func (t *trial) audit(ctx context.Context) (all []Write, err error) {
	primary, err := t.currentPrimary(ctx)
	if err != nil {
		return nil, err
	}
	for _, writer := range t.writers {
		writes, err := writer.Audit(ctx, t.access, primary)
		if err != nil {
			return nil, err
		}
		all = append(all, writes...)
	}
	slices.SortFunc(all, func(a, b Write) int { return a.At.Compare(b.At) })
	return all, nil
}
