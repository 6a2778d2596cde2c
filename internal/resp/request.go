package resp

import (
	"bytes"
	"errors"
	"io"
	"math"

	"github.com/tidwall/redcon"

	"baton/internal/words"
)

const (
	// MaxInlineBytes bounds an inline command, and each length line of an array request.
	MaxInlineBytes = 64 << 10

	smallBufferBytes = 2 << 10
	busyBufferBytes  = 64 << 10
	fewArguments     = 32
	maxKeptArguments = 1 << 10

	maxUnauthenticatedArguments   = 10
	maxUnauthenticatedBulkBytes   = 16 << 10
	maxUnauthenticatedBufferBytes = 1 << 20
)

// ProtocolError is a malformed or oversized request. The connection cannot be read any further.
type ProtocolError string

func (e ProtocolError) Error() string { return "Protocol error: " + string(e) }

// ErrBufferLimit reports that Limits.BufferBytes have arrived without being consumed.
var ErrBufferLimit = errors.New("query buffer limit reached")

// Limits bounds what one connection may send.
type Limits struct {
	BulkBytes   int64
	BufferBytes int64
	// Unauthenticated leaves little more room than AUTH and HELLO need.
	Unauthenticated bool
}

func (l Limits) bufferBytes() int64 {
	if l.Unauthenticated {
		return min(l.BufferBytes, maxUnauthenticatedBufferBytes)
	}
	return l.BufferBytes
}

// Request is one command. Its slices point into the reader's buffer and last until Release.
type Request struct {
	// Args is empty for a blank line or an empty array, which get no reply.
	Args [][]byte
	// Raw is the request exactly as it arrived.
	Raw []byte
}

// IsInline reports whether the request was a plain line instead of an array.
func (r Request) IsInline() bool { return r.Raw[0] != '*' }

// RequestReader cuts a byte stream into requests, in place.
//
// The usual request, short and whole, is cut in one pass. redcon splits any other, once this reader has
// checked its lengths and seen all of it: redcon trusts lengths, and would parse an unfinished request
// anew on every read. Memory follows the bytes received, never a length that was claimed.
type RequestReader struct {
	Limits Limits

	buffer []byte
	start  int // where the next request begins in buffer
	busy   bool
	args   [][]byte

	// Progress through the unfinished request at start.
	checkedBytes          int
	argCount, missingArgs int
}

// Fill reads from source once. Requests handed out earlier stay valid.
func (r *RequestReader) Fill(source io.Reader) error {
	allowed := int(min(r.Limits.bufferBytes()-int64(r.Buffered()), math.MaxInt32))
	if allowed <= 0 {
		return ErrBufferLimit
	}
	if len(r.buffer) == cap(r.buffer) {
		r.moveTo(make([]byte, 0, max(smallBufferBytes, r.Buffered()+min(r.Buffered(), allowed))))
	}
	room := r.buffer[len(r.buffer):min(cap(r.buffer), len(r.buffer)+allowed)]
	count, err := source.Read(room)
	r.buffer = r.buffer[:len(r.buffer)+count]
	r.busy = count == len(room)
	if count > 0 {
		return nil
	}
	return err
}

// Buffered returns how many bytes have arrived that Next has not handed out.
func (r *RequestReader) Buffered() int { return len(r.buffer) - r.start }

// Capacity returns the size of the buffer.
func (r *RequestReader) Capacity() int { return cap(r.buffer) }

// Release ends the life of every request handed out, so that their memory is used again.
func (r *RequestReader) Release() {
	if cap(r.args) > maxKeptArguments {
		r.args = nil
	}
	r.args = r.args[:0]
	switch size := cap(r.buffer); {
	case size > busyBufferBytes && r.Buffered() < busyBufferBytes/2:
		r.args = nil
		r.moveTo(make([]byte, 0, busyBufferBytes))
	case r.busy && size < busyBufferBytes:
		r.moveTo(make([]byte, 0, min(2*size, busyBufferBytes)))
	case r.start >= r.Buffered():
		// Waiting until half is consumed keeps the copying linear behind a long pipeline.
		r.moveTo(r.buffer[:0])
	}
}

// IsLarge reports whether the reader has grown since it was new.
func (r *RequestReader) IsLarge() bool {
	return cap(r.buffer) > smallBufferBytes || cap(r.args) > fewArguments
}

// Shrink is Release for a connection that has gone idle: it keeps only the bytes not yet handed out.
func (r *RequestReader) Shrink() {
	r.args, r.busy = nil, false
	if r.Buffered() < smallBufferBytes {
		r.moveTo(make([]byte, 0, smallBufferBytes))
	}
}

func (r *RequestReader) moveTo(buffer []byte) {
	r.buffer, r.start = append(buffer, r.buffer[r.start:]...), 0
}

// Next returns the next request, or false when more bytes are needed. An error is a ProtocolError, and
// consumes nothing: under other Limits, Next may be tried again.
func (r *RequestReader) Next() (request Request, complete bool, err error) {
	data := r.buffer[r.start:]
	if r.checkedBytes == 0 {
		if args, size := r.cutUsual(data); size > 0 {
			r.start += size
			return Request{Args: args, Raw: data[:size]}, true, nil
		}
	}
	switch {
	case len(data) == 0:
		return Request{}, false, nil
	case data[0] == '*':
		request, complete, err = r.nextArray(data)
	default:
		request, complete, err = r.nextInline(data)
	}
	if complete {
		r.start += len(request.Raw)
		r.checkedBytes = 0
	}
	return request, complete, err
}

