// Package dict is the table behind large sets, hashes and sorted sets.
//
// Entries are numbered from 0 without gaps and packed into pages, which makes a random pick one
// random number. A hash index leads from a key to its number. Removing an entry gives its number to
// the last one, so numbers only ever fall: a scan that counts down misses nothing.
//
// Pages and index segments carry the generation that made them. Copy starts a new generation on
// both sides, and a part from an earlier one is copied before it is written.
package dict

import (
	"bytes"
	"hash/maphash"
	"slices"
	"unsafe"

	"baton/internal/keyspace"
)

const pointerBytes = int(unsafe.Sizeof(uintptr(0)))

// Dict maps byte strings to byte strings, fewer than 2^32 of them. Reading never writes. The keys
// and values that it returns last until it changes.
type Dict struct {
	seed  maphash.Seed
	count int
	pages []*page
	// directory has an element for each value of a hash's first bits. A segment fills a run of it.
	directory  []*segment
	generation uint64
	// partBytes is what the pages and segments occupy.
	partBytes int
}

// New returns an empty dictionary.
func New() *Dict {
	d := &Dict{seed: maphash.MakeSeed()}
	d.directory = []*segment{d.newSegment(0, minSlots)}
	return d
}

// Len returns the number of entries.
func (d *Dict) Len() int { return d.count }

// At returns the entry with this number.
func (d *Dict) At(number int) (key, value []byte) {
	return d.pages[number/pageEntries].entry(number % pageEntries)
}

// Find returns the number of a key's entry.
func (d *Dict) Find(key []byte) (number int, found bool) { return d.find(d.hash(key), key) }

func (d *Dict) hash(key []byte) uint32 { return uint32(maphash.Bytes(d.seed, key)) }

func (d *Dict) find(hash uint32, key []byte) (number int, found bool) {
	slots := d.segmentOf(hash).slots
	mask := uint32(len(slots) - 1)
	for at := hash & mask; slots[at] != 0; at = (at + 1) & mask {
		if slots[at].hash() != hash {
			continue
		}
		if candidate, _ := d.At(slots[at].number()); bytes.Equal(candidate, key) {
			return slots[at].number(), true
		}
	}
	return 0, false
}

// Add makes an entry unless the key has one, and returns its number either way.
func (d *Dict) Add(key, value []byte) (number int, added bool) {
	hash := d.hash(key)
	if number, found := d.find(hash, key); found {
		return number, false
	}
	number = d.count
	if number%pageEntries == 0 {
		d.addPage()
	}
	d.write(number, key, value)
	d.link(newSlot(hash, number))
	d.count++
	return number, true
}

// SetValue replaces the value of the entry with this number.
func (d *Dict) SetValue(number int, value []byte) {
	key, _ := d.At(number)
	d.write(number, key, value)
}

// Remove takes a key out, and reports whether it was there.
func (d *Dict) Remove(key []byte) bool {
	number, found := d.Find(key)
	if found {
		d.RemoveAt(number)
	}
	return found
}

// RemoveAt takes out the entry with this number. The last entry takes over the number.
func (d *Dict) RemoveAt(number int) {
	key, _ := d.At(number)
	d.unlink(newSlot(d.hash(key), number))
	d.count--
	if last := d.count; number != last {
		key, _ = d.At(last)
		d.renumber(newSlot(d.hash(key), last), number)
		d.move(last, number)
	}
	d.erase(d.count)
}

// Scan returns the numbers that one step of a scan visits: from start up to but not including end.
// Start is also the next cursor. A key that is there throughout is visited at least once.
func (d *Dict) Scan(cursor uint64, count int) (start, end int) {
	end = d.count
	if cursor != 0 && cursor < uint64(end) {
		end = int(cursor)
	}
	return max(0, end-count), end
}

// Copy returns an equal dictionary that shares every page and segment until one side writes it.
func (d *Dict) Copy() *Dict {
	d.generation++
	copied := *d
	copied.pages, copied.directory = slices.Clone(d.pages), slices.Clone(d.directory)
	return &copied
}

// Clone is Copy for the keyspace.
func (d *Dict) Clone() keyspace.Object { return d.Copy() }

// Encoding returns Redis's name for a large set or hash.
func (d *Dict) Encoding() string { return "hashtable" }

// MemoryBytes returns what the dictionary occupies, spare room and shared parts included.
func (d *Dict) MemoryBytes() int64 {
	return int64(int(unsafe.Sizeof(*d)) + (cap(d.pages)+cap(d.directory))*pointerBytes + d.partBytes)
}
