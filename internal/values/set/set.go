// Package set is the set type: an intset or a listpack while small, then a dictionary.
//
// Reading functions take the zero Value as an empty set. A member that an iterator yields lasts until
// the next one, and the set must not change meanwhile. Writing functions take an entry from Edit or Create.
package set

import (
	"iter"
	"math"

	"baton/internal/intset"
	"baton/internal/keyspace"
	"baton/internal/listpack"
	"baton/internal/values/dict"
	"baton/internal/values/packing"
)

func table(value keyspace.Value) *dict.Dict { return value.Object.(*dict.Dict) }

// Len returns the number of members.
func Len(value keyspace.Value) int {
	switch value.Form {
	case keyspace.FormIntset:
		return intset.Intset(value.Bytes).Len()
	case keyspace.FormListpack:
		return listpack.Listpack(value.Bytes).Len()
	case keyspace.FormObject:
		return table(value).Len()
	}
	return 0
}

// Contains reports whether the set has the member.
func Contains(value keyspace.Value, member []byte) bool {
	switch value.Form {
	case keyspace.FormIntset:
		element := listpack.String(member)
		return element.IsInt() && intset.Intset(value.Bytes).Contains(element.Int)
	case keyspace.FormListpack:
		return packing.Find(value.Bytes, member, 1) != listpack.None
	case keyspace.FormObject:
		_, found := table(value).Find(member)
		return found
	}
	return false
}

// All yields every member.
func All(value keyspace.Value) iter.Seq[[]byte] { return span(value, 0, math.MaxInt) }

// Scan yields about count members from cursor on, and returns the next cursor: 0 at the end.
// A member that is there from the first call to the last is yielded at least once.
func Scan(value keyspace.Value, cursor uint64, count int) (members iter.Seq[[]byte], next uint64) {
	start, end := 0, Len(value)
	if value.Form == keyspace.FormObject {
		start, end = table(value).Scan(cursor, count)
	}
	return span(value, start, end), uint64(start)
}

// span stops at the last index. It leaves Len to the loop, so that All is inlined and allocates nothing.
func span(value keyspace.Value, start, end int) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		reader, end := NewReader(value), min(end, Len(value))
		for index := start; index < end && yield(reader.At(index)); {
			index++
		}
	}
}

// Reader reads members by their index in the order of All, in amortized constant time.
type Reader struct {
	value   keyspace.Value
	seeker  packing.Seeker
	scratch [listpack.MaxIntText]byte
}

// NewReader returns a reader that lasts until the set changes.
func NewReader(value keyspace.Value) *Reader {
	return &Reader{value: value, seeker: packing.NewSeeker(value.Bytes, 1)}
}

// At returns a member, which lasts until the next call.
func (r *Reader) At(index int) []byte {
	switch r.value.Form {
	case keyspace.FormIntset:
		return listpack.Int(intset.Intset(r.value.Bytes).Get(index)).Text(r.scratch[:])
	case keyspace.FormListpack:
		return listpack.Listpack(r.value.Bytes).Get(r.seeker.Position(index)).Text(r.scratch[:])
	}
	member, _ := table(r.value).At(index)
	return member
}
