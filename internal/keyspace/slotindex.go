package keyspace

import (
	"iter"

	"baton/internal/slots"
)

const (
	minPrefixes       = 16
	prefixBytes       = 4
	maxPendingChanges = 256
)

// slotIndex finds the keys of each cluster slot. It keeps only the first 32 bits of each key's hash, which lead to
// the key's home in the table. So it holds no pointers, and records can move without it knowing.
type slotIndex struct {
	bags  [slots.Count]prefixBag
	bytes int64

	pending      [maxPendingChanges]slotChange
	pendingCount int
	// touched keeps the loads that only warm the cache from being optimised away.
	touched uint32
}

type slotChange struct {
	prefix uint32
	slot   slots.Slot
	adds   bool
}

// prefixBag is an open-addressed table of hash prefixes, with one entry for each key. Zero marks a free place.
type prefixBag struct {
	places []uint32
	count  uint32
	// first is at or before the first place in use, so that draining a slot from the front takes linear time.
	first uint32
}

// prefixOf gives up the last bit, which no home depends on below a billion keys, to be never zero.
func prefixOf(hash uint64) uint32 { return uint32(hash>>32) | 1 }

func (b *prefixBag) mask() uint32              { return uint32(len(b.places) - 1) }
func (b *prefixBag) home(prefix uint32) uint32 { return prefix >> 1 & b.mask() }

func (b *prefixBag) put(prefix uint32) {
	at := b.home(prefix)
	for b.places[at] != 0 {
		at = (at + 1) & b.mask()
	}
	b.places[at], b.first = prefix, min(b.first, at)
}

// take closes the gap, so that probing needs no tombstones.
func (b *prefixBag) take(prefix uint32) {
	gap, mask := b.home(prefix), b.mask()
	for b.places[gap] != prefix {
		gap = (gap + 1) & mask
	}
	for at := (gap + 1) & mask; b.places[at] != 0; at = (at + 1) & mask {
		if (at-b.home(b.places[at]))&mask >= (at-gap)&mask {
			b.places[gap], gap = b.places[at], at
		}
	}
	b.places[gap] = 0
}

func (x *slotIndex) resize(bag *prefixBag, size int) {
	old := bag.places
	bag.places, bag.first = make([]uint32, size), uint32(size)
	for _, prefix := range old {
		if prefix != 0 {
			bag.put(prefix)
		}
	}
	x.bytes += int64(size-len(old)) * prefixBytes
}

func (x *slotIndex) add(key []byte, hash uint64) {
	x.note(slotChange{prefixOf(hash), slots.Of(key), true})
}
func (x *slotIndex) remove(key []byte, hash uint64) {
	x.note(slotChange{prefixOf(hash), slots.Of(key), false})
}

func (x *slotIndex) note(change slotChange) {
	x.pending[x.pendingCount] = change
	if x.pendingCount++; x.pendingCount == len(x.pending) {
		x.settle()
	}
}

// settle applies the pending changes. Each would wait for two cache misses; in these short loops the misses overlap.
func (x *slotIndex) settle() {
	changes, sum := x.pending[:x.pendingCount], uint32(0)
	for _, change := range changes {
		sum += x.bags[change.slot].count
	}
	for _, change := range changes {
		if bag := &x.bags[change.slot]; bag.places != nil {
			sum += bag.places[bag.home(change.prefix)]
		}
	}
	x.touched, x.pendingCount = sum, 0
	for _, change := range changes {
		x.apply(change)
	}
}

func (x *slotIndex) apply(change slotChange) {
	bag := &x.bags[change.slot]
	if change.adds {
		if bag.count++; int(bag.count) > len(bag.places)/4*3 {
			x.resize(bag, max(minPrefixes, 2*len(bag.places)))
		}
		bag.put(change.prefix)
		return
	}
	bag.take(change.prefix)
	if bag.count--; len(bag.places) > minPrefixes && int(bag.count) < len(bag.places)/8 {
		x.resize(bag, len(bag.places)/2)
	}
}

func (x *slotIndex) bag(wanted slots.Slot) *prefixBag {
	x.settle()
	return &x.bags[wanted]
}

// IndexSlots makes an empty database keep its keys by cluster slot, for SlotLen and SlotKeys.
func (db *DB) IndexSlots() { db.table.bySlot = new(slotIndex) }

// SlotLen returns the number of keys in a cluster slot, counting those that have expired but are not yet deleted.
func (db *DB) SlotLen(wanted slots.Slot) int { return int(db.table.bySlot.bag(wanted).count) }

// SlotKeys yields the keys that SlotLen counts. The caller must not add, remove or look up keys meanwhile.
func (db *DB) SlotKeys(wanted slots.Slot) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		bag := db.table.bySlot.bag(wanted)
		for int(bag.first) < len(bag.places) && bag.places[bag.first] == 0 {
			bag.first++
		}
		for at := bag.first; int(at) < len(bag.places); at++ {
			prefix := bag.places[at]
			if prefix == 0 || !bag.isFirstOfItsKind(at) {
				continue
			}
			for _, key := range db.table.keysWith(prefix, wanted) {
				if !yield(key) {
					return
				}
			}
		}
	}
}

// isFirstOfItsKind picks one of the places that hold the same prefix.
func (b *prefixBag) isFirstOfItsKind(place uint32) bool {
	at := b.home(b.places[place])
	for b.places[at] != b.places[place] {
		at = (at + 1) & b.mask()
	}
	return at == place
}

func (t *table) keysWith(prefix uint32, wanted slots.Slot) (keys [][]byte) {
	t.visitHome(uint64(prefix)<<32, func(found *slot) {
		if key := t.record(*found).key(); prefixOf(t.hash(key)) == prefix && slots.Of(key) == wanted {
			keys = append(keys, key)
		}
	})
	return keys
}

// Stores reports whether the database has the key, even if it has expired.
func (db *DB) Stores(key []byte) bool {
	_, found := db.table.find(db.table.hash(key), key)
	return found != nil
}
