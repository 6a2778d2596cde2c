package aof

import (
	"errors"
	"slices"
	"time"

	"baton/internal/wake"
)

const retryInterval = 100 * time.Millisecond

// appender is a Log's goroutine. It alone touches the open file and the manifest.
type appender struct {
	*Log
	// manifest is the last one known to be durable, plus history that is yet to be listed.
	manifest manifest
	// lastSequence has the highest number used for each role, or is nil before the folder is read.
	lastSequence map[role]int64
	// tail is nil while appended bytes have nowhere to go.
	tail *tail
	// attached says that the manifest lists tail. Otherwise tail is a temporary file for current.
	attached bool
	// current is the rewrite whose cut came last.
	current *Rewrite

	// earlierBytes is the size of the live files before tail.
	earlierBytes, baseBytes             int64
	stagedMark, writtenMark, syncedMark int64
	syncedAt                            time.Time
	// failure is the outcome of the last pass.
	failure error
}

func newAppender(config Config) *appender {
	return &appender{Log: &Log{
		config: config, folder: newFolder(config), orders: orders{policy: config.Policy},
		work: wake.NewSignal(), closing: make(chan struct{}), closed: make(chan struct{}),
	}}
}

func (a *appender) start() *Log {
	a.status = a.nextStatus()
	go a.run()
	return a.Log
}

func (a *appender) run() {
	defer close(a.closed)
	timer := time.NewTimer(time.Hour)
	defer timer.Stop()
	for work, alarm := a.work, (<-chan time.Time)(nil); ; {
		select {
		case <-work:
		case <-alarm:
		case <-a.closing:
			a.SyncSoon()
			a.pass()
			a.closeErr = errors.Join(a.failure, a.closeTail())
			return
		}
		switch policy := a.pass(); {
		case a.failure != nil:
			work, alarm = nil, timer.C
			timer.Reset(retryInterval)
		case policy == EverySecond && a.hasUnsynced():
			work, alarm = a.work, timer.C
			timer.Reset(time.Second - time.Since(a.syncedAt))
		default:
			work, alarm = a.work, nil
		}
	}
}

// pass does all that was asked up to now, and returns the policy that it followed.
func (a *appender) pass() Policy {
	a.mutex.Lock()
	orders, entries := a.orders, len(a.queue)
	a.orders.sync, a.orders.commits = false, nil
	a.mutex.Unlock()

	if !a.attached && a.current != nil && a.current.abandoned.Load() {
		a.discardTail()
	}
	// Only a sync shows that a failed disk has recovered.
	mustSync := orders.sync || len(orders.commits) > 0 || a.failure != nil
	if a.failure = a.drain(entries); a.failure == nil {
		due := orders.policy == Always || orders.policy == EverySecond && time.Since(a.syncedAt) >= time.Second
		a.failure = a.flush(mustSync || due || !a.hasUnsynced())
	}
	for _, rewrite := range orders.commits {
		if rewrite.err = a.failure; rewrite.err == nil {
			rewrite.obsolete, rewrite.err = a.commit(rewrite)
		}
	}
	a.publish()
	for _, rewrite := range orders.commits {
		close(rewrite.done)
	}
	return orders.policy
}

// drain works through the first entries of the queue. A cut that fails stays at its head.
func (a *appender) drain(entries int) error {
	if a.failure != nil {
		if err := a.flush(true); err != nil {
			return err
		}
	}
	for range entries {
		head := a.takeData()
		if head.cut != nil {
			if err := a.cutAt(head.cut); err != nil {
				return err
			}
			a.dropCut()
			continue
		}
		if a.stage(head); a.tail != nil && len(a.tail.unsynced) >= maxUnsyncedBytes {
			if err := a.flush(true); err != nil {
				return err
			}
			a.publish()
		}
	}
	return nil
}

// takeData returns the head of the queue, and removes it unless it is a cut.
func (a *appender) takeData() entry {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	head := a.queue[0]
	if head.cut == nil {
		a.queue = slices.Delete(a.queue, 0, 1)
	}
	return head
}

func (a *appender) dropCut() {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	a.queue = slices.Delete(a.queue, 0, 1)
}

func (a *appender) stage(appended entry) {
	if a.tail != nil {
		a.tail.add(appended.data)
	}
	a.stagedMark = appended.mark
	a.bufferedBytes.Add(-int64(len(appended.data)))
	a.mutex.Lock()
	defer a.mutex.Unlock()
	if cap(appended.data) == chunkBytes && len(a.spareChunks) < maxSpareChunks {
		a.spareChunks = append(a.spareChunks, appended.data[:0])
	}
}

func (a *appender) hasUnsynced() bool { return a.tail != nil && len(a.tail.unsynced) > 0 }

// flush writes what is staged, and moves the marks that the manifest vouches for.
func (a *appender) flush(sync bool) error {
	if a.tail == nil {
		return nil
	}
	if err := a.tail.write(); err != nil {
		return err
	}
	if a.attached {
		a.writtenMark = a.stagedMark
	}
	if !sync {
		return nil
	}
	reachesDisk := a.hasUnsynced()
	if reachesDisk {
		a.syncedAt = time.Now()
	}
	err := a.tail.sync()
	if reachesDisk && a.config.OnSync != nil {
		a.config.OnSync(time.Since(a.syncedAt))
	}
	if err == nil && a.attached {
		a.syncedMark = a.stagedMark
	}
	return err
}

func (a *appender) nextStatus() Status {
	status := Status{
		Written: a.writtenMark, Durable: a.syncedMark, Err: a.failure, NeedsBase: !a.attached,
		SizeBytes: a.earlierBytes, BaseBytes: a.baseBytes,
	}
	if a.attached {
		status.SizeBytes += a.tail.size()
	}
	return status
}

func (a *appender) publish() {
	status := a.nextStatus()
	a.mutex.Lock()
	a.status = status
	a.mutex.Unlock()
	if a.config.OnChange != nil {
		a.config.OnChange(status)
	}
}
