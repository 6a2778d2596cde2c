package hyperloglog

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
)

// A sparse sketch is a list of runs of equal registers. Each number is stored less one:
//
//	00llllll           up to 64 zeros
//	01llllll llllllll  up to 16,384 zeros
//	1vvvvvll           up to 4 registers with a value of up to 32
const (
	longZerosFlag = 1 << 6
	valueFlag     = 1 << 7

	maxShortZeros  = 64
	maxValueRun    = 4
	maxSparseValue = 32

	// joinSteps is how far Redis looks for runs to join after a change. Equal bytes depend on it.
	joinSteps = 5
)

var errOutgrown = errors.New("the sketch must become dense")

type run struct {
	value  uint8
	length int
}

// runAt returns the run at an offset and how many bytes it takes: 0 if the sketch ends first.
func (s Sketch) runAt(at int) (found run, size int) {
	switch {
	case at >= len(s):
	case s[at] >= valueFlag:
		return run{s[at]>>2%maxSparseValue + 1, int(s[at]%maxValueRun) + 1}, 1
	case s[at] < longZerosFlag:
		return run{length: int(s[at]) + 1}, 1
	case at+1 < len(s):
		return run{length: int(s[at]-longZerosFlag)<<8 + int(s[at+1]) + 1}, 2
	}
	return run{}, 0
}

func appendRun(encoded []byte, r run) []byte {
	switch {
	case r.length == 0:
		return encoded
	case r.value > 0:
		return append(encoded, valueFlag|(r.value-1)<<2|byte(r.length-1))
	case r.length <= maxShortZeros:
		return append(encoded, byte(r.length-1))
	}
	return append(encoded, longZerosFlag|byte((r.length-1)>>8), byte(r.length-1))
}

func (r *Registers) mergeSparse(s Sketch) error {
	remaining := r[:]
	for at := headerBytes; at < len(s) || len(remaining) > 0; {
		found, size := s.runAt(at)
		if size == 0 || found.length > len(remaining) {
			return ErrCorrupt
		}
		for i := 0; found.value > 0 && i < found.length; i++ {
			remaining[i] = max(remaining[i], found.value)
		}
		remaining, at = remaining[found.length:], at+size
	}
	return nil
}

func (s *Sketch) raiseSparse(index int, value uint8, maxBytes int) (changed bool, err error) {
	if value > maxSparseValue {
		return false, errOutgrown
	}
	previous, at := headerBytes, headerBytes
	found, size := s.runAt(at)
	for size > 0 && index >= found.length {
		previous, at, index = at, at+size, index-found.length
		found, size = s.runAt(at)
	}
	if size == 0 {
		return false, ErrCorrupt
	}
	if found.value >= value {
		return false, nil
	}
	var scratch [5]byte
	split := appendRun(scratch[:0], run{found.value, index})
	split = appendRun(split, run{value, 1})
	split = appendRun(split, run{found.value, found.length - index - 1})
	if growth := len(split) - size; growth > 0 && len(*s)+growth > maxBytes {
		return false, errOutgrown
	}
	*s = slices.Replace(*s, at, at+size, split...)
	s.joinRuns(previous)
	s.OutdateCache()
	return true, nil
}

// joinRuns joins neighbours of equal value, from an offset on.
func (s *Sketch) joinRuns(at int) {
	for range joinSteps {
		current, size := s.runAt(at)
		next, _ := s.runAt(at + size)
		joined := run{current.value, current.length + next.length}
		if current.value == 0 || next.value != current.value || joined.length > maxValueRun {
			at += size
			continue
		}
		*s = append(appendRun((*s)[:at], joined), (*s)[at+2:]...)
	}
}

// DescribeRuns spells a sparse sketch out as PFDEBUG DECODE does.
func (s Sketch) DescribeRuns() ([]byte, error) {
	var text []byte
	for at := headerBytes; at < len(s); {
		found, size := s.runAt(at)
		switch {
		case size == 0:
			return nil, ErrCorrupt
		case found.value > 0:
			text = fmt.Appendf(text, "v:%d,%d ", found.value, found.length)
		case size == 1:
			text = fmt.Appendf(text, "z:%d ", found.length)
		default:
			text = fmt.Appendf(text, "Z:%d ", found.length)
		}
		at += size
	}
	return bytes.TrimSpace(text), nil
}
