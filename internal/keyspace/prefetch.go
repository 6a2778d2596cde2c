package keyspace

const (
	// PrefetchKeys is how many lookups Prefetch overlaps.
	PrefetchKeys = 32
	// A smaller table stays in the cache by itself.
	minPrefetchedCount = 4096
	// maxPrefetchedKeyBytes spares hashing what is more likely a script or a message than a key.
	maxPrefetchedKeyBytes = 256
)

// Prefetch brings the slots and records of up to PrefetchKeys keys into the cache. Looking keys up one
// by one waits for two cache misses each; in these short loops the misses overlap.
func (db *DB) Prefetch(keys [][]byte) {
	t := db.table
	if t.count < minPrefetchedCount {
		return
	}
	var segments [PrefetchKeys]*segment
	var wanted [PrefetchKeys]slot
	count := 0
	for _, key := range keys[:min(len(keys), PrefetchKeys)] {
		if len(key) <= maxPrefetchedKeyBytes {
			hash := t.hash(key)
			segments[count] = t.segmentOf(hash)
			wanted[count] = segments[count].fingerprintOf(hash)
			count++
		}
	}
	var sum uint64
	for i := range count {
		sum += uint64(segments[i].slots[wanted[i].home()])
	}
	var found [PrefetchKeys]slot
	for i := range count {
		slots, index := segments[i].slots, wanted[i].home()
		for slots[index] != 0 && slots[index]&fingerprint != wanted[i] {
			index = nextIndex(index)
		}
		found[i] = slots[index]
	}
	for _, each := range found[:count] {
		if each != 0 {
			// A small record often lies across two cache lines.
			record := t.record(each)
			sum += uint64(record[0]) + uint64(record[min(len(record), narrowCellBytes)-1])
		}
	}
	t.touched = sum
}
