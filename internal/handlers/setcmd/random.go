package setcmd

import (
	"bytes"
	"math/rand/v2"

	"baton/internal/command"
	"baton/internal/keyspace"
	"baton/internal/values/set"
)

// maxMembersPerEffect bounds each SREM that stands for a SPOP.
const maxMembersPerEffect = 1024

func randomMembers(ctx *command.Context) error {
	if len(ctx.Args) > 3 {
		return command.ErrSyntax
	}
	picks, value, err := sets().ReadPicks(ctx, "")
	if err != nil {
		return err
	}
	reader := set.NewReader(value)
	return picks.Reply(ctx, set.Len(value), func(index int) { ctx.Reply.Bulk(reader.At(index)) })
}

func pop(ctx *command.Context) error {
	if len(ctx.Args) > 3 {
		return command.ErrSyntax
	}
	if len(ctx.Args) == 3 {
		return countedPop(ctx)
	}
	entry, err := ctx.Edit(ctx.Args[1], keyspace.Set)
	switch {
	case err != nil:
		return err
	case entry.Exists():
		popMembers(ctx, &entry, 1)
	default:
		ctx.Reply.Null()
	}
	return nil
}

func countedPop(ctx *command.Context) error {
	key := ctx.Args[1]
	count, err := command.IntAtLeast(ctx.Args[2], 0, command.ErrNotPositive)
	if err != nil {
		return err
	}
	entry, err := ctx.Edit(key, keyspace.Set)
	switch {
	case err != nil:
		return err
	case !entry.Exists():
		ctx.Reply.Set(0)
	case count < int64(set.Len(entry.Value())):
		ctx.Reply.Set(int(count))
		popMembers(ctx, &entry, int(count))
	default:
		ctx.CountLookup(key, true) // Redis answers this case with SUNION, which counts as a read
		listMembers(ctx, entry.Value())
		sets().Removed(ctx, "spop", key, set.Len(entry.Value()), 0)
		ctx.Replicate([]byte("DEL"), key)
	}
	return nil
}

func popMembers(ctx *command.Context, entry *keyspace.Entry, count int) {
	key := ctx.Args[1]
	effect := append(make([][]byte, 0, 2+min(count, maxMembersPerEffect)), []byte("SREM"), key)
	for left := count; left > 0; left-- {
		value := entry.Value()
		member := bytes.Clone(set.NewReader(value).At(rand.IntN(set.Len(value))))
		set.Remove(entry, member)
		ctx.Reply.Bulk(member)
		if effect = append(effect, member); len(effect) == cap(effect) || left == 1 {
			ctx.Replicate(effect...)
			effect = effect[:2]
		}
	}
	sets().Removed(ctx, "spop", key, count, set.Len(entry.Value()))
}
