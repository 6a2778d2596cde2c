package rdb

import (
	"encoding/binary"
	"io"
	"math"

	"baton/internal/resp"
)

// Shorter strings rarely shrink enough to repay the time. Longer ones are left alone
// because the compressed copy is held in memory.
const (
	minCompressedBytes = 48
	maxCompressedBytes = 16 << 20
)

// output encodes numbers and strings, buffering under twice bufferBytes.
// After the first error it writes nothing more.
type output struct {
	sink       io.Writer
	options    Options
	buffer     []byte
	checksum   uint64
	compressor *compressor
	err        error
}

// fail records an error, and returns the first one.
func (out *output) fail(err error) error {
	if out.err == nil {
		out.err = err
	}
	return out.err
}

func (out *output) send(data []byte) {
	if out.err != nil || len(data) == 0 {
		return
	}
	if !out.options.NoChecksum {
		out.checksum = updateChecksum(out.checksum, data)
	}
	_, out.err = out.sink.Write(data)
}

func (out *output) flush() {
	out.send(out.buffer)
	out.buffer = out.buffer[:0]
}

func (out *output) spill() {
	if len(out.buffer) >= bufferBytes {
		out.flush()
	}
}

func (out *output) byte(value byte) { out.buffer = append(out.buffer, value) }

func (out *output) word(value uint64) {
	out.buffer = binary.LittleEndian.AppendUint64(out.buffer, value)
}

func (out *output) length(value int) { out.number(uint64(value)) }

func (out *output) number(value uint64) {
	switch {
	case value < 1<<6:
		out.byte(byte(value))
	case value < 1<<14:
		out.buffer = append(out.buffer, length14|byte(value>>8), byte(value))
	case value <= math.MaxUint32:
		out.buffer = binary.BigEndian.AppendUint32(append(out.buffer, length32), uint32(value))
	default:
		out.buffer = binary.BigEndian.AppendUint64(append(out.buffer, length64), value)
	}
}

func (out *output) string(text []byte) {
	if !out.asInteger(text) && !out.asCompressed(text) {
		out.length(len(text))
		out.bytes(text)
	}
	out.spill()
}

// bytes copies even long text through the buffer. Passing it to the sink would make
// every caller's scratch space escape to the heap.
func (out *output) bytes(text []byte) {
	for len(text) > bufferBytes {
		out.buffer, text = append(out.buffer, text[:bufferBytes]...), text[bufferBytes:]
		out.flush()
	}
	out.buffer = append(out.buffer, text...)
}

func (out *output) asInteger(text []byte) bool {
	if len(text) == 0 || len(text) > len("-2147483648") || text[0] > '9' {
		return false
	}
	switch value, ok := resp.ParseInt(text); {
	case !ok || value != int64(int32(value)):
		return false
	case value == int64(int8(value)):
		out.buffer = append(out.buffer, stringInt8, byte(value))
	case value == int64(int16(value)):
		out.buffer = binary.LittleEndian.AppendUint16(append(out.buffer, stringInt16), uint16(value))
	default:
		out.buffer = binary.LittleEndian.AppendUint32(append(out.buffer, stringInt32), uint32(value))
	}
	return true
}

// asCompressed writes text with LZF if that saves an eighth of it.
func (out *output) asCompressed(text []byte) bool {
	if !out.options.Compress || len(text) < minCompressedBytes || len(text) > maxCompressedBytes {
		return false
	}
	if out.compressor == nil {
		out.compressor = new(compressor)
	}
	packed := out.compressor.compress(text)
	if len(packed) > len(text)-len(text)/8 {
		return false
	}
	out.byte(stringLZF)
	out.length(len(packed))
	out.length(len(text))
	out.bytes(packed)
	return true
}
