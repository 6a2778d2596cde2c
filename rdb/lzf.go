package rdb

import (
	"encoding/binary"
	"errors"
	"slices"
)

// LZF is a series of literal runs and copies of earlier output:
//
//	000LLLLL, then L+1 bytes
//	LLLddddd dddddddd:          copy L+2 bytes from d+1 back
//	111ddddd LLLLLLLL dddddddd: copy L+9 bytes from d+1 back
const (
	lzfMaxLiterals  = 1 << 5
	lzfMaxDistance  = 1 << 13
	lzfLongCopy     = 7
	lzfMaxCopy      = 2 + lzfLongCopy + 255
	lzfMaxExpansion = lzfMaxCopy / 3
	lzfHashBits     = 12
)

var errLZF = errors.New("compressed string is malformed")

// decompress expands packed, in buffer's memory if that suffices.
func decompress(buffer, packed []byte, size int) ([]byte, error) {
	if size > len(packed)*lzfMaxExpansion {
		return nil, errLZF
	}
	text, filled := slices.Grow(buffer[:0], size)[:size], 0
	for len(packed) > 1 {
		control := int(packed[0])
		if control < lzfMaxLiterals {
			length := control + 1
			if length >= len(packed) || filled+length > size {
				return nil, errLZF
			}
			filled += copy(text[filled:], packed[1:1+length])
			packed = packed[1+length:]
			continue
		}
		length := control >> 5
		if length == lzfLongCopy {
			length, packed = length+int(packed[1]), packed[1:]
		}
		if len(packed) < 2 {
			return nil, errLZF
		}
		from, end := filled-1-(control&0x1F<<8|int(packed[1])), filled+length+2
		if from < 0 || end > size {
			return nil, errLZF
		}
		for filled < end {
			filled += copy(text[filled:end], text[from:filled])
		}
		packed = packed[2:]
	}
	if len(packed) > 0 || filled != size {
		return nil, errLZF
	}
	return text, nil
}

// compressor keeps its memory from one string to the next.
type compressor struct {
	// lastSeen maps a hash of four bytes to a position. It is never cleared: every match is compared.
	lastSeen [1 << lzfHashBits]uint32
	packed   []byte
}

// compress returns text packed, valid until the next call.
func (c *compressor) compress(text []byte) []byte {
	packed, literalStart := c.packed[:0], 0
	for at := 0; at+4 <= len(text); {
		word := binary.LittleEndian.Uint32(text[at:])
		slot := &c.lastSeen[word*2654435761>>(32-lzfHashBits)]
		from := int(*slot)
		*slot = uint32(at)
		if from >= at || at-from > lzfMaxDistance || binary.LittleEndian.Uint32(text[from:]) != word {
			// Lengthen the stride while nothing matches, so that random bytes cost little.
			at += 1 + min((at-literalStart)>>5, 31)
			continue
		}
		length, longest := 4, min(lzfMaxCopy, len(text)-at)
		for length < longest && text[from+length] == text[at+length] {
			length++
		}
		packed = appendCopy(appendLiterals(packed, text[literalStart:at]), at-from-1, length-2)
		at += length
		literalStart = at
	}
	c.packed = appendLiterals(packed, text[literalStart:])
	return c.packed
}

func appendLiterals(packed, literals []byte) []byte {
	for len(literals) > 0 {
		length := min(len(literals), lzfMaxLiterals)
		packed = append(append(packed, byte(length-1)), literals[:length]...)
		literals = literals[length:]
	}
	return packed
}

func appendCopy(packed []byte, distance, length int) []byte {
	if length < lzfLongCopy {
		return append(packed, byte(length<<5|distance>>8), byte(distance))
	}
	return append(packed, byte(lzfLongCopy<<5|distance>>8), byte(length-lzfLongCopy), byte(distance))
}
