package listcmd

import (
	"math"

	"baton/internal/command"
	"baton/internal/handlers/arguments"
	"baton/internal/keyspace"
	"baton/internal/listpack"
	"baton/internal/resp"
	"baton/internal/values/list"
)

// read finds a list to read. A missing one has the length 0.
func read(ctx *command.Context) (value keyspace.Value, length int, err error) {
	entry, err := ctx.Read(ctx.Args[1], keyspace.List)
	if !entry.Exists() {
		return value, 0, err
	}
	value = entry.Value()
	return value, list.Len(value), nil
}

// parseIndex parses an index that counts from the tail if negative.
func parseIndex(arg []byte, length int) (index int, inRange bool, err error) {
	given, err := command.Int(arg)
	if given < 0 {
		given += int64(length)
	}
	return int(given), given >= 0 && given < int64(length), err
}

// fromSigned splits a count whose sign picks the end to begin at.
func fromSigned(count int64) (from list.End, magnitude int64) {
	if count < 0 {
		return list.Tail, -count
	}
	return list.Head, count
}

// orAll reads a limit of 0 as none.
func orAll(limit int64) int {
	if limit == 0 {
		return math.MaxInt
	}
	return int(min(limit, math.MaxInt))
}

func writeElement(reply *resp.Writer, element listpack.Element) {
	if element.IsInt() {
		reply.BulkInt(element.Int)
	} else {
		reply.Bulk(element.Bytes)
	}
}

func writeElements(reply *resp.Writer, cursor list.Cursor, from list.End, count int) {
	for range count {
		writeElement(reply, cursor.Step(from))
	}
}

func length(ctx *command.Context) error {
	_, length, err := read(ctx)
	if err == nil {
		ctx.Reply.Count(length)
	}
	return err
}

func elementAt(ctx *command.Context) error {
	value, length, err := read(ctx)
	index, inRange := 0, false
	if length > 0 {
		index, inRange, err = parseIndex(ctx.Args[2], length)
	}
	switch {
	case err != nil:
	case inRange:
		writeElements(ctx.Reply, list.Seek(value, index), list.Head, 1)
	default:
		ctx.Reply.Null()
	}
	return err
}

func elementRange(ctx *command.Context) error {
	indexes, err := arguments.ParseIndexRange(ctx.Args[2], ctx.Args[3])
	if err != nil {
		return err
	}
	value, length, err := read(ctx)
	if err != nil {
		return err
	}
	first, count := indexes.Clamp(length)
	ctx.Reply.Array(count)
	if count > 0 {
		writeElements(ctx.Reply, list.Seek(value, first), list.Head, count)
	}
	return nil
}

const errRankZero command.Error = "ERR RANK can't be zero: use 1 to start from the first match, " +
	"2 from the second ... or use negative to start from the end of the list"

// search is what LPOS asks for.
type search struct {
	rank, count, maxLength int64
	// many is set by COUNT, which asks for an array.
	many bool
}

func parseSearch(options [][]byte) (s search, err error) {
	s = search{rank: 1, count: 1}
	for ; len(options) > 0 && err == nil; options = options[2:] {
		switch {
		case len(options) < 2:
			return s, command.ErrSyntax
		case command.Is(options[0], "rank"):
			if s.rank, err = command.IntBetween(options[1], -math.MaxInt64, math.MaxInt64); err == nil && s.rank == 0 {
				err = errRankZero
			}
		case command.Is(options[0], "count"):
			s.count, err = command.IntAtLeast(options[1], 0, "ERR COUNT can't be negative")
			s.many = true
		case command.Is(options[0], "maxlen"):
			s.maxLength, err = command.IntAtLeast(options[1], 0, "ERR MAXLEN can't be negative")
		default:
			err = command.ErrSyntax
		}
	}
	return s, err
}

func positions(ctx *command.Context) error {
	options, err := parseSearch(ctx.Args[3:])
	if err != nil {
		return err
	}
	value, length, err := read(ctx)
	if err != nil {
		return err
	}
	mark, found := ctx.Reply.Mark(), 0
	if length > 0 {
		found = options.writeMatches(ctx.Reply, value, listpack.String(ctx.Args[2]))
	}
	if options.many {
		ctx.Reply.Header(mark, resp.Array, found)
	} else if found == 0 {
		ctx.Reply.Null()
	}
	return nil
}

func (s search) writeMatches(reply *resp.Writer, value keyspace.Value, wanted listpack.Element) (found int) {
	from, rank := fromSigned(s.rank)
	cursor, length := list.SeekEnd(value, from), list.Len(value)
	for distance := range min(length, orAll(s.maxLength)) {
		if !cursor.Step(from).Equal(wanted) {
			continue
		}
		if rank--; rank > 0 {
			continue
		}
		if from == list.Head {
			reply.Count(distance)
		} else {
			reply.Count(length - 1 - distance)
		}
		if found++; found == orAll(s.count) {
			break
		}
	}
	return found
}
