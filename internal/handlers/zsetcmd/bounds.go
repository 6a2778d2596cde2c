package zsetcmd

import (
	"bytes"
	"errors"
	"math"
	"strconv"

	"baton/internal/command"
	"baton/internal/handlers/arguments"
	"baton/internal/keyspace"
	"baton/internal/values/zset"
)

// measure is what the two ends of a range are given in.
type measure uint8

const (
	byRank measure = iota
	byScore
	byLex
)

// bounds is a range in one of the measures.
type bounds struct {
	by      measure
	indexes arguments.IndexRange
	scores  zset.ScoreRange
	names   zset.LexRange
}

func parseBounds(by measure, low, high []byte) (parsed bounds, err error) {
	parsed.by = by
	var lowOK, highOK bool
	switch by {
	case byRank:
		parsed.indexes, err = arguments.ParseIndexRange(low, high)
	case byScore:
		parsed.scores.Min, parsed.scores.ExcludeMin, lowOK = parseScoreBound(low)
		parsed.scores.Max, parsed.scores.ExcludeMax, highOK = parseScoreBound(high)
		if !lowOK || !highOK {
			err = command.Error("ERR min or max is not a float")
		}
	case byLex:
		parsed.names.Min, lowOK = parseLexBound(low)
		parsed.names.Max, highOK = parseLexBound(high)
		if !lowOK || !highOK {
			err = command.Error("ERR min or max not valid string range item")
		}
	}
	return parsed, err
}

// cString returns as much of an argument as Redis sees where it reads that as a C string.
func cString(arg []byte) []byte {
	text, _, _ := bytes.Cut(arg, []byte{0})
	return text
}

// parseScoreBound is as lax as a bare strtod: nothing is zero, spaces may lead, and a number beyond
// a double's range is rounded.
func parseScoreBound(arg []byte) (score float64, exclusive, ok bool) {
	text, exclusive := bytes.CutPrefix(cString(arg), []byte{'('})
	if len(text) == 0 {
		return 0, exclusive, true
	}
	text = bytes.TrimLeft(text, " \t\n\v\f\r")
	score, err := command.Float(text)
	if err != nil && bytes.IndexByte(text, '_') < 0 {
		score, err = strconv.ParseFloat(string(text), 64)
	}
	return score, exclusive, (err == nil || errors.Is(err, strconv.ErrRange)) && !math.IsNaN(score)
}

func parseLexBound(arg []byte) (bound zset.LexBound, ok bool) {
	switch text := cString(arg); {
	case string(text) == "-":
		return zset.LexBound{Infinite: -1}, true
	case string(text) == "+":
		return zset.LexBound{Infinite: 1}, true
	case len(text) > 0 && (text[0] == '(' || text[0] == '['):
		return zset.LexBound{Member: arg[1:], Exclusive: text[0] == '('}, true
	}
	return bound, false
}

// ranks returns the members within the bounds. With reverse, indexes count from the highest.
func (b *bounds) ranks(value keyspace.Value, reverse bool) zset.Ranks {
	switch b.by {
	case byScore:
		return b.scores.Ranks(value)
	case byLex:
		return b.names.Ranks(value)
	}
	first, count := b.indexes.Clamp(zset.Len(value))
	return part(zset.Ranks{Count: zset.Len(value)}, int64(first), int64(count), reverse)
}

// part skips offset members of a run and takes up to limit, from its high end with reverse.
// A negative offset leaves none, and a negative limit takes all.
func part(whole zset.Ranks, offset, limit int64, reverse bool) zset.Ranks {
	left := int64(whole.Count) - offset
	if offset < 0 || left <= 0 {
		return zset.Ranks{}
	}
	if limit < 0 || limit > left {
		limit = left
	}
	if reverse {
		offset = left - limit
	}
	return zset.Ranks{First: whole.First + int(offset), Count: int(limit)}
}
