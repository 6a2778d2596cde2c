package rdb

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
)

// maxLength bounds every count, and the bytes of one string.
const maxLength = math.MaxUint32

// input decodes numbers and strings. After the first error every read returns zeros,
// so callers check err once per loop instead of once per field.
type input struct {
	// source is nil when window is all there is.
	source *bufio.Reader
	// window is what source has buffered, of which used bytes are decoded but not yet discarded.
	window []byte
	used   int
	// settled and checksum cover the bytes before window.
	settled  int64
	checksum uint64
	packed   []byte
	err      error
}

func (in *input) offset() int64 { return in.settled + int64(in.used) }

func (in *input) fail(err error) {
	if in.err == nil && err != nil {
		in.err, in.window = err, in.window[:in.used]
	}
}

func (in *input) failf(format string, operands ...any) { in.fail(fmt.Errorf(format, operands...)) }

// settle takes the decoded bytes out of source, and no others.
func (in *input) settle() {
	in.checksum = updateChecksum(in.checksum, in.window[:in.used])
	_, err := in.source.Discard(in.used)
	in.settled, in.window, in.used = in.offset(), in.window[in.used:], 0
	in.fail(err)
}

// refill replaces a used-up window. It waits for one byte only: more may never come.
func (in *input) refill() bool {
	if in.source == nil {
		in.fail(io.ErrUnexpectedEOF)
	}
	if in.err != nil {
		return false
	}
	in.settle()
	_, err := in.source.Peek(1)
	if err == nil {
		in.window, err = in.source.Peek(in.source.Buffered())
	}
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	in.fail(err)
	return in.err == nil
}

func (in *input) byte() byte {
	if in.used == len(in.window) && !in.refill() {
		return 0
	}
	in.used++
	return in.window[in.used-1]
}

// bytes reads size bytes into buffer, which grows only as they arrive.
func (in *input) bytes(buffer []byte, size int) []byte {
	buffer = buffer[:0]
	for len(buffer) < size && (in.used < len(in.window) || in.refill()) {
		part := min(size-len(buffer), len(in.window)-in.used)
		if part > cap(buffer)-len(buffer) {
			buffer = slices.Grow(buffer, max(part, min(len(buffer), size-len(buffer))))
		}
		buffer = append(buffer, in.window[in.used:in.used+part]...)
		in.used += part
	}
	return buffer
}

func (in *input) littleEndian(size int) uint64 {
	var word [8]byte
	in.bytes(word[:], size)
	return binary.LittleEndian.Uint64(word[:])
}

func (in *input) bigEndian(size int) uint64 {
	var word [8]byte
	in.bytes(word[8-size:], size)
	return binary.BigEndian.Uint64(word[:])
}

func (in *input) millis() int64 { return int64(in.littleEndian(8)) }

func (in *input) number() uint64 { return in.numberFrom(in.byte()) }

func (in *input) numberFrom(first byte) uint64 {
	switch {
	case first < length14:
		return uint64(first)
	case first < length32:
		return uint64(first-length14)<<8 | uint64(in.byte())
	case first == length32:
		return in.bigEndian(4)
	case first == length64:
		return in.bigEndian(8)
	}
	in.failf("unknown length encoding %#x", first)
	return 0
}

func (in *input) length() int { return in.bounded(in.number()) }

func (in *input) bounded(number uint64) int {
	if number > maxLength {
		in.failf("length %d is too large", number)
		return 0
	}
	return int(number)
}

// string reads a string of any encoding, in buffer's memory if that suffices.
func (in *input) string(buffer []byte) []byte {
	switch first := in.byte(); first {
	case stringInt8:
		return strconv.AppendInt(buffer[:0], int64(int8(in.byte())), 10)
	case stringInt16:
		return strconv.AppendInt(buffer[:0], int64(int16(in.littleEndian(2))), 10)
	case stringInt32:
		return strconv.AppendInt(buffer[:0], int64(int32(in.littleEndian(4))), 10)
	case stringLZF:
		packedSize, size := in.length(), in.length()
		if in.packed = in.bytes(in.packed, packedSize); in.err != nil {
			return buffer[:0]
		}
		text, err := decompress(buffer, in.packed, size)
		in.fail(err)
		return text
	default:
		return in.bytes(buffer, in.bounded(in.numberFrom(first)))
	}
}