// cutUsual returns a size of 0 for anything that needs a closer look.
func (r *RequestReader) cutUsual(data []byte) (args [][]byte, size int) {
	count, at := shortLength(data, 0, '*')
	if count <= 0 || count > len(data)/len("$0\r\n\r\n") || r.Limits.Unauthenticated {
		return nil, 0
	}
	args = r.roomFor(count)[:count:count]
	for i := range args {
		length, start := shortLength(data, at, '$')
		end := start + length
		if length < 0 || int64(length) > r.Limits.BulkBytes || end+2 > len(data) || string(data[end:end+2]) != "\r\n" {
			return nil, 0
		}
		args[i], at = data[start:end], end+2
	}
	r.args = r.args[:len(r.args)+count]
	return args, at
}

// shortLength reads a length line of up to four digits at data[at:], and where it ends. Anything else gives -1.
func shortLength(data []byte, at int, kind byte) (length, end int) {
	const maxDigits = 4
	if at+3 >= len(data) || data[at] != kind || data[at+1]-'1' > 8 {
		return -1, 0
	}
	length = int(data[at+1] - '0')
	for end = at + 2; end+2 < len(data) && end <= at+maxDigits && data[end]-'0' <= 9; end++ {
		length = 10*length + int(data[end]-'0')
	}
	if data[end] != '\r' || data[end+1] != '\n' {
		return -1, 0
	}
	return length, end + 2
}

// roomFor returns an empty slice with room for so many arguments, behind those handed out.
func (r *RequestReader) roomFor(count int) [][]byte {
	if count > cap(r.args)-len(r.args) {
		r.args = make([][]byte, 0, max(count, min(2*cap(r.args), maxKeptArguments)))
	}
	return r.args[len(r.args):]
}

func (r *RequestReader) nextInline(data []byte) (Request, bool, error) {
	newline := bytes.IndexByte(data[r.checkedBytes:], '\n')
	end := r.checkedBytes + newline + 1
	if newline < 0 {
		r.checkedBytes, end = len(data), len(data)
	}
	if end > MaxInlineBytes {
		return Request{}, false, ProtocolError("too big inline request")
	}
	if newline < 0 {
		return Request{}, false, nil
	}
	args, err := words.Split(data[:end])
	if err != nil {
		return Request{}, false, ProtocolError("unbalanced quotes in request")
	}
	return Request{Args: args, Raw: data[:end]}, true, nil
}

func (r *RequestReader) nextArray(data []byte) (Request, bool, error) {
	if r.checkedBytes == 0 {
		count, width, valid := lengthLine(data)
		switch {
		case width == 0 && len(data) > MaxInlineBytes:
			return Request{}, false, ProtocolError("too big mbulk count string")
		case width == 0:
			return Request{}, false, nil
		case !valid || count > math.MaxInt32:
			return Request{}, false, ProtocolError("invalid multibulk length")
		case count > maxUnauthenticatedArguments && r.Limits.Unauthenticated:
			return Request{}, false, ProtocolError("unauthenticated multibulk length")
		case count <= 0:
			return Request{Raw: data[:width]}, true, nil
		}
		r.checkedBytes, r.argCount, r.missingArgs = width, int(count), int(count)
	}
	for ; r.missingArgs > 0; r.missingArgs-- {
		width, err := r.checkBulk(data[r.checkedBytes:])
		if width == 0 {
			return Request{}, false, err
		}
		r.checkedBytes += width
	}
	return r.split(data[:r.checkedBytes])
}

// checkBulk returns the width of the argument that data begins with, or 0 if it is not all there.
func (r *RequestReader) checkBulk(data []byte) (int, error) {
	length, width, valid := lengthLine(data)
	switch {
	case width == 0 && len(data) > MaxInlineBytes:
		return 0, ProtocolError("too big bulk count string")
	case width == 0:
		return 0, nil
	case data[0] != '$':
		return 0, ProtocolError("expected '$', got '" + string(data[:1]) + "'")
	case !valid || length < 0 || length > r.Limits.BulkBytes:
		return 0, ProtocolError("invalid bulk length")
	case length > maxUnauthenticatedBulkBytes && r.Limits.Unauthenticated:
		return 0, ProtocolError("unauthenticated bulk length")
	case int64(len(data)-width-2) < length:
		return 0, nil
	}
	return width + int(length) + 2, nil
}

func (r *RequestReader) split(raw []byte) (Request, bool, error) {
	complete, args, _, _, err := redcon.ReadNextCommand(raw, r.roomFor(r.argCount))
	if err != nil || !complete {
		return Request{}, false, ProtocolError("invalid bulk length")
	}
	r.args = r.args[:len(r.args)+len(args)]
	return Request{Args: args[:len(args):len(args)], Raw: raw}, true, nil
}

// lengthLine reads a type byte, a number and CRLF. The width is 0 while the line is unfinished.
func lengthLine(data []byte) (length int64, width int, valid bool) {
	if len(data) >= 4 && data[2] == '\r' && data[3] == '\n' && data[1]-'0' <= 9 {
		return int64(data[1] - '0'), 4, true
	}
	end := bytes.IndexByte(data, '\r')
	if end < 0 || end+1 == len(data) {
		return 0, 0, false
	}
	length, valid = ParseInt(data[min(1, end):end])
	return length, end + 2, valid && data[end+1] == '\n'
}
