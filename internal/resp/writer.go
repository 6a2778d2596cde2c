// Package resp speaks the Redis protocol: requests in, replies out, and a small client.
package resp

import (
	"slices"
	"strconv"

	"github.com/tidwall/redcon"
)

// Writer encodes replies into memory. Each method writes the RESP2 or RESP3 form that Redis would.
type Writer struct {
	Buffer []byte
	RESP3  bool
	// Overflows, if set, is asked before a large Buffer grows. Once it says yes, strings, nulls and
	// arrays are left out: the replies are then no longer whole, and the connection must be closed.
	Overflows func() bool
}

// unaskedBytes is how much a Writer holds before it asks Overflows.
const unaskedBytes = 64 << 10

func (w *Writer) hasRoom() bool {
	return len(w.Buffer) < unaskedBytes || w.Overflows == nil || !w.Overflows()
}

// OK writes the +OK status.
func (w *Writer) OK() { w.Buffer = redcon.AppendOK(w.Buffer) }

// Status writes a simple string; line breaks become spaces.
func (w *Writer) Status(text string) {
	if w.hasRoom() {
		w.Buffer = redcon.AppendString(w.Buffer, text)
	}
}

// Error writes an error whose first word is its code; line breaks become spaces.
func (w *Writer) Error(text string) { w.Buffer = redcon.AppendError(w.Buffer, text) }

// Int writes an integer.
func (w *Writer) Int(value int64) { w.Buffer = redcon.AppendInt(w.Buffer, value) }

// Count writes an integer given as an int.
func (w *Writer) Count(value int) { w.Int(int64(value)) }

// Flag writes the integer 1 or 0, in either protocol.
func (w *Writer) Flag(value bool) {
	if value {
		w.Int(1)
	} else {
		w.Int(0)
	}
}

// Bool writes a RESP3 boolean, or 1 or 0.
func (w *Writer) Bool(value bool) {
	if value {
		w.either(":1\r\n", "#t\r\n")
	} else {
		w.either(":0\r\n", "#f\r\n")
	}
}

// Bulk writes a binary-safe string.
func (w *Writer) Bulk(value []byte) {
	const framingBytes = len("$10\r\n\r\n")
	switch size, used := len(value), len(w.Buffer); {
	case !w.hasRoom():
	case size >= 10 && size < 100 && size+framingBytes <= cap(w.Buffer)-used:
		// Most keys and members are of such a size, and a range has thousands.
		w.Buffer = w.Buffer[:used+size+framingBytes]
		room := w.Buffer[used:]
		*(*[5]byte)(room) = [5]byte{'$', '0' + byte(size)/10, '0' + byte(size)%10, '\r', '\n'}
		*(*[2]byte)(room[5+size:]) = [2]byte{'\r', '\n'}
		copy(room[5:], value)
	default:
		w.Buffer = redcon.AppendBulk(w.Buffer, value)
	}
}

// BulkString is Bulk for a Go string.
func (w *Writer) BulkString(value string) {
	if w.hasRoom() {
		w.Buffer = redcon.AppendBulkString(w.Buffer, value)
	}
}

// BulkInt writes a number as a string.
func (w *Writer) BulkInt(value int64) {
	var scratch [20]byte
	w.Bulk(strconv.AppendInt(scratch[:0], value, 10))
}

// BulkStrings writes an array of strings.
func (w *Writer) BulkStrings(values ...string) {
	w.Array(len(values))
	for _, value := range values {
		w.BulkString(value)
	}
}

// Double writes a RESP3 double, or its text as a string.
func (w *Writer) Double(value float64) {
	var scratch [32]byte
	w.number(Double, AppendDouble(scratch[:0], value))
}

// BigNumber writes a RESP3 big number, or its digits as a string.
func (w *Writer) BigNumber(digits []byte) { w.number(BigNumber, digits) }

func (w *Writer) number(kind Kind, text []byte) {
	if !w.RESP3 {
		w.Bulk(text)
		return
	}
	w.Buffer = append(append(append(w.Buffer, byte(kind)), text...), "\r\n"...)
}

// Verbatim writes text with its three-letter format, such as "txt"; in RESP2, a plain string.
func (w *Writer) Verbatim(format, text string) {
	if !w.RESP3 {
		w.BulkString(text)
		return
	}
	start := len(w.Buffer)
	if w.BulkString(format + ":" + text); len(w.Buffer) > start {
		w.Buffer[start] = byte(Verbatim)
	}
}

// Null writes a missing string.
func (w *Writer) Null() { w.either("$-1\r\n", "_\r\n") }

// NullArray writes a missing array.
func (w *Writer) NullArray() { w.either("*-1\r\n", "_\r\n") }

func (w *Writer) either(resp2, resp3 string) {
	switch {
	case !w.hasRoom():
	case w.RESP3:
		w.Buffer = append(w.Buffer, resp3...)
	default:
		w.Buffer = append(w.Buffer, resp2...)
	}
}

// Array announces count elements.
func (w *Writer) Array(count int) {
	if w.hasRoom() {
		w.Buffer = redcon.AppendArray(w.Buffer, count)
	}
}

// Map announces count pairs; in RESP2, a flat array.
func (w *Writer) Map(count int) { w.Buffer = w.appendHeader(w.Buffer, Map, count) }

// Set announces count distinct elements.
func (w *Writer) Set(count int) { w.Buffer = w.appendHeader(w.Buffer, Set, count) }

// Push announces an out-of-band message of count elements.
func (w *Writer) Push(count int) { w.Buffer = w.appendHeader(w.Buffer, Push, count) }

// Mark notes the current position, for a Header that is known only after its elements.
func (w *Writer) Mark() int { return len(w.Buffer) }

// Header announces an Array, Map or Set whose count elements or pairs were written since mark.
func (w *Writer) Header(mark int, kind Kind, count int) {
	var scratch [24]byte
	w.Buffer = slices.Insert(w.Buffer, mark, w.appendHeader(scratch[:0], kind, count)...)
}

func (w *Writer) appendHeader(buffer []byte, kind Kind, count int) []byte {
	if !w.RESP3 {
		if kind == Map {
			count *= 2
		}
		kind = Array
	}
	start := len(buffer)
	buffer = redcon.AppendArray(buffer, count)
	buffer[start] = byte(kind)
	return buffer
}

// AppendCommand appends a request in the array form that servers and replicas read.
func AppendCommand[Word string | []byte](buffer []byte, words ...Word) []byte {
	buffer = redcon.AppendArray(buffer, len(words))
	for _, word := range words {
		buffer = redcon.AppendBulk(buffer, []byte(word))
	}
	return buffer
}
