package dict

import (
	"math/bits"
	"slices"
	"unsafe"
)

// A lone segment doubles from minSlots to maxSlots; from there on, segments split. So no step of
// growing or shrinking moves more than maxSlots slots.
const (
	minSlots = 4
	maxSlots = 1024
)

// slot is a key's hash (32 bits) and its entry's number plus one (32 bits); zero is a free slot.
type slot uint64

func newSlot(hash uint32, number int) slot { return slot(hash)<<32 | slot(number+1) }

func (s slot) hash() uint32 { return uint32(s >> 32) }
func (s slot) number() int  { return int(uint32(s) - 1) }

// segment holds, by linear probing from a hash's last bits, the hashes that share their first depth bits.
type segment struct {
	slots      []slot
	count      int
	depth      int
	generation uint64
}

func (s *segment) memoryBytes() int {
	return int(unsafe.Sizeof(*s)) + len(s.slots)*int(unsafe.Sizeof(slot(0)))
}

func (s *segment) isFull() bool { return s.count >= len(s.slots)*13/16 }

// seek returns the first position from the hash's home on that holds wanted.
func (s *segment) seek(hash uint32, wanted slot) int {
	mask := len(s.slots) - 1
	at := int(hash) & mask
	for s.slots[at] != wanted {
		at = (at + 1) & mask
	}
	return at
}

func (s *segment) add(added slot) {
	s.slots[s.seek(added.hash(), 0)] = added
	s.count++
}

func (s *segment) addAll(slots []slot) {
	for _, added := range slots {
		if added != 0 {
			s.add(added)
		}
	}
}

// remove closes the gap, so that probing needs no tombstones.
func (s *segment) remove(removed slot) {
	mask := len(s.slots) - 1
	gap := s.seek(removed.hash(), removed)
	for at := (gap + 1) & mask; s.slots[at] != 0; at = (at + 1) & mask {
		if (at-int(s.slots[at].hash()))&mask >= (at-gap)&mask {
			s.slots[gap], gap = s.slots[at], at
		}
	}
	s.slots[gap] = 0
	s.count--
}

func (d *Dict) newSegment(depth, slots int) *segment {
	created := &segment{slots: make([]slot, slots), depth: depth, generation: d.generation}
	d.partBytes += created.memoryBytes()
	return created
}

func (d *Dict) depth() int { return bits.TrailingZeros(uint(len(d.directory))) }

func (d *Dict) directoryIndex(hash uint32) int {
	return int(uint64(hash) * uint64(len(d.directory)) >> 32)
}

func (d *Dict) segmentOf(hash uint32) *segment { return d.directory[d.directoryIndex(hash)] }

// install makes a segment the one for hash, and for all that share its first bits.
func (d *Dict) install(hash uint32, installed *segment) {
	run := len(d.directory) >> installed.depth
	first := d.directoryIndex(hash) &^ (run - 1)
	for i := range run {
		d.directory[first+i] = installed
	}
}

func (d *Dict) writableSegment(hash uint32) *segment {
	found := d.segmentOf(hash)
	if found.generation != d.generation {
		found = &segment{slots: slices.Clone(found.slots), count: found.count, depth: found.depth, generation: d.generation}
		d.install(hash, found)
	}
	return found
}

func (d *Dict) link(added slot) {
	hash := added.hash()
	target := d.writableSegment(hash)
	for ; target.isFull(); target = d.segmentOf(hash) {
		if len(target.slots) < maxSlots {
			d.resize(target, 2*len(target.slots))
		} else {
			d.split(hash, target)
		}
	}
	target.add(added)
}

func (d *Dict) renumber(old slot, number int) {
	target := d.writableSegment(old.hash())
	target.slots[target.seek(old.hash(), old)] = newSlot(old.hash(), number)
}

func (d *Dict) unlink(removed slot) {
	target := d.writableSegment(removed.hash())
	target.remove(removed)
	for target.depth > 0 {
		if !d.merge(removed.hash(), target) {
			return
		}
	}
	if target.count < len(target.slots)/4 && len(target.slots) > minSlots {
		d.resize(target, len(target.slots)/2)
	}
}

func (d *Dict) resize(resized *segment, slots int) {
	old := *resized
	resized.slots, resized.count = make([]slot, slots), 0
	resized.addAll(old.slots)
	d.partBytes += resized.memoryBytes() - old.memoryBytes()
}

// split keeps the slots that agree with hash in one more bit, and moves the rest to a new segment.
func (d *Dict) split(hash uint32, kept *segment) {
	if kept.depth == d.depth() {
		doubled := make([]*segment, 2*len(d.directory))
		for i := range doubled {
			doubled[i] = d.directory[i/2]
		}
		d.directory = doubled
	}
	old := [maxSlots]slot(kept.slots)
	clear(kept.slots)
	kept.count = 0
	kept.depth++
	bit := uint32(1) << (32 - kept.depth)
	sibling := d.newSegment(kept.depth, maxSlots)
	d.install(hash^bit, sibling)
	for _, moved := range &old {
		switch {
		case moved == 0:
		case (moved.hash()^hash)&bit == 0:
			kept.add(moved)
		default:
			sibling.add(moved)
		}
	}
}

// merge undoes a split if both halves have become sparse.
func (d *Dict) merge(hash uint32, kept *segment) bool {
	sibling := d.segmentOf(hash ^ 1<<(32-kept.depth))
	if sibling.depth != kept.depth || kept.count+sibling.count > maxSlots/2 {
		return false
	}
	kept.addAll(sibling.slots)
	kept.depth--
	d.install(hash, kept)
	d.partBytes -= sibling.memoryBytes()
	if depth := d.depth(); !slices.ContainsFunc(d.directory, func(s *segment) bool { return s.depth == depth }) {
		halved := make([]*segment, len(d.directory)/2)
		for i := range halved {
			halved[i] = d.directory[2*i]
		}
		d.directory = halved
	}
	return true
}
