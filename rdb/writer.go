package rdb

import (
	"encoding/binary"
	"fmt"
	"io"
	"iter"
	"math"
)

// Options are Redis's rdbcompression and rdbchecksum.
type Options struct {
	Compress   bool
	NoChecksum bool
}

// Writer encodes a file or a DUMP payload, and keeps none of the slices it is given.
// Keys may come in any order of databases. Once a method has failed, all return that error.
type Writer struct {
	out    output
	isDump bool
	db     int
	node   nodeBuilder
}

// NewWriter starts a file. It buffers, so the sink need not.
func NewWriter(sink io.Writer, options Options) *Writer {
	header := fmt.Appendf(nil, "REDIS%04d", writtenVersion)
	return &Writer{out: output{sink: sink, options: options, buffer: header}, db: -1}
}

// NewDumpWriter starts a payload: one value for DUMP, whose Key is ignored,
// or any number of functions for FUNCTION DUMP. A payload always has its checksum.
func NewDumpWriter(sink io.Writer, options Options) *Writer {
	options.NoChecksum = false
	return &Writer{out: output{sink: sink, options: options}, isDump: true}
}

// WriteAux writes a fact about the file. Readers pass over names that they do not know.
func (w *Writer) WriteAux(name, value string) error {
	w.out.byte(opAux)
	w.out.string([]byte(name))
	w.out.string([]byte(value))
	return w.out.err
}

// WriteFunction writes the source code of a function library.
func (w *Writer) WriteFunction(code []byte) error {
	w.out.byte(opFunction)
	w.out.string(code)
	return w.out.err
}

// WriteResize announces how many keys a database has and how many of them expire, to speed up loading.
func (w *Writer) WriteResize(db, keys, expiringKeys int) error {
	w.selectDB(db)
	w.out.byte(opResize)
	w.out.length(keys)
	w.out.length(expiringKeys)
	w.out.spill()
	return w.out.err
}

// WriteString writes a string.
func (w *Writer) WriteString(key Key, value []byte) error {
	w.beginKey(key, typeString)
	w.out.string(value)
	return w.out.err
}

// WriteList writes a list of exactly count items.
func (w *Writer) WriteList(key Key, count int, items iter.Seq[[]byte]) error {
	return w.writeItems(key, typeList, count, items)
}

// WriteSet writes a set of exactly count members.
func (w *Writer) WriteSet(key Key, count int, members iter.Seq[[]byte]) error {
	return w.writeItems(key, typeSet, count, members)
}

func (w *Writer) writeItems(key Key, encoding byte, count int, items iter.Seq[[]byte]) error {
	w.beginKey(key, encoding)
	w.out.length(count)
	written := 0
	items(func(item []byte) bool {
		written++
		w.out.string(item)
		return w.out.err == nil
	})
	return w.checkCount(count, written)
}

// WriteHash writes a hash of exactly count fields.
func (w *Writer) WriteHash(key Key, count int, fields iter.Seq2[[]byte, []byte]) error {
	w.beginKey(key, typeHash)
	w.out.length(count)
	written := 0
	fields(func(field, value []byte) bool {
		written++
		w.out.string(field)
		w.out.string(value)
		return w.out.err == nil
	})
	return w.checkCount(count, written)
}

// WriteSortedSet writes a sorted set of exactly count members. Redis loads falling order fastest.
func (w *Writer) WriteSortedSet(key Key, count int, scores iter.Seq2[[]byte, float64]) error {
	w.beginKey(key, typeSortedSet)
	w.out.length(count)
	written := 0
	scores(func(member []byte, score float64) bool {
		written++
		w.out.string(member)
		w.out.word(math.Float64bits(score))
		return w.out.err == nil
	})
	return w.checkCount(count, written)
}

// Flush hands what is buffered to the sink.
func (w *Writer) Flush() error {
	w.out.flush()
	return w.out.err
}

// Close writes the end and the checksum. It does not close the sink.
func (w *Writer) Close() error {
	if w.isDump {
		w.out.buffer = binary.LittleEndian.AppendUint16(w.out.buffer, writtenVersion)
	} else {
		w.out.byte(opEnd)
	}
	w.out.flush()
	w.out.word(w.out.checksum)
	return w.Flush()
}

func (w *Writer) selectDB(db int) {
	if db != w.db {
		w.db = db
		w.out.byte(opSelect)
		w.out.length(db)
	}
}

func (w *Writer) beginKey(key Key, encoding byte) {
	if w.isDump {
		w.out.byte(encoding)
		return
	}
	w.selectDB(key.DB)
	if key.ExpireAtMillis != 0 {
		w.out.byte(opExpireMillis)
		w.out.word(uint64(key.ExpireAtMillis))
	}
	if key.IdleSeconds > 0 {
		w.out.byte(opIdle)
		w.out.number(uint64(key.IdleSeconds))
	}
	if key.Frequency > 0 {
		w.out.byte(opFrequency)
		w.out.byte(key.Frequency)
	}
	w.out.byte(encoding)
	w.out.string(key.Name)
}

func (w *Writer) checkCount(announced, written int) error {
	if announced != written {
		return w.out.fail(fmt.Errorf("a collection announced %d elements and gave %d", announced, written))
	}
	return w.out.err
}
