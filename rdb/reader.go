package rdb

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"

	"baton/internal/listpack"
)

// Kind says what a Record is.
type Kind int

// The kinds of record. The first six are keys.
const (
	// String has its text in Value.
	String Kind = iota + 1
	// List is read with ReadItems.
	List
	// Set is read with ReadItems.
	Set
	// Hash is read with ReadFields.
	Hash
	// SortedSet is read with ReadScores.
	SortedSet
	// Stream is read with ReadStream.
	Stream
	// Aux is a fact about the file, in Name and Value.
	Aux
	// Function has a library's source code in Value.
	Function
	// Resize announces about SizeHint keys for DB.
	Resize
)

// The bounds of Record.SizeHint.
const (
	maxElementsHint = 1 << 16
	maxKeysHint     = 1 << 24
)

// Record is one key or other item. It and its slices last until the next call of Next.
type Record struct {
	Kind Kind
	Key
	Value []byte
	// SizeHint is how many elements or keys the input claims will follow, or 0 if it does not say.
	// It is unverified, and so cut off at 65,536 elements and at 16,777,216 keys.
	SizeHint int
}

// Reader decodes a file or a DUMP payload, record by record.
//
// A collection's elements are handed to a callback, in slices that last for that call. An error
// from the callback ends the reading, and comes back wrapped in an Error. As in Redis's own files,
// a collection may be empty; noticing a repeated key or member is left to the caller.
type Reader struct {
	in      input
	version int
	record  Record
	// hasKey says that errors concern the record's key.
	hasKey bool
	ended  bool

	// unread is the type byte of a collection whose elements are still to come, else typeString.
	unread byte
	// remaining counts its elements or nodes in the input, when it is not packed whole in node.
	remaining int
	isPacked  bool
	node      listpack.Listpack

	name, first, second, blob []byte
}

// NewReader reads a file's header. Given a *bufio.Reader, the Reader takes no byte
// past the file's end, so what follows can be read once Next has returned io.EOF.
func NewReader(source io.Reader) (*Reader, error) {
	buffered, ok := source.(*bufio.Reader)
	if !ok {
		buffered = bufio.NewReaderSize(source, bufferBytes)
	}
	r := &Reader{in: input{source: buffered}}
	header := r.in.bytes(nil, headerSize)
	digits, ok := bytes.CutPrefix(header, []byte("REDIS"))
	if !ok {
		digits, ok = bytes.CutPrefix(header, []byte("VALKEY"))
	}
	if r.version, _ = strconv.Atoi(string(digits)); !ok || r.version < 1 {
		r.in.failf("not an RDB file: it starts with %q", header)
	}
	if err := r.failure(); err != nil {
		return nil, err
	}
	return r, nil
}

// NewDumpReader checks a payload's footer, or returns ErrDumpFooter. Next then gives the one
// nameless value of a DUMP, or each library of a FUNCTION DUMP.
func NewDumpReader(payload []byte) (*Reader, error) {
	if len(payload) < dumpFooterSize {
		return nil, ErrDumpFooter
	}
	body, summed := len(payload)-dumpFooterSize, len(payload)-checksumSize
	if updateChecksum(0, payload[:summed]) != binary.LittleEndian.Uint64(payload[summed:]) {
		return nil, ErrDumpFooter
	}
	return &Reader{in: input{window: payload[:body]}, version: int(binary.LittleEndian.Uint16(payload[body:]))}, nil
}

// Version returns the format version that the input states.
func (r *Reader) Version() int { return r.version }

// Offset returns how many bytes have been decoded.
func (r *Reader) Offset() int64 { return r.in.offset() }

// Next returns the next record, or io.EOF once the end is reached and the checksum is right.
// It checks and passes over the elements of a collection that was not read.
func (r *Reader) Next() (*Record, error) {
	if r.unread != typeString {
		if err := r.skipElements(); err != nil {
			return nil, err
		}
	}
	if r.in.err == nil {
		r.record, r.hasKey = Record{Key: Key{DB: r.record.DB}}, false
	}
	for r.record.Kind == 0 && r.in.err == nil {
		switch {
		case r.ended:
			return nil, io.EOF
		case r.in.source == nil:
			r.readDumpItem()
		default:
			r.readFileItem()
		}
	}
	if r.in.err != nil {
		return nil, r.failure()
	}
	return &r.record, nil
}

func (r *Reader) failure() error {
	if r.in.err == nil {
		return nil
	}
	failure := &Error{Offset: r.Offset(), Err: r.in.err}
	if r.version > newestKnownVersion && errors.Is(r.in.err, ErrUnsupported) {
		failure.Err = fmt.Errorf("%w; it is in RDB version %d, and Baton knows those up to %d", r.in.err, r.version, newestKnownVersion)
	}
	if r.hasKey {
		failure.Key = append([]byte{}, r.record.Name...)
	}
	return failure
}

func (r *Reader) readDumpItem() {
	if r.ended = r.in.used == len(r.in.window); r.ended {
		return
	}
	if code := r.in.byte(); code == opFunction {
		r.readText(Function)
	} else {
		r.openValue(code)
	}
}

func (r *Reader) readFileItem() {
	in, record := &r.in, &r.record
	code := in.byte()
	if code < opFirstReserved {
		r.readName()
		r.hasKey = in.err == nil
		r.openValue(code)
		return
	}
	switch code {
	case opExpireMillis:
		r.setExpiry(in.millis())
	case opExpireSeconds:
		r.setExpiry(int64(int32(in.littleEndian(4))) * 1000)
	case opIdle:
		record.IdleSeconds = int64(min(in.number(), math.MaxInt32))
	case opFrequency:
		record.Frequency = in.byte()
	case opSelect:
		record.DB = in.length()
	case opResize:
		record.Kind, record.SizeHint = Resize, int(min(in.number(), maxKeysHint))
		in.number() // the keys that expire
	case opSlotInfo:
		_, _, _ = in.number(), in.number(), in.number() // a cluster slot, and its sizes
	case opAux:
		r.readName()
		r.readText(Aux)
	case opFunction:
		r.readText(Function)
	case opFunctionOld:
		in.failf("functions saved by a Redis 7.0 release candidate are %w", ErrUnsupported)
	case opModuleAux:
		r.refuseModule()
	case opEnd:
		r.readEnd()
	default:
		in.failf("opcode %d is %w", code, ErrUnsupported)
	}
}

func (r *Reader) readName() {
	r.name = r.in.string(r.name)
	r.record.Name = r.name
}

func (r *Reader) readText(kind Kind) {
	r.first = r.in.string(r.first)
	r.record.Kind, r.record.Value = kind, r.first
}

// setExpiry keeps a time at or before 1970 in the past, where 0 would mean never. To Redis, -1 does.
func (r *Reader) setExpiry(atMillis int64) {
	if atMillis != -1 {
		r.record.ExpireAtMillis = max(atMillis, 1)
	}
}

// refuseModule names the module type from its id: nine 6-bit letters, then a 10-bit version.
func (r *Reader) refuseModule() {
	const letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_"
	id, name := r.in.number(), make([]byte, 9)
	for i := range name {
		name[i] = letters[id>>(58-6*i)&63]
	}
	r.in.failf("data of the module type %s is %w", name, ErrUnsupported)
}

func (r *Reader) readEnd() {
	r.in.settle()
	if r.version >= firstChecksumVersion {
		computed := r.in.checksum
		// Zero stands for a file saved without a checksum.
		if stored := r.in.littleEndian(checksumSize); stored != 0 && stored != computed {
			r.in.fail(errors.New("the checksum does not match the contents"))
		}
		r.in.settle()
	}
	r.ended = true
}
