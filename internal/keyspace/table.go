package keyspace

import (
	"bytes"
	"hash/maphash"
	"iter"
	"math"

	"baton/internal/arena"
)

const (
	splitCount = segmentSlots * 13 / 16
	mergeCount = segmentSlots * 3 / 8
)

// table finds records by extendible hashing: a hash's first bits pick a segment, and a full segment
// splits alone. So growth comes in small steps, and a hash is a cursor that survives it.
type table struct {
	memory    *arena.Arena
	seed      maphash.Seed
	directory []*segment // 1<<depth entries; a shallower segment fills several
	depth     uint8
	segments  int
	count     int
	expiring  int
	// bySlot is nil outside cluster mode.
	bySlot *slotIndex
	// walks are the snapshots that have yet to finish with this table.
	walks        []*walk
	expiryCursor uint64
	// touched keeps the loads that only warm the cache from being optimised away.
	touched uint64
}

// place is where a key's slot is, or would go. Adding or removing any key outdates it.
type place struct {
	segment *segment
	index   int
}

func (p place) slot() *slot { return &p.segment.slots[p.index] }

func newTable(memory *arena.Arena, seed maphash.Seed) *table {
	return &table{memory: memory, seed: seed, directory: []*segment{newSegment(memory, 0)}, segments: 1}
}

func (t *table) hash(key []byte) uint64         { return maphash.Bytes(t.seed, key) }
func (t *table) segmentOf(hash uint64) *segment { return t.directory[hash>>(64-t.depth)] }
func (t *table) record(s slot) record           { return t.memory.Cell(s.ref()) }

// find returns a nil record for a missing key.
func (t *table) find(hash uint64, key []byte) (place, record) {
	segment := t.segmentOf(hash)
	wanted := segment.fingerprintOf(hash)
	for index := wanted.home(); ; index = nextIndex(index) {
		candidate := segment.slots[index]
		if candidate == 0 {
			return place{segment, index}, nil
		}
		if candidate&fingerprint == wanted {
			if found := t.record(candidate); bytes.Equal(found.key(), key) {
				return place{segment, index}, found
			}
		}
	}
}

func (t *table) insert(at place, hash uint64, ref arena.Ref, expiresAt int64) {
	*at.slot() = at.segment.fingerprintOf(hash).withRef(ref)
	for _, walk := range t.walks {
		if walk.isAhead(hash) {
			*at.slot() |= walk.snapshot.mark // born after the snapshot
		}
	}
	at.segment.count++
	t.count++
	t.noteExpiry(at, expiresAt)
	if at.segment.count >= splitCount {
		t.split(at.segment, hash)
	}
}

func (t *table) remove(at place) {
	t.noteExpiry(at, Never)
	at.segment.remove(at.index)
	t.count--
}

func (t *table) noteExpiry(at place, expiresAt int64) {
	if *at.slot()&slotExpiring != 0 {
		*at.slot() &^= slotExpiring
		at.segment.expiring--
		t.expiring--
	}
	if expiresAt != Never {
		*at.slot() |= slotExpiring
		at.segment.expiring++
		t.expiring++
		at.segment.widenExpiryBounds(expiresAt)
	}
}

func (t *table) split(full *segment, hash uint64) {
	if full.depth == t.depth {
		doubled := make([]*segment, 2*len(t.directory))
		for i := range doubled {
			doubled[i] = t.directory[i/2]
		}
		t.directory, t.depth = doubled, t.depth+1
	}
	t.install(hash, full.depth+1)
	t.install(hash^1<<(63-full.depth), full.depth+1)
	t.dissolve(full)
}

// merge joins the segment that holds hash with its buddy, if both are nearly empty.
func (t *table) merge(hash uint64) bool {
	first := t.segmentOf(hash)
	// A walk's cursor must stay on the boundary between two homes.
	if first.depth == 0 || len(t.walks) > 0 {
		return false
	}
	buddy := t.segmentOf(hash ^ 1<<(64-first.depth))
	if buddy.depth != first.depth || first.count+buddy.count > mergeCount {
		return false
	}
	t.install(hash, first.depth-1)
	t.dissolve(first)
	t.dissolve(buddy)
	return true
}

// install gives the hashes that share depth bits with hash to a new, empty segment.
func (t *table) install(hash uint64, depth uint8) {
	created := newSegment(t.memory, depth)
	span := uint64(1) << (t.depth - depth)
	first := hash >> (64 - t.depth) &^ (span - 1)
	for i := range span {
		t.directory[first+i] = created
	}
	t.segments++
}

// dissolve moves the slots of a segment that left the directory into those that replaced it.
func (t *table) dissolve(old *segment) {
	t.warm(old, math.MaxUint64)
	for _, moved := range old.slots {
		if moved != 0 {
			record := t.record(moved)
			hash := t.hash(record.key())
			t.segmentOf(hash).adopt(moved, hash, record.expiresAt())
		}
	}
	t.memory.Free(old.ref)
	t.segments--
}

// warm reads the records of the slots that have a bit of mask, in a loop short enough for their
// cache misses to overlap.
func (t *table) warm(s *segment, mask slot) {
	var sum uint64
	for _, each := range s.slots {
		if each&mask != 0 {
			sum += uint64(t.record(each)[0])
		}
	}
	t.touched = sum
}

// visitHome yields the slots whose home is the cursor's, and returns the cursor of the next home:
// 0 after the last. The visitor must not add or remove keys.
func (t *table) visitHome(cursor uint64, visit func(*slot)) uint64 {
	segment := t.segmentOf(cursor)
	if segment.count == 0 {
		return segment.after(cursor)
	}
	home := segment.homeOf(cursor)
	for index := home; segment.slots[index] != 0; index = nextIndex(index) {
		if segment.slots[index].home() == home {
			visit(&segment.slots[index])
		}
	}
	return (cursor | math.MaxUint64>>(segment.depth+homeBits)) + 1
}

// around yields each segment once with a hash in it, starting at start and wrapping around.
func (t *table) around(start uint64) iter.Seq2[uint64, *segment] {
	return func(yield func(uint64, *segment) bool) {
		for range t.segments {
			segment := t.segmentOf(start)
			if !yield(start, segment) {
				return
			}
			start = segment.after(start)
		}
	}
}
