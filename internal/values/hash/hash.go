// Package hash is the hash type: a listpack of fields and values while small, then a dictionary.
//
// Reading functions take the zero Value as an empty hash. A pair that an iterator yields lasts until
// the next one, and the hash must not change meanwhile. Writing functions take an entry from Edit or Create.
package hash

import (
	"iter"
	"math"

	"baton/internal/keyspace"
	"baton/internal/listpack"
	"baton/internal/values/dict"
	"baton/internal/values/packing"
)

// width is how many listpack elements a field takes.
const width = 2

func table(value keyspace.Value) *dict.Dict { return value.Object.(*dict.Dict) }

// Len returns the number of fields.
func Len(value keyspace.Value) int {
	switch value.Form {
	case keyspace.FormListpack:
		return listpack.Listpack(value.Bytes).Len() / width
	case keyspace.FormObject:
		return table(value).Len()
	}
	return 0
}

// Get returns a field's text, which lasts until the hash changes. A packed integer is spelled in
// scratch, which may be nil.
func Get(value keyspace.Value, field, scratch []byte) (text []byte, found bool) {
	switch value.Form {
	case keyspace.FormListpack:
		packed := listpack.Listpack(value.Bytes)
		if at := packing.Find(packed, field, width); at != listpack.None {
			return packed.Get(packed.Next(at)).Text(scratch), true
		}
	case keyspace.FormObject:
		if number, found := table(value).Find(field); found {
			_, text = table(value).At(number)
			return text, true
		}
	}
	return nil, false
}

// All yields every field with its text.
func All(value keyspace.Value) iter.Seq2[[]byte, []byte] { return span(value, 0, math.MaxInt) }

// Scan yields about count fields from cursor on, and returns the next cursor: 0 at the end.
// A field that is there from the first call to the last is yielded at least once.
func Scan(value keyspace.Value, cursor uint64, count int) (fields iter.Seq2[[]byte, []byte], next uint64) {
	start, end := 0, Len(value)
	if value.Form == keyspace.FormObject {
		start, end = table(value).Scan(cursor, count)
	}
	return span(value, start, end), uint64(start)
}

// span stops at the last index. It leaves Len to the loop, so that All is inlined and allocates nothing.
func span(value keyspace.Value, start, end int) iter.Seq2[[]byte, []byte] {
	return func(yield func(field, text []byte) bool) {
		reader, end := NewReader(value), min(end, Len(value))
		for index := start; index < end && yield(reader.At(index)); {
			index++
		}
	}
}

// Reader reads fields by their index in the order of All, in amortized constant time.
type Reader struct {
	value                     keyspace.Value
	seeker                    packing.Seeker
	fieldScratch, textScratch [listpack.MaxIntText]byte
}

// NewReader returns a reader that lasts until the hash changes.
func NewReader(value keyspace.Value) *Reader {
	return &Reader{value: value, seeker: packing.NewSeeker(value.Bytes, width)}
}

// At returns a field with its text, which last until the next call.
func (r *Reader) At(index int) (field, text []byte) {
	if r.value.Form == keyspace.FormObject {
		return table(r.value).At(index)
	}
	packed := listpack.Listpack(r.value.Bytes)
	name, textAt := packed.Read(r.seeker.Position(index))
	return name.Text(r.fieldScratch[:]), packed.Get(textAt).Text(r.textScratch[:])
}
