package streamcmd

import (
	"bytes"
	"math"
	"strconv"

	"baton/internal/command"
	"baton/internal/resp"
	"baton/internal/values/stream"
)

const (
	errInvalidID command.Error = "ERR Invalid stream ID specified as stream command argument"

	maxIDArgumentBytes = 127
)

func isSign(arg []byte, sign byte) bool { return len(arg) == 1 && arg[0] == sign }

// parseIDPart parses half an id. Like C's strtoull, it allows leading blanks, a plus and zeros.
func parseIDPart(text []byte) (uint64, bool) {
	if value, ok := resp.ParseInt(text); ok {
		return uint64(value), value >= 0
	}
	text = bytes.TrimPrefix(bytes.TrimLeft(text, " \t\n\v\f\r"), []byte{'+'})
	value, err := strconv.ParseUint(string(text), 10, 64)
	return value, err == nil
}

// parseID parses "millis-sequence", or "millis" for the sequence 0.
func parseID(arg []byte) (stream.ID, error) { return parsePartialID(arg, 0) }

func parsePartialID(arg []byte, sequenceIfMissing uint64) (stream.ID, error) {
	millis, sequence, complete := bytes.Cut(arg, []byte{'-'})
	id, ok := stream.ID{Sequence: sequenceIfMissing}, false
	if id.Millis, ok = parseIDPart(millis); ok && complete {
		id.Sequence, ok = parseIDPart(sequence)
	}
	if !ok || len(arg) > maxIDArgumentBytes {
		return stream.ID{}, errInvalidID
	}
	return id, nil
}

// countIDs applies act to each id, unless one is invalid, and counts how often it reports true.
func countIDs(args [][]byte, act func(stream.ID) bool) (count int, err error) {
	for _, arg := range args {
		if _, err := parseID(arg); err != nil {
			return 0, err
		}
	}
	for _, arg := range args {
		if id, _ := parseID(arg); act(id) {
			count++
		}
	}
	return count, nil
}

// parseBound is parsePartialID that also takes "-" and "+", the lowest and highest id.
func parseBound(arg []byte, sequenceIfMissing uint64) (stream.ID, error) {
	switch {
	case isSign(arg, '-'):
		return stream.ID{}, nil
	case isSign(arg, '+'):
		return stream.MaxID(), nil
	}
	return parsePartialID(arg, sequenceIfMissing)
}

// parseStart parses an interval's start, which a leading "(" excludes.
func parseStart(arg []byte) (stream.ID, error) {
	return parseIntervalSide(arg, 0, stream.ID.Next, "ERR invalid start ID for the interval")
}

// parseInterval returns the first and last id that an interval includes.
func parseInterval(startArg, endArg []byte) (start, end stream.ID, err error) {
	if start, err = parseStart(startArg); err == nil {
		end, err = parseIntervalSide(endArg, math.MaxUint64, stream.ID.Previous, "ERR invalid end ID for the interval")
	}
	return start, end, err
}

func parseIntervalSide(arg []byte, sequenceIfMissing uint64, inward func(stream.ID) (stream.ID, bool), refusal command.Error) (stream.ID, error) {
	excluded, isExcluded := bytes.CutPrefix(arg, []byte{'('})
	if !isExcluded {
		return parseBound(arg, sequenceIfMissing)
	}
	id, err := parsePartialID(excluded, sequenceIfMissing)
	if err != nil {
		return id, err
	}
	id, ok := inward(id)
	if !ok {
		return id, refusal
	}
	return id, nil
}
