package zsetcmd

import (
	"baton/internal/command"
	"baton/internal/handlers/collection"
	"baton/internal/keyspace"
	"baton/internal/values/zset"
)

const noLimit = -1

// rangeQuery is what ZRANGE or one of its relatives asks for.
type rangeQuery struct {
	// selectable says that options, not the command's name, choose the measure and the direction.
	selectable bool
	storing    bool

	by            measure
	reverse       bool
	withScores    bool
	offset, limit int64
}

func (q *rangeQuery) parseOptions(args [][]byte) (err error) {
	q.limit = noLimit
	for ; len(args) > 0 && err == nil; args = args[1:] {
		switch option := args[0]; {
		case !q.storing && command.Is(option, "withscores"):
			q.withScores = true
		case len(args) > 2 && command.Is(option, "limit"):
			if q.offset, err = command.Int(args[1]); err == nil {
				q.limit, err = command.Int(args[2])
			}
			args = args[2:]
		case q.selectable && !q.reverse && command.Is(option, "rev"):
			q.reverse = true
		case q.selectable && q.by == byRank && command.Is(option, "byscore"):
			q.by = byScore
		case q.selectable && q.by == byRank && command.Is(option, "bylex"):
			q.by = byLex
		default:
			return command.ErrSyntax
		}
	}
	switch {
	case err != nil:
		return err
	case q.by == byRank && q.limit != noLimit:
		return command.ErrSyntax + ", LIMIT is only supported in combination with either BYSCORE or BYLEX"
	case q.by == byLex && q.withScores:
		return command.ErrSyntax + ", WITHSCORES not supported in combination with BYLEX"
	}
	return nil
}

// run parses "key start stop [option...]", and finds those members.
func (q *rangeQuery) run(ctx *command.Context, args [][]byte) (value keyspace.Value, ranks zset.Ranks, err error) {
	if err := q.parseOptions(args[3:]); err != nil {
		return value, ranks, err
	}
	low, high := args[1], args[2]
	if q.reverse && q.by != byRank {
		low, high = high, low
	}
	within, err := parseBounds(q.by, low, high)
	if err != nil {
		return value, ranks, err
	}
	value, err = sortedSets().Read(ctx, args[0])
	if ranks = within.ranks(value, q.reverse); q.by != byRank {
		ranks = part(ranks, q.offset, q.limit, q.reverse)
	}
	return value, ranks, err
}

func replyRange(ctx *command.Context, value keyspace.Value, ranks zset.Ranks, reverse, withScores bool) {
	collection.StartList(ctx, ranks.Count, withScores)
	for member, score := range zset.Range(value, ranks, reverse) {
		collection.StartItem(ctx, withScores)
		replyMember(ctx, member, score, withScores)
	}
}

func listRange(defaults rangeQuery) command.Handler {
	return func(ctx *command.Context) error {
		query := defaults
		value, ranks, err := query.run(ctx, ctx.Args[1:])
		if err == nil {
			replyRange(ctx, value, ranks, query.reverse, query.withScores)
		}
		return err
	}
}

func storeRange(ctx *command.Context) error {
	query := rangeQuery{selectable: true, storing: true}
	value, ranks, err := query.run(ctx, ctx.Args[2:])
	if err == nil {
		store(ctx, zset.Range(value, ranks, fromLowest))
	}
	return err
}

func countRange(by measure) command.Handler {
	return func(ctx *command.Context) error {
		within, err := parseBounds(by, ctx.Args[2], ctx.Args[3])
		if err != nil {
			return err
		}
		value, err := sortedSets().Read(ctx, ctx.Args[1])
		if err == nil {
			ctx.Reply.Count(within.ranks(value, fromLowest).Count)
		}
		return err
	}
}

func removeRange(by measure) command.Handler {
	return func(ctx *command.Context) error {
		within, err := parseBounds(by, ctx.Args[2], ctx.Args[3])
		if err != nil {
			return err
		}
		entry, value, err := sortedSets().Edit(ctx, ctx.Args[1])
		if err != nil {
			return err
		}
		ranks := within.ranks(value, fromLowest)
		if ranks.Count > 0 {
			removeRanks(ctx, ctx.Spec.Name, ctx.Args[1], &entry, ranks)
		}
		ctx.Reply.Count(ranks.Count)
		return nil
	}
}

func removeRanks(ctx *command.Context, event string, key []byte, entry *keyspace.Entry, ranks zset.Ranks) {
	left := zset.Len(entry.Value()) - ranks.Count
	if left > 0 {
		zset.RemoveRanks(entry, ranks)
	}
	sortedSets().Removed(ctx, event, key, ranks.Count, left)
}
