// Package packing holds what the listpack forms of sets, hashes and sorted sets share.
package packing

import (
	"baton/internal/keyspace"
	"baton/internal/listpack"
)

// Limits say how large a collection may be and stay packed.
type Limits struct{ Entries, ElementBytes int }

// Allow reports whether a listpack may come to hold count entries by taking in these texts.
func (l Limits) Allow(packed listpack.Listpack, count int, texts ...[]byte) bool {
	size := len(packed)
	for _, text := range texts {
		if len(text) > l.ElementBytes {
			return false
		}
		size += len(text)
	}
	return count <= l.Entries && size < listpack.MaxSize
}

// Value returns a listpack as a value of the given kind.
func Value(kind keyspace.Kind, packed listpack.Listpack) keyspace.Value {
	return keyspace.Value{Kind: kind, Form: keyspace.FormListpack, Bytes: packed}
}

// Create sets a key to an empty listpack, which the caller must fill.
func Create(db *keyspace.DB, key []byte, kind keyspace.Kind) keyspace.Entry {
	entry, _ := db.Put(key, Value(kind, nil), keyspace.Never)
	entry.SetBytes(listpack.New(entry.Reserve(listpack.EmptySize)))
	return entry
}

// Find returns the position of the entry, of width elements, that begins with name; or listpack.None.
func Find(packed listpack.Listpack, name []byte, width int) int {
	return packed.Find(packed.First(), listpack.String(name), width-1)
}

// Remove takes out the entry that Find would find, and reports whether there was one.
func Remove(entry *keyspace.Entry, name []byte, width int) bool {
	packed := listpack.Listpack(entry.Bytes())
	at := Find(packed, name, width)
	if at != listpack.None {
		entry.SetBytes(packed.Delete(at, width))
	}
	return at != listpack.None
}

// Seeker finds the entries of a listpack by index. Going forward needs no memory; the first step back
// notes where every entry is, so that any order of visits takes linear time.
type Seeker struct {
	packed          listpack.Listpack
	width           int
	index, position int
	positions       []int32
}

// NewSeeker returns a seeker for entries of width elements each.
func NewSeeker(packed listpack.Listpack, width int) Seeker {
	return Seeker{packed: packed, width: width, position: listpack.None}
}

// Position returns where the entry with this index begins.
func (s *Seeker) Position(index int) int {
	if index < s.index && s.positions == nil {
		s.positions = make([]int32, 0, s.packed.Len()/s.width)
		for at := s.packed.First(); at != listpack.None; at = s.next(at) {
			s.positions = append(s.positions, int32(at))
		}
	}
	if s.positions != nil {
		return int(s.positions[index])
	}
	if s.position == listpack.None {
		s.position = s.packed.First()
	}
	for ; s.index < index; s.index++ {
		s.position = s.next(s.position)
	}
	return s.position
}

func (s *Seeker) next(at int) int {
	for range s.width {
		at = s.packed.Next(at)
	}
	return at
}
