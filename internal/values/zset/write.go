package zset

import (
	"math"

	"baton/internal/config"
	"baton/internal/keyspace"
	"baton/internal/listpack"
	"baton/internal/values/packing"
)

func limitsOf(settings *config.Server) packing.Limits {
	return packing.Limits{Entries: settings.ZSetMaxListpackEntries, ElementBytes: settings.ZSetMaxListpackValueBytes}
}

// Create sets a key to an empty sorted set, which the caller must add to.
func Create(db *keyspace.DB, key []byte) keyspace.Entry {
	return packing.Create(db, key, keyspace.SortedSet)
}

// Outcome is what Add did.
type Outcome uint8

// The outcomes.
const (
	Unchanged Outcome = iota
	Updated
	Added
)

// Add gives a member its score, whether or not it was there.
func Add(entry *keyspace.Entry, member []byte, score float64, settings *config.Server) Outcome {
	if entry.Form() == keyspace.FormListpack {
		packed := listpack.Listpack(entry.Bytes())
		at := packing.Find(packed, member, width)
		switch {
		case at != listpack.None && scoreAt(packed, at) == score:
			return Unchanged
		case at != listpack.None:
			setPacked(entry, at, member, score)
			return Updated
		case limitsOf(settings).Allow(packed, packed.Len()/width+1, member):
			setPacked(entry, at, member, score)
			return Added
		}
		entry.SetValue(keyspace.ObjectValue(keyspace.SortedSet, unpacked(entry.Value(), listpack.New(nil))))
	}
	return largeOf(entry.Value()).set(member, score)
}

// setPacked moves the member that is at a position, or adds one that is at none.
func setPacked(entry *keyspace.Entry, at int, member []byte, score float64) {
	var scratch [maxScoreText]byte
	packed, packedScore := listpack.Listpack(entry.Bytes()), packScore(score, scratch[:])
	if at == listpack.None {
		packed = entry.Reserve(listpack.String(member).Size() + packedScore.Size())
	} else {
		if growth := packedScore.Size() - packed.Get(packed.Next(at)).Size(); growth > 0 {
			packed = entry.Reserve(growth)
		}
		packed = packed.Delete(at, width)
	}
	entry.SetBytes(insertPacked(packed, member, score, packedScore))
}

// Remove reports whether the member was there. The caller deletes a key whose set is left empty.
func Remove(entry *keyspace.Entry, member []byte) bool {
	if entry.Form() == keyspace.FormListpack {
		return packing.Remove(entry, member, width)
	}
	rank, _, found := Rank(entry.Value(), member)
	if found {
		largeOf(entry.Value()).removeRank(rank)
	}
	return found
}

// RemoveRanks takes out the members with these ranks, all of which the set must have.
func RemoveRanks(entry *keyspace.Entry, ranks Ranks) {
	switch {
	case ranks.Count == 0:
	case entry.Form() == keyspace.FormListpack:
		packed := listpack.Listpack(entry.Bytes())
		entry.SetBytes(packed.Delete(packed.Seek(width*ranks.First), width*ranks.Count))
	default:
		largeOf(entry.Value()).removeRanks(ranks)
	}
}

// Builder makes sorted sets outside the keyspace, one member at a time, in any order.
type Builder struct {
	packing.Builder
	// negativeZeros lists the members whose scores get their sign back if the set outgrows packing.
	negativeZeros listpack.Listpack
}

// NewBuilder returns a builder of an empty sorted set. It keeps no reference to the settings.
func NewBuilder(settings *config.Server) *Builder {
	return &Builder{packing.NewBuilder(keyspace.SortedSet, limitsOf(settings)), listpack.New(nil)}
}

// Reset begins another set, in the memory of the last packed one.
func (b *Builder) Reset() {
	b.Builder.Reset()
	b.negativeZeros = listpack.New(b.negativeZeros)
}

// Add copies a member in, or returns false if it is already there.
func (b *Builder) Add(member []byte, score float64) bool {
	if b.Object == nil {
		if packing.Find(b.Packed, member, width) != listpack.None {
			return false
		}
		if b.Limits.Allow(b.Packed, b.Packed.Len()/width+1, member) {
			var scratch [maxScoreText]byte
			b.Packed = insertPacked(b.Packed, member, score, packScore(score, scratch[:]))
			if score == 0 && math.Signbit(score) {
				b.negativeZeros = b.negativeZeros.Append(listpack.String(member))
			}
			return true
		}
		b.Object = unpacked(b.Value(), b.negativeZeros)
	}
	_, added := largeOf(b.Value()).add(member, score)
	return added
}
