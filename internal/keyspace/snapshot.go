package keyspace

import (
	"errors"
	"math"
	"slices"
	"sync"
)

// MaxSnapshots is how many snapshots can be under way at once.
const MaxSnapshots = 5

// A step of a snapshot ends at whichever of these it reaches first.
const (
	stepBytes = 128 << 10
	stepHomes = 2 * segmentSlots
)

// ErrTooManySnapshots reports that MaxSnapshots are already under way.
var ErrTooManySnapshots = errors.New("too many snapshots in progress")

// Item is one key as it was when a snapshot began.
type Item struct {
	Database  int
	Key       []byte
	Value     Value
	ExpiresAt int64
}

// Snapshot is the keyspace at one point in time, read while writes go on.
//
//  1. It walks each table in hash order, a step at a time, copying records under the lock.
//  2. A write to a key ahead of the walk first copies that one key, and marks its slot.
//     A key created ahead of the walk is marked too.
//  3. The walk passes over marked slots, and clears their marks.
//
// So each key is copied exactly once, and what waits for a slow reader is at most the keys written
// since it began, never more than the keyspace then held.
type Snapshot struct {
	keys  *Keyspace
	mark  slot
	walks []*walk
	// copied is what the reader has not yet taken.
	copied    batch
	abandoned bool
}

type walk struct {
	snapshot *Snapshot
	table    *table
	database int
	cursor   uint64
	warmed   *segment
}

type batch struct {
	items []Item
	// chunks hold the items' bytes. A chunk never grows, because items point into it.
	chunk []byte
	bytes int
}

// BeginSnapshot fixes the point in time. The caller holds the lock, and must later call Read.
func (k *Keyspace) BeginSnapshot() (*Snapshot, error) {
	free := slotMarks &^ k.usedMarks
	if free == 0 {
		return nil, ErrTooManySnapshots
	}
	snapshot := &Snapshot{keys: k, mark: free & -free}
	k.usedMarks |= snapshot.mark
	for _, db := range k.databases {
		if db.Len() > 0 {
			begun := &walk{snapshot: snapshot, table: db.table, database: db.index}
			snapshot.walks, db.table.walks = append(snapshot.walks, begun), append(db.table.walks, begun)
		}
	}
	return snapshot, nil
}

// Read hands every key to consume, in no order of database, and ends the snapshot. It takes lock for
// each step, and calls consume without it. An item lasts until consume returns. An error from
// consume stops the reading and is returned.
func (s *Snapshot) Read(lock sync.Locker, consume func(*Item) error) error {
	var taken batch
	var err error
	for finished := false; !finished; {
		clear(taken.items)
		lock.Lock()
		s.abandoned = err != nil // the walk goes on all the same, to clear its marks
		finished = s.step()
		taken, s.copied = s.copied, batch{items: taken.items[:0], chunk: taken.chunk[:0]}
		lock.Unlock()
		for i := 0; i < len(taken.items) && err == nil; i++ {
			err = consume(&taken.items[i])
		}
	}
	return err
}

func (s *Snapshot) step() (finished bool) {
	if len(s.walks) == 0 {
		s.keys.usedMarks &^= s.mark
		return true
	}
	current := s.walks[0]
	limit := s.copied.bytes + stepBytes
	for homes := 0; homes < stepHomes && s.copied.bytes < limit; homes++ {
		if current.advance(); current.cursor == 0 {
			current.table.walks = slices.DeleteFunc(current.table.walks, func(w *walk) bool { return w == current })
			s.walks = s.walks[1:]
			break
		}
	}
	return false
}

func (w *walk) advance() {
	if segment := w.table.segmentOf(w.cursor); segment != w.warmed && !w.snapshot.abandoned {
		w.table.warm(segment, math.MaxUint64)
		w.warmed = segment
	}
	w.cursor = w.table.visitHome(w.cursor, func(visited *slot) {
		if *visited&w.snapshot.mark == 0 {
			w.copy(*visited)
		} else {
			*visited &^= w.snapshot.mark
		}
	})
}

func (w *walk) isAhead(hash uint64) bool { return hash >= w.cursor }

func (w *walk) copy(source slot) {
	if w.snapshot.abandoned {
		return
	}
	keys, copied := w.snapshot.keys, &w.snapshot.copied
	found := w.table.record(source)
	item := Item{Database: w.database, Key: found.key(), Value: keys.valueOf(found), ExpiresAt: found.expiresAt()}
	if !keys.memory.Share(source.ref()) {
		item.Key, item.Value.Bytes = copied.keep(item.Key), copied.keep(item.Value.Bytes)
	}
	if item.Value.Form == FormObject {
		item.Value.Object = item.Value.Object.Clone()
		copied.bytes += stepBytes / 16
	}
	copied.items = append(copied.items, item)
	copied.bytes += len(found)
}

func (b *batch) keep(bytes []byte) []byte {
	if len(bytes) > cap(b.chunk)-len(b.chunk) {
		b.chunk = make([]byte, 0, 2*stepBytes)
	}
	start := len(b.chunk)
	b.chunk = append(b.chunk, bytes...)
	return b.chunk[start:len(b.chunk):len(b.chunk)]
}

// preserve gives a key that is about to be written to every snapshot that still needs it.
func (t *table) preserve(at place, hash uint64) {
	for _, walk := range t.walks {
		if walk.isAhead(hash) && *at.slot()&walk.snapshot.mark == 0 {
			walk.copy(*at.slot())
			*at.slot() |= walk.snapshot.mark
		}
	}
}
