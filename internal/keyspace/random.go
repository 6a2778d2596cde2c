package keyspace

import (
	"math"
	"math/rand/v2"
)

const maxRandomTries = 32

// Sample picks a key at random, or one among those with an expiry time. It may have expired.
func (db *DB) Sample(onlyExpiring bool) Entry {
	mask, candidates := slot(math.MaxUint64), db.Len()
	if onlyExpiring {
		mask, candidates = slotExpiring, db.ExpiringLen()
	}
	if candidates == 0 {
		return Entry{}
	}
	for _, segment := range db.table.around(rand.Uint64()) {
		count := segment.count
		if onlyExpiring {
			count = segment.expiring
		}
		if count > 0 {
			return db.entryAt(segment.sample(mask, count))
		}
	}
	return Entry{}
}

// sample picks evenly among the count slots that have a bit of mask.
func (s *segment) sample(mask slot, count int) slot {
	for range maxRandomTries {
		if picked := s.slots[rand.IntN(segmentSlots)]; picked&mask != 0 {
			return picked
		}
	}
	index := -1
	for remaining := rand.IntN(count) + 1; remaining > 0; {
		if index++; s.slots[index]&mask != 0 {
			remaining--
		}
	}
	return s.slots[index]
}

// Random picks a key that has not expired. However many have, it looks at few of them.
func (db *DB) Random() Entry {
	for range maxRandomTries {
		picked := db.Sample(false)
		if !picked.Exists() || !picked.HasExpired() {
			return picked
		}
		db.Peek(picked.Key()) // deletes it, where that is allowed
	}
	for _, segment := range db.table.around(rand.Uint64()) {
		if segment.count == segment.expiring && segment.latestExpiry < db.keys.Now {
			continue
		}
		for _, each := range segment.slots {
			if each != 0 && !db.keys.hasExpired(db.table.record(each)) {
				return db.entryAt(each)
			}
		}
	}
	return Entry{}
}
