package slots

import (
	"bytes"
	"fmt"
	"iter"
	"slices"
	"strconv"
)

// Count is the number of slots.
const Count = 16384

// Slot is a number below Count.
type Slot uint16

// Of returns a key's slot: the CRC-16/XMODEM of its hash tag or, if it has none, of the whole key.
func Of(key []byte) Slot {
	if open := bytes.IndexByte(key, '{'); open >= 0 {
		if length := bytes.IndexByte(key[open+1:], '}'); length > 0 {
			key = key[open+1:][:length]
		}
	}
	var sum uint16
	for ; len(key) >= 4; key = key[4:] {
		sum = checksums[3][key[0]^byte(sum>>8)] ^ checksums[2][key[1]^byte(sum)] ^ checksums[1][key[2]] ^ checksums[0][key[3]]
	}
	for _, next := range key {
		sum = sum<<8 ^ checksums[0][next^byte(sum>>8)]
	}
	return Slot(sum % Count)
}

// checksums[n][b] is the checksum of the byte b followed by n zeros, so that four bytes take one step.
var checksums = newChecksums() //nolint:gochecknoglobals // A constant table.

func newChecksums() (tables [4][256]uint16) {
	const polynomial = 0x1021
	for value := range 256 {
		sum := uint16(value) << 8
		for zeros := range tables {
			for range 8 {
				sum = sum<<1 ^ polynomial*(sum>>15)
			}
			tables[zeros][value] = sum
		}
	}
	return tables
}

// Range is a first and a last slot.
type Range [2]Slot

func (r Range) String() string {
	if r[0] == r[1] {
		return strconv.Itoa(int(r[0]))
	}
	return fmt.Sprintf("%d-%d", r[0], r[1])
}

// Ranges is a set of slots.
type Ranges []Range

// Only returns the set of one slot.
func Only(slot Slot) Ranges { return Ranges{{slot, slot}} }

// All yields each slot.
func (r Ranges) All() iter.Seq[Slot] {
	return func(yield func(Slot) bool) {
		for _, each := range r {
			for slot := each[0]; slot <= each[1]; slot++ {
				if !yield(slot) {
					return
				}
			}
		}
	}
}

// Len counts the slots.
func (r Ranges) Len() (count int) {
	for _, each := range r {
		count += int(each[1]-each[0]) + 1
	}
	return count
}

// Has reports whether the slot is in the set.
func (r Ranges) Has(slot Slot) bool {
	return slices.ContainsFunc(r, func(each Range) bool { return each[0] <= slot && slot <= each[1] })
}

// Check refuses a range that is backwards or out of bounds, and a slot that is named twice.
func (r Ranges) Check() error {
	for _, each := range r {
		if each[0] > each[1] {
			return refuse("start slot number %d is greater than end slot number %d", each[0], each[1])
		}
		if each[1] >= Count {
			return ErrSlot
		}
	}
	var seen [Count]bool
	for slot := range r.All() {
		if seen[slot] {
			return refuse("Slot %d specified multiple times", slot)
		}
		seen[slot] = true
	}
	return nil
}

// with returns the set, in order, after putting slots in or taking them out.
func (r Ranges) with(changed Ranges, present bool) (result Ranges) {
	var has [Count]bool
	for slot := range r.All() {
		has[slot] = true
	}
	for slot := range changed.All() {
		has[slot] = present
	}
	for slot := range Slot(Count) {
		switch {
		case !has[slot]:
		case slot > 0 && has[slot-1]:
			result[len(result)-1][1] = slot
		default:
			result = append(result, Range{slot, slot})
		}
	}
	return result
}
