package keyspace

import "unsafe"

// Entry is the result of looking a key up. Every method but Exists needs a key that exists.
// Writing the key in any other way, through another Entry too, outdates it.
type Entry struct {
	db   *DB
	hash uint64
	// The record is not held as a slice, which would make Entry too large for the compiler to keep in registers.
	cell      *byte
	cellBytes int
}

func newEntry(db *DB, hash uint64, found record) Entry {
	return Entry{db: db, hash: hash, cell: unsafe.SliceData(found), cellBytes: len(found)}
}

func (e *Entry) record() record { return unsafe.Slice(e.cell, e.cellBytes) }

// Exists reports whether the key was found.
func (e *Entry) Exists() bool { return e.cell != nil }

// Key returns the key.
func (e *Entry) Key() []byte { return e.record().key() }

// Kind returns the value's data type.
func (e *Entry) Kind() Kind { return e.record().kind() }

// Form returns how the value is held.
func (e *Entry) Form() Form { return e.record().form() }

// Value returns the value. It may be changed in place only if the entry came from Edit or Put.
func (e *Entry) Value() Value { return e.db.keys.valueOf(e.record()) }

// Bytes returns the value of any form but FormObject, under the same rule as Value.
func (e *Entry) Bytes() []byte { return e.record().payload() }

// ExpiresAt returns the expiry time, or Never.
func (e *Entry) ExpiresAt() int64 { return e.record().expiresAt() }

// HasExpired tells apart the keys that Scan visits and a lookup would not find.
func (e *Entry) HasExpired() bool { return e.db.keys.hasExpired(e.record()) }

// MemoryBytes returns what the key and its value occupy.
func (e *Entry) MemoryBytes() int64 {
	const slotBytes = segmentBytes / segmentSlots
	size := int64(slotBytes + e.cellBytes)
	if e.Form() == FormObject {
		size += e.Value().Object.MemoryBytes()
	}
	return size
}

// Reserve returns the value's bytes with capacity for spareBytes more, so that they can be changed
// and appended to in place. Hand the result to SetBytes. Earlier views of the value are outdated.
func (e *Entry) Reserve(spareBytes int) []byte {
	e.store(e.Value(), e.ExpiresAt(), spareBytes)
	return e.record().roomyPayload()
}

// SetBytes replaces the value's bytes, keeping kind, form and expiry time. It copies them unless
// they are already in place.
func (e *Entry) SetBytes(bytes []byte) {
	e.SetValue(Value{Kind: e.Kind(), Form: e.Form(), Bytes: bytes})
}

// SetValue replaces the value, keeping the expiry time.
func (e *Entry) SetValue(value Value) { e.store(value, e.ExpiresAt(), 0) }

// SetExpiry replaces the expiry time; Never removes it.
func (e *Entry) SetExpiry(expiresAt int64) { e.store(e.Value(), expiresAt, 0) }

// Delete removes the key.
func (e *Entry) Delete() {
	e.db.remove(e.place(), e.hash)
	e.cell, e.cellBytes = nil, 0
}

// CopyTo sets a different key, in any database, to a copy of this one's value and expiry time.
func (e *Entry) CopyTo(target *DB, key []byte) {
	value := e.Value()
	if value.Form == FormObject {
		value.Object = value.Object.Clone()
	}
	target.Put(key, value, e.ExpiresAt())
}

// MoveTo is CopyTo followed by Delete, without copying an object.
func (e *Entry) MoveTo(target *DB, key []byte) {
	moved, _ := target.Put(key, e.Value(), e.ExpiresAt())
	moved.record().setAccess(e.record().access())
	e.Delete()
}

func (e *Entry) store(value Value, expiresAt int64, spareBytes int) {
	*e = newEntry(e.db, e.hash, e.db.store(e.place(), e.record(), e.hash, e.Key(), value, expiresAt, spareBytes))
}

func (e *Entry) place() place {
	at, _ := e.db.table.find(e.hash, e.Key())
	return at
}
