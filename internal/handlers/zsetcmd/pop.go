package zsetcmd

import (
	"strconv"
	"time"

	"baton/internal/command"
	"baton/internal/handlers/arguments"
	"baton/internal/keyspace"
	"baton/internal/values/zset"
)

// popping is the members that a command is about to take from one end of a set.
type popping struct {
	key     []byte
	entry   keyspace.Entry
	ranks   zset.Ranks
	reverse bool
}

// choose finds up to count members in the first of the keys that exists.
func choose(ctx *command.Context, keys [][]byte, count int64, reverse bool) (popping, error) {
	for _, key := range keys {
		entry, value, err := sortedSets().Edit(ctx, key)
		if err != nil || entry.Exists() {
			return popping{key, entry, part(zset.Ranks{Count: zset.Len(value)}, 0, count, reverse), reverse}, err
		}
	}
	return popping{}, nil
}

// take writes each member with its score, as an array of their own if nested, and removes them.
func (p *popping) take(ctx *command.Context, nested bool) {
	if p.ranks.Count == 0 {
		return
	}
	for member, score := range zset.Range(p.entry.Value(), p.ranks, p.reverse) {
		if nested {
			ctx.Reply.Array(2)
		}
		replyMember(ctx, member, score, true)
	}
	event := "zpopmin"
	if p.reverse {
		event = "zpopmax"
	}
	removeRanks(ctx, event, p.key, &p.entry, p.ranks)
}

func (p *popping) effect() []byte {
	if p.reverse {
		return []byte("ZPOPMAX")
	}
	return []byte("ZPOPMIN")
}

func pop(reverse bool) command.Handler {
	return func(ctx *command.Context) (err error) {
		if len(ctx.Args) > 3 {
			return command.ErrSyntax
		}
		count, counted := int64(1), len(ctx.Args) == 3
		if counted {
			if count, err = command.IntAtLeast(ctx.Args[2], 0, command.ErrNotPositive); err != nil {
				return err
			}
		}
		chosen, err := choose(ctx, ctx.Args[1:2], count, reverse)
		if err != nil {
			return err
		}
		nested := counted && ctx.Reply.RESP3
		if nested {
			ctx.Reply.Array(chosen.ranks.Count)
		} else {
			ctx.Reply.Array(2 * chosen.ranks.Count)
		}
		chosen.take(ctx, nested)
		return nil
	}
}

func wait(ctx *command.Context, keys [][]byte, timeout time.Duration) error {
	if !ctx.MayBlock {
		ctx.Reply.NullArray()
		return nil
	}
	return ctx.Block(command.Await{Keys: keys, Kind: keyspace.SortedSet, Timeout: timeout})
}

func popOrWait(reverse bool) command.Handler {
	return func(ctx *command.Context) error {
		last := len(ctx.Args) - 1
		timeout, err := ctx.TimeoutSeconds(ctx.Args[last])
		if err != nil {
			return err
		}
		chosen, err := choose(ctx, ctx.Args[1:last], 1, reverse)
		switch {
		case err != nil:
			return err
		case chosen.ranks.Count == 0:
			return wait(ctx, ctx.Args[1:last], timeout)
		}
		ctx.Reply.Array(3)
		ctx.Reply.Bulk(chosen.key)
		chosen.take(ctx, false)
		ctx.Replicate(chosen.effect(), chosen.key)
		return nil
	}
}

// tryMultiPop replies only if it finds members.
func tryMultiPop(ctx *command.Context, request arguments.MultiPop) (found bool, err error) {
	chosen, err := choose(ctx, request.Keys, int64(request.Count), request.FromBack)
	if chosen.ranks.Count == 0 {
		return false, err
	}
	ctx.Reply.Array(2)
	ctx.Reply.Bulk(chosen.key)
	ctx.Reply.Array(chosen.ranks.Count)
	chosen.take(ctx, true)
	ctx.Replicate(chosen.effect(), chosen.key, strconv.AppendInt(nil, int64(chosen.ranks.Count), 10))
	return true, nil
}

func multiPop(ctx *command.Context) error {
	request, err := arguments.ParseMultiPop(ctx.Args[1:], "min", "max")
	if err != nil {
		return err
	}
	if found, err := tryMultiPop(ctx, request); found || err != nil {
		return err
	}
	ctx.Reply.NullArray()
	return nil
}

func multiPopOrWait(ctx *command.Context) error {
	request, err := arguments.ParseMultiPop(ctx.Args[2:], "min", "max")
	if err != nil {
		return err
	}
	timeout, err := ctx.TimeoutSeconds(ctx.Args[1])
	if err != nil {
		return err
	}
	if found, err := tryMultiPop(ctx, request); found || err != nil {
		return err
	}
	return wait(ctx, request.Keys, timeout)
}
