// Package hyperloglog estimates how many distinct elements a set has, in Redis's byte format:
//
//	"HYLL" | encoding (1) | unused (3) | cached count (8) | registers
//
// The count is little-endian, and its top bit marks it as outdated. There are 16,384 registers, held
// densely (encoding 0) or as runs (encoding 1).
package hyperloglog

import (
	"encoding/binary"
	"errors"
)

const (
	indexBits     = 14
	registerCount = 1 << indexBits

	magic       = "HYLL"
	encodingAt  = 4
	cacheAt     = 8
	headerBytes = 16

	denseEncoding, sparseEncoding = 0, 1

	// DenseBytes is the size of a dense sketch.
	DenseBytes = headerBytes + registerCount*registerBits/8
)

// ErrCorrupt reports a sparse sketch whose runs do not add up to its registers.
var ErrCorrupt = errors.New("corrupt HyperLogLog")

// Sketch is the bytes of one HyperLogLog. Its methods need one that IsValid.
type Sketch []byte

// Registers are a sketch's registers, a byte to each.
type Registers [registerCount]uint8

// New returns an empty sparse sketch, using the memory of buffer.
func New(buffer []byte) Sketch {
	var header [headerBytes]byte
	copy(header[:], magic)
	header[encodingAt] = sparseEncoding
	return appendRun(append(buffer[:0], header[:]...), run{length: registerCount})
}

// IsValid reports whether the bytes have a sketch's header and, if dense, its length.
func (s Sketch) IsValid() bool {
	return len(s) >= headerBytes && string(s[:len(magic)]) == magic &&
		(s[encodingAt] == sparseEncoding || (s.IsDense() && len(s) == DenseBytes))
}

// IsDense reports whether every register has its own bits. Changes to such a sketch stay in place.
func (s Sketch) IsDense() bool { return s[encodingAt] == denseEncoding }

// CachedCount returns the count last given to CacheCount, unless it is outdated.
func (s Sketch) CachedCount() (count int64, ok bool) {
	count = int64(binary.LittleEndian.Uint64(s[cacheAt:]))
	return count, count >= 0
}

// CacheCount notes the sketch's count in its header.
func (s Sketch) CacheCount(count int64) { binary.LittleEndian.PutUint64(s[cacheAt:], uint64(count)) }

// OutdateCache marks the cached count as outdated.
func (s Sketch) OutdateCache() { s[headerBytes-1] |= 1 << 7 }

// Add records an element, and reports whether a register changed. A sparse sketch becomes dense
// rather than grow beyond maxSparseBytes.
func (s *Sketch) Add(element []byte, maxSparseBytes int) (changed bool, err error) {
	index, rank := locate(element)
	return s.raise(index, rank, maxSparseBytes)
}

// Absorb raises each register to at least its value in registers.
func (s *Sketch) Absorb(registers *Registers, maxSparseBytes int) error {
	for index, value := range registers {
		if value == 0 {
			continue
		}
		if _, err := s.raise(index, value, maxSparseBytes); err != nil {
			return err
		}
	}
	return nil
}

func (s *Sketch) raise(index int, value uint8, maxSparseBytes int) (changed bool, err error) {
	if !s.IsDense() {
		if changed, err = s.raiseSparse(index, value, maxSparseBytes); !errors.Is(err, errOutgrown) {
			return changed, err
		}
		if err := s.MakeDense(); err != nil {
			return false, err
		}
	}
	if changed = value > s.register(index); changed {
		s.setRegister(index, value)
		s.OutdateCache()
	}
	return changed, nil
}

// Merge raises each register to at least its value in the sketch.
func (r *Registers) Merge(s Sketch) error {
	if s.IsDense() {
		r.mergeDense(s)
		return nil
	}
	return r.mergeSparse(s)
}
