package aof

import (
	"errors"
	"sync"
	"sync/atomic"

	"baton/internal/wake"
)

const (
	// MaxBufferedBytes is how much may wait for the disk before a Log is Full.
	MaxBufferedBytes = 64 << 20

	chunkBytes     = 64 << 10
	maxSpareChunks = 16
)

// ErrClosed ends a rewrite whose log was closed.
var ErrClosed = errors.New("the append-only log is closed")

// Status is how far a log has come. Its marks are those given to Append, and start at 0.
type Status struct {
	// Written survives the end of the process, and Durable a power cut.
	Written, Durable int64
	// Err is why the disk takes no more. The log keeps all it was given, and retries until this clears.
	Err error
	// NeedsBase says that the files do not hold the caller's data, and that the marks stand still,
	// until a rewrite is committed. It follows New and Replace.
	NeedsBase bool
	// SizeBytes is the size of all the log's files, and BaseBytes that of its base.
	SizeBytes, BaseBytes int64
}

// Log appends to the files from a goroutine of its own. Its methods are safe for concurrent use,
// and none but Close waits for the disk.
type Log struct {
	config        Config
	folder        *folder
	bufferedBytes atomic.Int64
	// work is raised while there may be some.
	work wake.Signal
	// closing is closed to stop the goroutine, which then sets closeErr and closes closed.
	closing, closed chan struct{}
	closeOnce       sync.Once
	closeErr        error

	mutex       sync.Mutex
	queue       []entry
	spareChunks [][]byte
	orders      orders
	// rewrite is the latest; the ones before are finished or abandoned.
	rewrite *Rewrite
	status  Status
}

// entry is appended bytes with the last of their marks, or the cut of a rewrite.
type entry struct {
	data []byte
	mark int64
	cut  *Rewrite
}

// orders is what callers have asked of the goroutine, beside the queue.
type orders struct {
	policy  Policy
	sync    bool
	commits []*Rewrite
}

// Append copies whole commands, transactions or annotations to the log's memory. The mark is the
// caller's name for this point, and must not fall. Without data, Append only moves the mark.
//
// It never refuses, so the caller must hold back its writes while the log is Full or has an Err.
// The first command after Open or a cut must be a SELECT: Redis starts each file in database 0.
func (l *Log) Append(data []byte, mark int64) {
	l.bufferedBytes.Add(int64(len(data)))
	l.mutex.Lock()
	last := len(l.queue) - 1
	if last < 0 || l.queue[last].cut != nil || len(data) > cap(l.queue[last].data)-len(l.queue[last].data) {
		l.queue, last = append(l.queue, entry{data: l.newChunk(len(data))}), last+1
		l.work.Raise()
	}
	l.queue[last].data, l.queue[last].mark = append(l.queue[last].data, data...), mark
	l.mutex.Unlock()
}

// newChunk needs the mutex.
func (l *Log) newChunk(leastBytes int) (chunk []byte) {
	if last := len(l.spareChunks) - 1; last >= 0 && leastBytes <= chunkBytes {
		chunk, l.spareChunks = l.spareChunks[last], l.spareChunks[:last]
		return chunk
	}
	return make([]byte, 0, max(leastBytes, chunkBytes))
}

// BufferedBytes returns how much is waiting for the disk.
func (l *Log) BufferedBytes() int64 { return l.bufferedBytes.Load() }

// Full reports whether more than MaxBufferedBytes are waiting. OnChange is called as they drain.
func (l *Log) Full() bool { return l.BufferedBytes() > MaxBufferedBytes }

// Status returns what was last given to OnChange, or the state at the start.
func (l *Log) Status() Status {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return l.status
}

// SetPolicy changes when the log syncs, also for what is already appended.
func (l *Log) SetPolicy(policy Policy) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.orders.policy = policy
	l.work.Raise()
}

// SyncSoon asks for all that is appended to become durable, whatever the policy.
func (l *Log) SyncSoon() {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.orders.sync = true
	l.work.Raise()
}

// Close abandons an unfinished rewrite, and makes one last try to sync all that is appended.
// It waits for OnChange, so do not hold a lock that OnChange takes. Nothing may be appended after it.
func (l *Log) Close() error {
	l.closeOnce.Do(func() { close(l.closing) })
	<-l.closed
	return l.closeErr
}
