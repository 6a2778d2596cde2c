package keyspace

// SweepExpired deletes the expired keys of the next segment that may have any, so under a thousand.
// It returns how many keys it checked, 0 when no segment is due, and how many of them it deleted.
func (db *DB) SweepExpired() (checked, deleted int) {
	if db.ExpiringLen() == 0 || db.keys.Expiry != DeleteExpired {
		return 0, 0
	}
	for hash, segment := range db.table.around(db.table.expiryCursor) {
		if segment.expiring > 0 && segment.earliestExpiry < db.keys.Now {
			db.table.expiryCursor = segment.after(hash)
			checked = segment.expiring
			db.sweep(segment)
			return checked, checked - segment.expiring
		}
	}
	return 0, 0
}

func (db *DB) sweep(segment *segment) {
	db.table.warm(segment, slotExpiring)
	segment.forgetExpiryBounds()
	for index := range segmentSlots {
		// A removal may move another slot into the same place.
		for segment.slots[index]&slotExpiring != 0 {
			found := db.table.record(segment.slots[index])
			if !db.keys.hasExpired(found) {
				segment.widenExpiryBounds(found.expiresAt())
				break
			}
			db.expire(place{segment, index}, db.table.hash(found.key()), found)
		}
	}
}
