// Package intset is Redis's packed set of integers, byte for byte:
//
//	width (4; the bytes in a member: 2, 4 or 8) | count (4) | members, rising, little-endian
//
// Reads never allocate. Changes work as append does: in place when the capacity suffices,
// and the result replaces the old slice. Bytes from outside must pass Validate first.
package intset

import (
	"encoding/binary"
	"errors"
	"slices"
)

// EmptySize is the size of an intset without members.
const EmptySize = 8

// Intset is one encoded intset.
type Intset []byte

// New returns an empty intset, in buffer's memory if that suffices. The buffer may be nil.
func New(buffer []byte) Intset { return append(buffer[:0], 2, 0, 0, 0, 0, 0, 0, 0) }

// Len returns the number of members.
func (s Intset) Len() int { return int(binary.LittleEndian.Uint32(s[4:])) }

func (s Intset) width() int { return int(s[0]) }

// Get returns the member with this index; the smallest has 0.
func (s Intset) Get(index int) int64 {
	switch member := s[EmptySize+index*s.width():]; s.width() {
	case 2:
		return int64(int16(binary.LittleEndian.Uint16(member)))
	case 4:
		return int64(int32(binary.LittleEndian.Uint32(member)))
	default:
		return int64(binary.LittleEndian.Uint64(member))
	}
}

// Search returns the index that value has, or would have once added.
func (s Intset) Search(value int64) (index int, found bool) {
	low, high := 0, s.Len()
	for low < high {
		if middle := (low + high) / 2; s.Get(middle) < value {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low, low < s.Len() && s.Get(low) == value
}

// Contains reports whether value is a member.
func (s Intset) Contains(value int64) bool {
	_, found := s.Search(value)
	return found
}

// SizeWith returns the size that the intset would have with value as one more member.
func (s Intset) SizeWith(value int64) int {
	return EmptySize + (s.Len()+1)*max(s.width(), widthOf(value))
}

// Add makes value a member, and reports whether it is new.
func (s Intset) Add(value int64) (result Intset, added bool) {
	index, found := s.Search(value)
	if found {
		return s, false
	}
	count, width, size := s.Len(), max(s.width(), widthOf(value)), s.SizeWith(value)
	s = slices.Grow(s, size-len(s))[:size]
	if width > s.width() {
		for i := count - 1; i >= 0; i-- {
			s.put(i, width, s.Get(i))
		}
		s[0] = byte(width)
	}
	at := EmptySize + index*width
	copy(s[at+width:], s[at:])
	s.put(index, width, value)
	binary.LittleEndian.PutUint32(s[4:], uint32(count+1))
	return s, true
}

// Remove takes value out, and reports whether it was a member.
func (s Intset) Remove(value int64) (result Intset, removed bool) {
	index, found := s.Search(value)
	if !found {
		return s, false
	}
	binary.LittleEndian.PutUint32(s[4:], uint32(s.Len()-1))
	at := EmptySize + index*s.width()
	return append(s[:at], s[at+s.width():]...), true
}

func (s Intset) put(index, width int, value int64) {
	for i := range width {
		s[EmptySize+index*width+i] = byte(value >> (8 * i))
	}
}

func widthOf(value int64) int {
	switch value {
	case int64(int16(value)):
		return 2
	case int64(int32(value)):
		return 4
	}
	return 8
}

// Validate checks the header and the order of the members.
func (s Intset) Validate() error {
	if len(s) < EmptySize {
		return errors.New("intset is shorter than its header")
	}
	if width := binary.LittleEndian.Uint32(s); width != 2 && width != 4 && width != 8 {
		return errors.New("intset has an unknown width")
	}
	if EmptySize+s.Len()*s.width() != len(s) {
		return errors.New("intset does not end where its header says")
	}
	for i := 1; i < s.Len(); i++ {
		if s.Get(i-1) >= s.Get(i) {
			return errors.New("intset is out of order")
		}
	}
	return nil
}
