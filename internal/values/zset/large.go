package zset

import (
	"bytes"
	"encoding/binary"
	"math"
	"unsafe"

	"baton/internal/keyspace"
	"baton/internal/listpack"
	"baton/internal/values/dict"
	"baton/internal/values/packing"
)

const scoreBytes = 8

// large is a sorted set that is not packed: a dictionary from member to score, and the order of its entries.
type large struct {
	members *dict.Dict
	order   tree
}

func newLarge() *large { return &large{members: dict.New(), order: newTree()} }

func largeOf(value keyspace.Value) *large { return value.Object.(*large) }

// unpacked copies a packed set, and gives the members in negativeZeros that score.
func unpacked(value keyspace.Value, negativeZeros listpack.Listpack) *large {
	created := newLarge()
	for member, score := range All(value) {
		if score == 0 && packing.Find(negativeZeros, member, 1) != listpack.None {
			score = math.Copysign(0, -1)
		}
		created.add(member, score)
	}
	return created
}

// Encoding returns Redis's name for a large sorted set.
func (l *large) Encoding() string { return "skiplist" }

func (l *large) MemoryBytes() int64 {
	return int64(unsafe.Sizeof(*l)) + l.members.MemoryBytes() + int64(l.order.nodeBytes)
}

func (l *large) Clone() keyspace.Object { return &large{l.members.Copy(), l.order.copy()} }

func (l *large) at(number int) (member []byte, score float64) {
	member, encoded := l.members.At(number)
	return member, math.Float64frombits(binary.LittleEndian.Uint64(encoded))
}

func encodeScore(score float64) (encoded [scoreBytes]byte) {
	binary.LittleEndian.PutUint64(encoded[:], math.Float64bits(score))
	return encoded
}

func (l *large) memberOf(found item) []byte {
	member, _ := l.members.At(int(found.number))
	return member
}

// rankOf returns the rank that a member with this score has, or would have.
func (l *large) rankOf(member []byte, score float64) int {
	return l.order.search(func(other item) bool {
		if other.score != score {
			return other.score > score
		}
		return bytes.Compare(l.memberOf(other), member) >= 0
	})
}

// add leaves a member that is already there as it is.
func (l *large) add(member []byte, score float64) (number int, added bool) {
	encoded := encodeScore(score)
	if number, added = l.members.Add(member, encoded[:]); added {
		l.order.insert(l.rankOf(member, score), score, number)
	}
	return number, added
}

func (l *large) set(member []byte, score float64) Outcome {
	number, added := l.add(member, score)
	if added {
		return Added
	}
	_, previous := l.at(number)
	if previous == score {
		return Unchanged
	}
	l.order.remove(l.rankOf(member, previous))
	l.order.insert(l.rankOf(member, score), score, number)
	encoded := encodeScore(score)
	l.members.SetValue(number, encoded[:])
	return Updated
}

func (l *large) removeRank(rank int) {
	number := l.order.remove(rank)
	if last := l.members.Len() - 1; number != last {
		l.order.renumber(l.rankOf(l.at(last)), number)
	}
	l.members.RemoveAt(number)
}

// removeRanks copies the members that stay if they are the fewer, since each removal costs a search.
func (l *large) removeRanks(ranks Ranks) {
	end, length := ranks.First+ranks.Count, l.members.Len()
	if ranks.Count <= length/2 {
		for range ranks.Count {
			l.removeRank(ranks.First)
		}
		return
	}
	kept := newLarge()
	keep := func(found item) bool {
		kept.add(l.memberOf(found), found.score)
		return true
	}
	l.order.root.walk(0, 1, ranks.First, keep)
	l.order.root.walk(end, 1, length-end, keep)
	*l = *kept
}
