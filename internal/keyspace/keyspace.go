// Package keyspace stores keys, values and expiry times in memory that the garbage collector need
// not scan, and takes point-in-time snapshots of them without a fork.
//
// Nothing here locks: the server's one lock guards it all. Bytes that the package returns point
// into its storage. They last until their own key is next written, and never beyond the lock.
package keyspace

import (
	"hash/maphash"
	"math"

	"baton/internal/arena"
)

// Never is the expiry time of a key that has none. All times are Unix milliseconds.
const Never int64 = math.MinInt64

// ExpiryMode says what a lookup does with a key whose time has passed.
type ExpiryMode uint8

const (
	// DeleteExpired is for a primary.
	DeleteExpired ExpiryMode = iota
	// HideExpired is for a replica's clients and a paused primary: the key stays, unseen.
	HideExpired
	// KeepExpired is for replaying a stream or a file, which says by itself when a key goes.
	KeepExpired
)

// Keyspace is a server's databases.
type Keyspace struct {
	// Now is the time by which keys expire and age. It stands still while a command runs.
	Now    int64
	Expiry ExpiryMode
	// OnCreated is told of each new key, and OnExpired of each key just before it is deleted for its
	// age. Neither may look keys up or write them.
	OnCreated, OnExpired func(db *DB, key []byte)
	Access               AccessTracking

	memory    *arena.Arena
	seed      maphash.Seed
	objects   objects
	databases []*DB
	usedMarks slot
	upkeep    upkeep
}

// New returns an empty keyspace. Close it to release its memory.
func New(databases int) *Keyspace {
	ignore := func(*DB, []byte) {}
	keys := &Keyspace{memory: arena.New(), seed: maphash.MakeSeed(), OnCreated: ignore, OnExpired: ignore}
	for index := range databases {
		keys.databases = append(keys.databases, &DB{keys: keys, index: index, table: newTable(keys.memory, keys.seed)})
	}
	return keys
}

// Databases returns every database, by index.
func (k *Keyspace) Databases() []*DB { return k.databases }

// Swap exchanges the contents of two databases.
func (k *Keyspace) Swap(first, second *DB) { first.table, second.table = second.table, first.table }

// UsedBytes returns the memory that keys, values and tables occupy.
func (k *Keyspace) UsedBytes() int64 {
	k.objects.settle()
	used := k.memory.UsedBytes() + k.objects.totalBytes
	// A cluster has only the first database.
	if index := k.databases[0].table.bySlot; index != nil {
		used += index.bytes
	}
	return used
}

// HeldBytes is UsedBytes plus the free space that has not gone back to the system.
func (k *Keyspace) HeldBytes() int64 {
	return k.UsedBytes() - k.memory.UsedBytes() + k.memory.HeldBytes()
}

// HasSnapshots reports whether a snapshot has yet to finish.
func (k *Keyspace) HasSnapshots() bool { return k.usedMarks != 0 }

// Close releases the memory. Every snapshot must have finished.
func (k *Keyspace) Close() error {
	k.databases = nil
	return k.memory.Close()
}

func (k *Keyspace) valueOf(r record) Value {
	if r.form() == FormObject {
		return ObjectValue(r.kind(), k.objects.held[r.handle()].object)
	}
	return Value{Kind: r.kind(), Form: r.form(), Bytes: r.payload()}
}

func (k *Keyspace) hasExpired(r record) bool {
	return r.expiring() && k.Now > r.expiresAt() && k.Expiry != KeepExpired
}

// discard frees a record, and its object if it has one.
func (k *Keyspace) discard(ref arena.Ref) {
	if r := record(k.memory.Cell(ref)); r.form() == FormObject {
		k.objects.remove(r.handle())
	}
	k.memory.Free(ref)
}
