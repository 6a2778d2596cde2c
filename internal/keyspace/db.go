package keyspace

import (
	"encoding/binary"
	"math/bits"

	"baton/internal/arena"
)

// DB is one numbered database.
type DB struct {
	keys  *Keyspace
	index int
	table *table
}

// Index returns the number that SELECT takes.
func (db *DB) Index() int { return db.index }

// Len returns the number of keys, counting those that have expired but are not yet deleted.
func (db *DB) Len() int { return db.table.count }

// ExpiringLen returns how many of them have an expiry time.
func (db *DB) ExpiringLen() int { return db.table.expiring }

// Peek looks a key up without counting that as a use.
func (db *DB) Peek(key []byte) Entry {
	hash := db.table.hash(key)
	at, found := db.table.find(hash, key)
	if found != nil && db.keys.hasExpired(found) {
		if db.keys.Expiry == DeleteExpired {
			db.expire(at, hash, found)
		}
		found = nil
	}
	return newEntry(db, hash, found)
}

// PeekAs is Peek under another ExpiryMode than the keyspace's, for a look that must not become a write.
func (db *DB) PeekAs(mode ExpiryMode, key []byte) Entry {
	mode, db.keys.Expiry = db.keys.Expiry, mode
	entry := db.Peek(key)
	db.keys.Expiry = mode
	return entry
}

// Shows reports whether a key exists and has not expired, and deletes nothing.
func (db *DB) Shows(key []byte) bool {
	entry := db.PeekAs(HideExpired, key)
	return entry.Exists()
}

// Get looks a key up to read it.
func (db *DB) Get(key []byte) Entry {
	entry := db.Peek(key)
	if entry.Exists() {
		db.keys.touch(entry.record())
	}
	return entry
}

// Edit looks a key up so that its bytes or its object may be changed in place.
func (db *DB) Edit(key []byte) Entry {
	entry := db.Get(key)
	if !entry.Exists() {
		return entry
	}
	if entry.record().form() == FormObject {
		db.keys.objects.noteEdit(entry.record().handle())
	}
	if len(db.table.walks) > 0 || len(entry.record()) > arena.MaxSmallBytes {
		entry.Reserve(0)
	}
	return entry
}

// Put sets a key, copying the value's bytes, and reports whether the key is new.
func (db *DB) Put(key []byte, value Value, expiresAt int64) (entry Entry, created bool) {
	hash := db.table.hash(key)
	at, old := db.table.find(hash, key)
	created = old == nil || db.keys.hasExpired(old)
	if created && old != nil && db.keys.Expiry == DeleteExpired {
		db.keys.OnExpired(db, key)
	}
	stored := db.store(at, old, hash, key, value, expiresAt, 0)
	if created {
		stored.setAccess(db.keys.firstAccess())
		db.keys.OnCreated(db, stored.key())
	} else {
		db.keys.touch(stored)
	}
	return newEntry(db, hash, stored), created
}

// store writes a record over old, or where old is nil, with spareBytes of room after its value.
func (db *DB) store(at place, old record, hash uint64, key []byte, value Value, expiresAt int64, spareBytes int) record {
	memory := db.keys.memory
	if old != nil {
		db.table.preserve(at, hash)
		if old.form() == FormObject {
			db.keys.objects.remove(old.handle())
		}
	}
	payload := value.Bytes
	if value.Form == FormObject {
		var handle [handleBytes]byte
		binary.LittleEndian.PutUint32(handle[:], db.keys.objects.add(value.Object))
		payload = handle[:]
	}
	size := recordBytes(len(key), len(payload)+spareBytes, expiresAt != Never)
	if old.suits(size) && !memory.IsShared(at.slot().ref()) {
		old.write(key, value.Kind, value.Form, payload, expiresAt)
		db.table.noteExpiry(at, expiresAt)
		return old
	}
	ref, cell := memory.Allocate(size)
	stored := record(cell)
	stored.write(key, value.Kind, value.Form, payload, expiresAt)
	if old == nil {
		db.table.insert(at, hash, ref, expiresAt)
		if db.table.bySlot != nil {
			db.table.bySlot.add(stored.key(), hash)
		}
		return stored
	}
	stored.setAccess(old.access())
	memory.Free(at.slot().ref())
	*at.slot() = at.slot().withRef(ref)
	db.table.noteExpiry(at, expiresAt)
	return stored
}

// Delete removes a key and reports whether it was there.
func (db *DB) Delete(key []byte) bool {
	entry := db.Peek(key)
	existed := entry.Exists()
	if existed {
		entry.Delete()
	}
	return existed
}

func (db *DB) remove(at place, hash uint64) {
	db.table.preserve(at, hash)
	if db.table.bySlot != nil {
		db.table.bySlot.remove(db.table.record(*at.slot()).key(), hash)
	}
	db.keys.discard(at.slot().ref())
	db.table.remove(at)
}

func (db *DB) expire(at place, hash uint64, expired record) {
	db.keys.OnExpired(db, expired.key())
	db.remove(at, hash)
}

// Flush empties the database at once. Tidy and Reclaim give its memory back.
func (db *DB) Flush() {
	if db.Len() > 0 {
		db.keys.upkeep.flushed = append(db.keys.upkeep.flushed, &flushedTable{table: db.table})
		indexed := db.table.bySlot != nil
		if db.table = newTable(db.keys.memory, db.keys.seed); indexed {
			db.IndexSlots()
		}
	}
}

// Scan visits about count keys from cursor on, expired ones too, and returns the next cursor: 0 at
// the end. A key that is there from the first call to the last is visited at least once. The visitor
// must not add or remove keys, and so must not look them up either.
func (db *DB) Scan(cursor uint64, count int, visit func(Entry)) uint64 {
	// Reversed, the cursors are small numbers, which clients that parse them as floats can hold.
	cursor = bits.Reverse64(cursor)
	for remaining := db.Len(); ; {
		cursor = db.table.visitHome(cursor, func(visited *slot) {
			visit(db.entryAt(*visited))
			count--
			remaining--
		})
		if cursor == 0 || remaining == 0 {
			return 0
		}
		if count <= 0 {
			return bits.Reverse64(cursor)
		}
	}
}

func (db *DB) entryAt(s slot) Entry {
	found := db.table.record(s)
	return newEntry(db, db.table.hash(found.key()), found)
}
