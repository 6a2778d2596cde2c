package zsetcmd

import (
	"baton/internal/command"
	"baton/internal/keyspace"
	"baton/internal/resp"
	"baton/internal/values/zset"
)

// The values of a reverse parameter.
const (
	fromLowest  = false
	fromHighest = true
)

func remove(ctx *command.Context) error {
	return sortedSets().Remove(ctx, "zrem", zset.Remove, zset.Len)
}

func length(ctx *command.Context, value keyspace.Value) { ctx.Reply.Count(zset.Len(value)) }

func replyScore(ctx *command.Context, score float64, found bool) {
	if found {
		ctx.Reply.Double(score)
	} else {
		ctx.Reply.Null()
	}
}

func replyMember(ctx *command.Context, member []byte, score float64, withScore bool) {
	ctx.Reply.Bulk(member)
	if withScore {
		ctx.Reply.Double(score)
	}
}

func oneScore(ctx *command.Context, value keyspace.Value) {
	score, found := zset.Score(value, ctx.Args[2])
	replyScore(ctx, score, found)
}

func severalScores(ctx *command.Context, value keyspace.Value) {
	ctx.Reply.Array(len(ctx.Args[2:]))
	for _, member := range ctx.Args[2:] {
		score, found := zset.Score(value, member)
		replyScore(ctx, score, found)
	}
}

func rank(reverse bool) command.Handler {
	return func(ctx *command.Context) error {
		withScore := len(ctx.Args) == 4
		switch {
		case len(ctx.Args) > 4:
			return command.ErrArity(ctx.Spec.Name)
		case withScore && !command.Is(ctx.Args[3], "withscore"):
			return command.ErrSyntax
		}
		value, err := sortedSets().Read(ctx, ctx.Args[1])
		if err != nil {
			return err
		}
		before, score, found := zset.Rank(value, ctx.Args[2])
		if reverse {
			before = zset.Len(value) - 1 - before
		}
		switch {
		case found && withScore:
			ctx.Reply.Array(2)
			ctx.Reply.Count(before)
			ctx.Reply.Double(score)
		case found:
			ctx.Reply.Count(before)
		case withScore:
			ctx.Reply.NullArray()
		default:
			ctx.Reply.Null()
		}
		return nil
	}
}

func randomMembers(ctx *command.Context) error {
	picks, value, err := sortedSets().ReadPicks(ctx, "withscores")
	if err != nil {
		return err
	}
	reader := zset.NewReader(value)
	return picks.Reply(ctx, zset.Len(value), func(index int) {
		member, score := reader.At(index)
		replyMember(ctx, member, score, picks.Paired)
	})
}

func scan(ctx *command.Context) error {
	return sortedSets().Scan(ctx, func(value keyspace.Value, cursor uint64, options *command.ScanOptions) (next uint64, written int) {
		visited, next := zset.Scan(value, cursor, options.Count)
		var scoreText []byte
		for member, score := range visited {
			if options.Matches(member) {
				scoreText = resp.AppendDouble(scoreText[:0], score)
				ctx.Reply.Bulk(member)
				ctx.Reply.Bulk(scoreText)
				written += 2
			}
		}
		return next, written
	})
}
