package listpack

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"strconv"

	"baton/internal/resp"
)

// MaxIntText is the length of the longest integer in decimal: a scratch buffer this long never grows.
const MaxIntText = 20

// The first byte of an entry. The short forms keep part of the value or length in its low bits.
const (
	tagString6  = 0x80 // 10xxxxxx; anything lower is a 7-bit integer
	tagInt13    = 0xC0 // 110xxxxx xxxxxxxx
	tagString12 = 0xE0 // 1110xxxx xxxxxxxx
	tagString32 = 0xF0
	tagInt16    = 0xF1
	tagInt24    = 0xF2
	tagInt32    = 0xF3
	tagInt64    = 0xF4
	tagEnd      = 0xFF
)

// Element is one value: a string, or an integer that stands for its decimal text.
// One read from a listpack points into it, and lasts until the listpack changes.
type Element struct {
	// Bytes is nil for an integer. A flag would make the struct too large for the compiler to keep in registers.
	Bytes []byte
	Int   int64
}

// IsInt reports whether the element is an integer.
func (e Element) IsInt() bool { return e.Bytes == nil }

// Verbatim makes the element that holds text as a string, even if it spells an integer.
func Verbatim(text []byte) Element {
	if text == nil {
		text = []byte{}
	}
	return Element{Bytes: text}
}

// String makes the element for text, without copying it. Text that spells an integer becomes one.
func String(text []byte) Element {
	if len(text) > 0 && len(text) <= MaxIntText && text[0] <= '9' {
		if value, ok := resp.ParseInt(text); ok {
			return Int(value)
		}
	}
	return Verbatim(text)
}

// Int makes the element for an integer.
func Int(value int64) Element { return Element{Int: value} }

// Text returns the element's text. Only an integer's is written to scratch, from its start.
func (e Element) Text(scratch []byte) []byte {
	if e.IsInt() {
		return strconv.AppendInt(scratch[:0], e.Int, 10)
	}
	return e.Bytes
}

// AppendTo appends the element's text.
func (e Element) AppendTo(text []byte) []byte {
	if e.IsInt() {
		return strconv.AppendInt(text, e.Int, 10)
	}
	return append(text, e.Bytes...)
}

// Equal reports whether both elements have the same text.
func (e Element) Equal(other Element) bool {
	switch {
	case e.IsInt() && other.IsInt():
		return e.Int == other.Int
	case e.IsInt():
		return spells(other.Bytes, e.Int)
	case other.IsInt():
		return spells(e.Bytes, other.Int)
	}
	return bytes.Equal(e.Bytes, other.Bytes)
}

func spells(text []byte, value int64) bool {
	parsed := String(text)
	return parsed.IsInt() && parsed.Int == value
}

// Size returns how many bytes the element takes in a listpack.
func (e Element) Size() int {
	body := e.headSize()
	if !e.IsInt() {
		body += len(e.Bytes)
	}
	return body + backLengthSize(body)
}

// headSize is the size of the tag with the integer, or with the string's length.
func (e Element) headSize() int {
	if !e.IsInt() {
		switch {
		case len(e.Bytes) < 1<<6:
			return 1
		case len(e.Bytes) < 1<<12:
			return 2
		}
		return 5
	}
	switch width := bits.Len64(uint64(e.Int^e.Int>>63)) + 1; {
	case uint64(e.Int) < 1<<7:
		return 1
	case width <= 13:
		return 2
	case width <= 16:
		return 3
	case width <= 24:
		return 4
	case width <= 32:
		return 5
	}
	return 9
}

// encode writes the element's entry at the start of room, and returns its size.
func (e Element) encode(room []byte) int {
	body := e.headSize()
	if e.IsInt() {
		encodeInt(room[:body], e.Int)
	} else {
		encodeStringLength(room[:body], len(e.Bytes))
		body += copy(room[body:], e.Bytes)
	}
	size := backLengthSize(body)
	for i := range size {
		room[body+i] = byte(body>>(7*(size-1-i))) | 0x80
	}
	room[body] &^= 0x80
	return body + size
}

func encodeInt(head []byte, value int64) {
	switch len(head) {
	case 1:
		head[0] = byte(value)
		return
	case 2:
		head[0], head[1] = tagInt13|byte(value>>8)&0x1F, byte(value)
		return
	case 9:
		head[0] = tagInt64
	default:
		head[0] = tagInt16 + byte(len(head)-3)
	}
	for i := range head[1:] {
		head[1+i] = byte(value >> (8 * i))
	}
}

func encodeStringLength(head []byte, length int) {
	switch len(head) {
	case 1:
		head[0] = tagString6 | byte(length)
	case 2:
		head[0], head[1] = tagString12|byte(length>>8), byte(length)
	default:
		head[0] = tagString32
		binary.LittleEndian.PutUint32(head[1:], uint32(length))
	}
}

// backLengthSize follows Redis, whose limits above the first are one short of a power of two.
func backLengthSize(body int) int {
	switch {
	case body < 1<<7:
		return 1
	case body < 1<<14-1:
		return 2
	case body < 1<<21-1:
		return 3
	case body < 1<<28-1:
		return 4
	}
	return 5
}

// decode reads the entry at the start of entry, and returns its size without the back length.
func decode(entry []byte) (e Element, body int) {
	head := 1
	switch tag := entry[0]; {
	case tag < tagString6:
		return Int(int64(tag)), 1
	case tag < tagInt13:
		body = 1 + int(tag&0x3F)
	case tag < tagString12:
		return Int(int64(int16((uint16(tag)<<8|uint16(entry[1]))<<3) >> 3)), 2
	case tag < tagString32:
		head, body = 2, bodySize(entry)
	case tag == tagString32:
		head, body = 5, bodySize(entry)
	default:
		body = bodySize(entry)
		value := int64(int8(entry[body-1]))
		for i := body - 2; i > 0; i-- {
			value = value<<8 | int64(entry[i])
		}
		return Int(value), body
	}
	return Element{Bytes: entry[head:body:body]}, body
}

// bodySize returns the size of the entry at the start of entry, without the back length.
func bodySize(entry []byte) int {
	switch tag := entry[0]; {
	case tag < tagString6:
		return 1
	case tag < tagInt13:
		return 1 + int(tag&0x3F)
	case tag < tagString12:
		return 2
	case tag < tagString32:
		return 2 + (int(tag&0x0F)<<8 | int(entry[1]))
	case tag == tagString32:
		return 5 + int(binary.LittleEndian.Uint32(entry[1:]))
	case tag == tagInt64:
		return 9
	default:
		return 3 + int(tag-tagInt16)
	}
}
