// Package zset is the sorted set type: a listpack of members and scores while small, then a
// dictionary with a tree. Members are ordered by score, then by their bytes. No score is NaN.
//
// Reading functions take the zero Value as an empty set. A member that an iterator yields lasts until
// the next one, and the set must not change meanwhile. Writing functions take an entry from Edit or Create.
package zset

import (
	"iter"

	"baton/internal/keyspace"
	"baton/internal/listpack"
	"baton/internal/values/packing"
)

// Len returns the number of members.
func Len(value keyspace.Value) int {
	switch value.Form {
	case keyspace.FormListpack:
		return listpack.Listpack(value.Bytes).Len() / width
	case keyspace.FormObject:
		return largeOf(value).members.Len()
	}
	return 0
}

// Score looks a member up.
func Score(value keyspace.Value, member []byte) (score float64, found bool) {
	switch value.Form {
	case keyspace.FormListpack:
		if at := packing.Find(value.Bytes, member, width); at != listpack.None {
			return scoreAt(value.Bytes, at), true
		}
	case keyspace.FormObject:
		if number, found := largeOf(value).members.Find(member); found {
			_, score = largeOf(value).at(number)
			return score, true
		}
	}
	return 0, false
}

// Rank is Score, with the number of members that come before this one.
func Rank(value keyspace.Value, member []byte) (rank int, score float64, found bool) {
	if value.Form == keyspace.FormListpack {
		packed, wanted := listpack.Listpack(value.Bytes), listpack.String(member)
		rank, at := searchPacked(packed, func(at int) bool { return packed.Get(at).Equal(wanted) })
		if at == listpack.None {
			return 0, 0, false
		}
		return rank, scoreAt(packed, at), true
	}
	if score, found = Score(value, member); found {
		rank = largeOf(value).rankOf(member, score)
	}
	return rank, score, found
}

// All yields every member with its score, in order.
func All(value keyspace.Value) iter.Seq2[[]byte, float64] {
	return Range(value, Ranks{Count: Len(value)}, false)
}

// Range yields the members with these ranks, all of which the set must have: in order, or in reverse.
func Range(value keyspace.Value, ranks Ranks, reverse bool) iter.Seq2[[]byte, float64] {
	return func(yield func([]byte, float64) bool) {
		switch {
		case ranks.Count == 0:
		case value.Form == keyspace.FormListpack:
			walkPacked(value.Bytes, ranks, reverse, yield)
		default:
			set, step := largeOf(value), 1
			if reverse {
				step = -1
			}
			set.order.root.walk(ranks.start(reverse), step, ranks.Count, func(found item) bool {
				return yield(set.memberOf(found), found.score)
			})
		}
	}
}

// Scan yields about count members from cursor on, and returns the next cursor: 0 at the end.
// A member that is there from the first call to the last is yielded at least once.
func Scan(value keyspace.Value, cursor uint64, count int) (members iter.Seq2[[]byte, float64], next uint64) {
	if value.Form != keyspace.FormObject {
		return All(value), 0
	}
	set := largeOf(value)
	start, end := set.members.Scan(cursor, count)
	return func(yield func([]byte, float64) bool) {
		for number := start; number < end && yield(set.at(number)); {
			number++
		}
	}, uint64(start)
}

// Reader reads members by an index below Len, which is not their rank, in amortized constant time.
type Reader struct {
	value   keyspace.Value
	seeker  packing.Seeker
	scratch [listpack.MaxIntText]byte
}

// NewReader returns a reader that lasts until the set changes.
func NewReader(value keyspace.Value) *Reader {
	return &Reader{value: value, seeker: packing.NewSeeker(value.Bytes, width)}
}

// At returns a member, which lasts until the next call, with its score.
func (r *Reader) At(index int) (member []byte, score float64) {
	if r.value.Form == keyspace.FormObject {
		return largeOf(r.value).at(index)
	}
	at := r.seeker.Position(index)
	return memberAt(r.value.Bytes, at, r.scratch[:]), scoreAt(r.value.Bytes, at)
}
