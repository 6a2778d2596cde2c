package zset

import (
	"bytes"

	"baton/internal/keyspace"
	"baton/internal/listpack"
)

// Ranks is a run of members, counted from the lowest.
type Ranks struct{ First, Count int }

func (r Ranks) start(reverse bool) int {
	if reverse {
		return r.First + r.Count - 1
	}
	return r.First
}

func between(first, end int) Ranks { return Ranks{First: first, Count: max(0, end-first)} }

// ScoreRange is the scores from Min to Max.
type ScoreRange struct {
	Min, Max               float64
	ExcludeMin, ExcludeMax bool
}

// Ranks returns the members of a set whose scores are in the range.
func (r ScoreRange) Ranks(value keyspace.Value) Ranks {
	return between(countBelowScore(value, r.Min, r.ExcludeMin), countBelowScore(value, r.Max, !r.ExcludeMax))
}

func countBelowScore(value keyspace.Value, limit float64, orEqual bool) (count int) {
	reached := func(score float64) bool { return score > limit || (score == limit && !orEqual) }
	switch value.Form {
	case keyspace.FormListpack:
		count, _ = searchPacked(value.Bytes, func(at int) bool { return reached(scoreAt(value.Bytes, at)) })
	case keyspace.FormObject:
		count = largeOf(value).order.search(func(found item) bool { return reached(found.score) })
	}
	return count
}

// LexBound is one end of a LexRange.
type LexBound struct {
	Member    []byte
	Exclusive bool
	// Infinite, unless zero, puts the bound below (-1) or above (1) every member.
	Infinite int
}

// LexRange is the members from Min to Max by their bytes. It has a meaning where all scores are equal.
type LexRange struct{ Min, Max LexBound }

// Ranks returns the members of a set that are in the range.
func (r LexRange) Ranks(value keyspace.Value) Ranks {
	return between(r.Min.countBelow(value, r.Min.Exclusive), r.Max.countBelow(value, !r.Max.Exclusive))
}

func (b LexBound) countBelow(value keyspace.Value, orEqual bool) (count int) {
	reached := func(member []byte) bool {
		order := bytes.Compare(member, b.Member)
		return order > 0 || (order == 0 && !orEqual)
	}
	switch {
	case b.Infinite < 0:
	case b.Infinite > 0:
		count = Len(value)
	case value.Form == keyspace.FormListpack:
		var scratch [listpack.MaxIntText]byte
		count, _ = searchPacked(value.Bytes, func(at int) bool { return reached(memberAt(value.Bytes, at, scratch[:])) })
	case value.Form == keyspace.FormObject:
		set := largeOf(value)
		count = set.order.search(func(found item) bool { return reached(set.memberOf(found)) })
	}
	return count
}
