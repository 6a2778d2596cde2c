package keyspace

import (
	"math"
	"unsafe"

	"baton/internal/arena"
)

// slot points at one record, and says enough about it to spare most visits:
//
//	arena ref (38 bits) | home (10) | tag (10) | expiring (1) | one mark per snapshot (5)
//
// The home is the index where probing for the key begins; the tag is more of its hash.
type slot uint64

const (
	homeBits     = 10
	tagBits      = 10
	segmentSlots = 1 << homeBits
	segmentBytes = segmentSlots * 8

	slotMarks    slot = 1<<MaxSnapshots - 1
	slotExpiring slot = 1 << MaxSnapshots
	tagShift          = MaxSnapshots + 1
	homeShift         = tagShift + tagBits
	refShift          = 64 - arena.RefBits
	fingerprint  slot = (1<<(homeBits+tagBits) - 1) << tagShift
)

func (s slot) ref() arena.Ref { return arena.Ref(s >> refShift) }
func (s slot) home() int      { return int(s>>homeShift) % segmentSlots }

func (s slot) withRef(ref arena.Ref) slot { return s&(1<<refShift-1) | slot(ref)<<refShift }

// segment holds, by linear probing, the keys whose hashes share their first depth bits. The next
// bits are the home, so a segment's homes are in hash order.
type segment struct {
	slots    *[segmentSlots]slot
	ref      arena.Ref
	depth    uint8
	count    int
	expiring int
	// Every expiry time in the segment lies within these, though neither need be reached.
	earliestExpiry, latestExpiry int64
}

func newSegment(memory *arena.Arena, depth uint8) *segment {
	created := &segment{depth: depth}
	created.allocateSlots(memory)
	created.forgetExpiryBounds()
	clear(created.slots[:])
	return created
}

func (s *segment) allocateSlots(memory *arena.Arena) {
	ref, cell := memory.Allocate(segmentBytes)
	s.ref, s.slots = ref, (*[segmentSlots]slot)(unsafe.Pointer(&cell[0]))
}

func (s *segment) homeOf(hash uint64) int { return int(hash << s.depth >> (64 - homeBits)) }

func (s *segment) fingerprintOf(hash uint64) slot {
	return slot(s.homeOf(hash))<<homeShift | slot(hash%(1<<tagBits))<<tagShift
}

// after returns the first hash beyond the segment that holds hash, or 0 after the last.
func (s *segment) after(hash uint64) uint64 { return (hash | math.MaxUint64>>s.depth) + 1 }

func nextIndex(index int) int { return (index + 1) % segmentSlots }

// remove closes the gap, so that probing needs no tombstones.
func (s *segment) remove(gap int) {
	for index := nextIndex(gap); s.slots[index] != 0; index = nextIndex(index) {
		fromHome := (index - s.slots[index].home()) & (segmentSlots - 1)
		if fromHome >= (index-gap)&(segmentSlots-1) {
			s.slots[gap], gap = s.slots[index], index
		}
	}
	s.slots[gap] = 0
	s.count--
}

// adopt takes in a slot from a segment of another depth.
func (s *segment) adopt(moved slot, hash uint64, expiresAt int64) {
	index := s.homeOf(hash)
	for s.slots[index] != 0 {
		index = nextIndex(index)
	}
	s.slots[index] = moved&^fingerprint | s.fingerprintOf(hash)
	s.count++
	if expiresAt != Never {
		s.expiring++
		s.widenExpiryBounds(expiresAt)
	}
}

func (s *segment) widenExpiryBounds(expiresAt int64) {
	s.earliestExpiry, s.latestExpiry = min(s.earliestExpiry, expiresAt), max(s.latestExpiry, expiresAt)
}

func (s *segment) forgetExpiryBounds() {
	s.earliestExpiry, s.latestExpiry = math.MaxInt64, math.MinInt64
}
