// Package listpack is Redis's packed sequence of strings and integers, byte for byte:
//
//	total bytes (4) | count (2; 65535 means "count them") | entry... | 0xFF
//	entry: tag with the integer or the string's length | string | size of those, readable backwards
//
// An entry is named by its byte position. Reads never allocate. Changes work as append does:
// in place when the capacity suffices, and the result replaces the old slice. Entries before
// a change keep their positions. Bytes from outside must pass Validate first.
package listpack

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"unsafe"
)

const (
	// None is the position before the first entry and after the last.
	None = -1
	// EmptySize is the size of a listpack without entries.
	EmptySize = headerSize + 1
	// MaxSize is the bound that callers keep a listpack under, as Redis does.
	MaxSize = 1 << 30

	headerSize   = 6
	unknownCount = 1<<16 - 1
)

// Listpack is one encoded listpack.
type Listpack []byte

// New returns an empty listpack, in buffer's memory if that suffices. The buffer may be nil.
func New(buffer []byte) Listpack {
	return append(buffer[:0], EmptySize, 0, 0, 0, 0, 0, tagEnd)
}

// Len returns the number of entries.
func (lp Listpack) Len() int {
	count := lp.storedCount()
	if count == unknownCount {
		count = 0
		for at := lp.First(); at != None; at = lp.Next(at) {
			count++
		}
	}
	return count
}

func (lp Listpack) storedCount() int { return int(binary.LittleEndian.Uint16(lp[4:])) }

// First returns the position of the first entry, or None.
func (lp Listpack) First() int { return lp.At(headerSize) }

// Last returns the position of the last entry, or None.
func (lp Listpack) Last() int { return lp.Prev(len(lp) - 1) }

// At returns the position if an entry starts there, or None if the listpack ends there.
// After a Delete at a position, it finds the entry that moved up.
func (lp Listpack) At(position int) int {
	if lp[position] == tagEnd {
		return None
	}
	return position
}

// Next returns the position of the following entry, or None.
func (lp Listpack) Next(at int) int { return lp.At(lp.skip(at)) }

func (lp Listpack) skip(at int) int {
	body := bodySize(lp[at:])
	return at + body + backLengthSize(body)
}

// Prev returns the position of the preceding entry, or None.
func (lp Listpack) Prev(at int) int {
	if at == headerSize {
		return None
	}
	body := 0
	for shift := 0; ; shift += 7 {
		at--
		body |= int(lp[at]&0x7F) << shift
		if lp[at] < 0x80 {
			return at - body
		}
	}
}

// Get returns the element at a position.
func (lp Listpack) Get(at int) Element {
	e, _ := decode(lp[at:])
	return e
}

// Read is Get and Next in one step.
func (lp Listpack) Read(at int) (e Element, next int) {
	e, body := decode(lp[at:])
	return e, lp.At(at + body + backLengthSize(body))
}

// Seek returns the position of the entry with this index, or None. Index -1 is the last.
func (lp Listpack) Seek(index int) int {
	count := lp.Len()
	if index < 0 {
		index += count
	}
	if index < 0 || index >= count {
		return None
	}
	at := headerSize
	if index <= count/2 {
		for range index {
			at = lp.skip(at)
		}
		return at
	}
	at = len(lp) - 1
	for range count - index {
		at = lp.Prev(at)
	}
	return at
}

// Find returns the position of the first entry equal to wanted, starting at from, or None.
// It passes over skip entries after each one it compares: 1 searches the fields of pairs.
func (lp Listpack) Find(from int, wanted Element, skip int) int {
	for at := from; at != None; {
		e, next := lp.Read(at)
		if e.Equal(wanted) {
			return at
		}
		at = next
		for i := 0; i < skip && at != None; i++ {
			at = lp.Next(at)
		}
	}
	return None
}

// Append adds elements at the end.
func (lp Listpack) Append(elements ...Element) Listpack {
	return lp.Insert(None, elements...)
}

// Insert adds elements before the entry at a position; at None, it appends.
func (lp Listpack) Insert(at int, elements ...Element) Listpack {
	if at == None {
		at = len(lp) - 1
	}
	return lp.splice(at, at, 0, elements)
}

// Replace puts an element in place of the entry at a position.
func (lp Listpack) Replace(at int, e Element) Listpack {
	return lp.splice(at, lp.skip(at), 1, []Element{e})
}

// Delete removes count entries from a position on, or as many as there are.
func (lp Listpack) Delete(at, count int) Listpack {
	end, removed := at, 0
	for ; removed < count && lp[end] != tagEnd; removed++ {
		end = lp.skip(end)
	}
	return lp.splice(at, end, removed, nil)
}

// splice puts elements in place of lp[start:end], which holds removed entries.
func (lp Listpack) splice(start, end, removed int, elements []Element) Listpack {
	size := 0
	for _, e := range elements {
		size += e.Size()
		if lp.holds(e.Bytes) {
			// Shifting entries in place would change the element under us.
			return Listpack(bytes.Clone(lp)).splice(start, end, removed, elements)
		}
	}
	if growth := size - (end - start); growth != 0 {
		oldLength := len(lp)
		lp = slices.Grow(lp, max(growth, 0))[:oldLength+growth]
		copy(lp[start+size:], lp[end:oldLength])
	}
	for _, e := range elements {
		start += e.encode(lp[start:])
	}
	binary.LittleEndian.PutUint32(lp, uint32(len(lp)))
	if count := lp.storedCount(); count != unknownCount {
		binary.LittleEndian.PutUint16(lp[4:], uint16(min(count+len(elements)-removed, unknownCount)))
	}
	return lp
}

func (lp Listpack) holds(text []byte) bool {
	offset := uintptr(unsafe.Pointer(unsafe.SliceData(text))) - uintptr(unsafe.Pointer(unsafe.SliceData(lp)))
	return offset < uintptr(len(lp))
}

// Validate checks every entry, so that no other method can read out of bounds.
func (lp Listpack) Validate() error {
	if len(lp) < EmptySize || int(binary.LittleEndian.Uint32(lp)) != len(lp) || lp[len(lp)-1] != tagEnd {
		return errors.New("listpack does not end where its header says")
	}
	count := 0
	for at := headerSize; at < len(lp)-1; count++ {
		next, ok := lp.checkEntry(at)
		if !ok {
			return fmt.Errorf("listpack entry %d is malformed", count)
		}
		at = next
	}
	if stored := lp.storedCount(); stored != unknownCount && stored != count {
		return fmt.Errorf("listpack has %d entries but its header says %d", count, stored)
	}
	return nil
}

func (lp Listpack) checkEntry(at int) (next int, ok bool) {
	if tag := lp[at]; tag > tagInt64 || tag == tagString32 && at+5 > len(lp) {
		return 0, false
	}
	body := bodySize(lp[at:])
	size := backLengthSize(body)
	next = at + body + size
	if next >= len(lp) || lp[at+body] != byte(body>>(7*(size-1))) {
		return 0, false
	}
	for i := 1; i < size; i++ {
		if lp[at+body+i] != byte(body>>(7*(size-1-i)))|0x80 {
			return 0, false
		}
	}
	return next, true
}
