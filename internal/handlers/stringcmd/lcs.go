package stringcmd

import (
	"slices"

	"baton/internal/command"
	"baton/internal/keyspace"
	"baton/internal/resp"
)

// redisCellBytes is what Redis spends on each pair of positions in the two strings. LCS refuses the
// strings that Redis refuses, those whose pairs would take more than proto-max-bulk-len at that
// rate. It needs one bit a pair, and one row of counts.
const redisCellBytes = 4

type lcsOptions struct {
	onlyLength, indexes, withLengths bool
	minMatchLength                   int64
}

func parseLCSOptions(args [][]byte) (given lcsOptions, err error) {
	for i := 0; i < len(args); i++ {
		switch {
		case command.Is(args[i], "len"):
			given.onlyLength = true
		case command.Is(args[i], "idx"):
			given.indexes = true
		case command.Is(args[i], "withmatchlen"):
			given.withLengths = true
		case command.Is(args[i], "minmatchlen") && i+1 < len(args):
			i++
			if given.minMatchLength, err = command.Int(args[i]); err != nil {
				return given, err
			}
		default:
			return given, command.ErrSyntax
		}
	}
	if given.onlyLength && given.indexes {
		return given, command.Error("ERR If you want both the length and indexes, please just use IDX.")
	}
	return given, nil
}

func lcs(ctx *command.Context) error {
	firstEntry, firstErr := ctx.Read(ctx.Args[1], keyspace.String)
	secondEntry, secondErr := ctx.Read(ctx.Args[2], keyspace.String)
	if firstErr != nil || secondErr != nil {
		return command.Error("ERR The specified keys must contain string values")
	}
	given, err := parseLCSOptions(ctx.Args[3:])
	if err != nil {
		return err
	}
	first, second := Contents(&firstEntry), Contents(&secondEntry)
	if int64(len(first)+1) > ctx.Settings.ProtoMaxBulkLenBytes/redisCellBytes/int64(len(second)+1) {
		return command.Error("ERR Insufficient memory, transient memory for LCS exceeds proto-max-bulk-len")
	}
	matches, length := commonRuns(first, second)
	switch {
	case given.indexes:
		replyMatches(ctx.Reply, matches, length, given)
	case given.onlyLength:
		ctx.Reply.Count(length)
	default:
		common := make([]byte, 0, length)
		for _, run := range slices.Backward(matches) {
			common = append(common, first[run.inFirst:][:run.length]...)
		}
		ctx.Reply.Bulk(common)
	}
	return nil
}

func replyMatches(reply *resp.Writer, matches []match, length int, given lcsOptions) {
	matches = slices.DeleteFunc(matches, func(run match) bool { return int64(run.length) < given.minMatchLength })
	reply.Map(2)
	reply.BulkString("matches")
	reply.Array(len(matches))
	for _, run := range matches {
		if given.withLengths {
			reply.Array(3)
		} else {
			reply.Array(2)
		}
		for _, start := range []int{run.inFirst, run.inSecond} {
			reply.Array(2)
			reply.Count(start)
			reply.Count(start + run.length - 1)
		}
		if given.withLengths {
			reply.Count(run.length)
		}
	}
	reply.BulkString("len")
	reply.Count(length)
}

// match is a run of bytes that both strings have, and where it starts in each.
type match struct{ inFirst, inSecond, length int }

// commonRuns returns the runs of a longest common subsequence, last first, and their total length.
func commonRuns(first, second []byte) (matches []match, length int) {
	skipsFirst := chooseSkips(first, second)
	for i, j := len(first)-1, len(second)-1; i >= 0 && j >= 0; {
		run := 0
		for ; i >= 0 && j >= 0 && first[i] == second[j]; i, j = i-1, j-1 {
			run++
		}
		switch pair := i*len(second) + j; {
		case run > 0:
			matches, length = append(matches, match{i + 1, j + 1, run}), length+run
		case skipsFirst[pair/8]&(1<<(pair%8)) != 0:
			i--
		default:
			j--
		}
	}
	return matches, length
}

// chooseSkips returns a bit for each pair of prefixes. It is set where their last bytes differ and
// dropping the first string's leaves more in common than dropping the second's.
func chooseSkips(first, second []byte) []byte {
	skipsFirst := make([]byte, (len(first)*len(second)+7)/8)
	row := make([]uint32, len(second))
	pair := uint(0)
	for _, character := range first {
		var diagonal, left uint32
		for j, above := range row {
			if character == second[j] {
				left = diagonal + 1
			} else if above > left {
				left = above
				skipsFirst[pair/8] |= 1 << (pair % 8)
			}
			row[j], diagonal = left, above
			pair++
		}
	}
	return skipsFirst
}
