package zset

import (
	"bytes"
	"math"
	"strconv"

	"baton/internal/listpack"
	"baton/internal/resp"
)

const (
	// width is how many listpack elements a member takes: itself, then its score.
	width = 2
	// maxScoreText is longer than any score's text.
	maxScoreText = 32
)

// packScore follows Redis, in which a packed negative zero loses its sign.
func packScore(score float64, scratch []byte) listpack.Element {
	if score == math.Trunc(score) && math.Abs(score) <= math.MaxInt64/2 {
		return listpack.Int(int64(score))
	}
	return listpack.String(resp.AppendDouble(scratch[:0], score))
}

func unpackScore(element listpack.Element) float64 {
	if element.IsInt() {
		return float64(element.Int)
	}
	score, _ := strconv.ParseFloat(string(element.Bytes), 64) // packScore wrote it
	return score
}

// scoreAt returns the score of the member at a position.
func scoreAt(packed listpack.Listpack, at int) float64 {
	return unpackScore(packed.Get(packed.Next(at)))
}

// searchPacked returns the rank and position of the first member that has been reached.
func searchPacked(packed listpack.Listpack, reached func(at int) bool) (rank, at int) {
	for at = packed.First(); at != listpack.None && !reached(at); at = packed.Next(packed.Next(at)) {
		rank++
	}
	return rank, at
}

func memberAt(packed listpack.Listpack, at int, scratch []byte) []byte {
	return packed.Get(at).Text(scratch)
}

// insertPacked adds a member that is not there, with its score in both forms. It writes as append does.
func insertPacked(packed listpack.Listpack, member []byte, score float64, packedScore listpack.Element) listpack.Listpack {
	follows := func(at int) bool {
		if other := scoreAt(packed, at); other != score {
			return other > score
		}
		var scratch [listpack.MaxIntText]byte
		return bytes.Compare(memberAt(packed, at, scratch[:]), member) > 0
	}
	at := listpack.None
	// Members often come in order: from a snapshot, or with times as scores.
	if last := packed.Last(); last != listpack.None && follows(packed.Prev(last)) {
		_, at = searchPacked(packed, follows)
	}
	return packed.Insert(at, listpack.String(member), packedScore)
}

func walkPacked(packed listpack.Listpack, ranks Ranks, reverse bool, yield func([]byte, float64) bool) {
	scratch := make([]byte, listpack.MaxIntText)
	at := packed.Seek(width * ranks.start(reverse))
	for left := ranks.Count; yield(memberAt(packed, at, scratch), scoreAt(packed, at)) && left > 1; left-- {
		if reverse {
			at = packed.Prev(packed.Prev(at))
		} else {
			at = packed.Next(packed.Next(at))
		}
	}
}
