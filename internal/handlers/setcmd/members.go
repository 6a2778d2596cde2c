package setcmd

import (
	"baton/internal/command"
	"baton/internal/keyspace"
	"baton/internal/values/set"
)

func add(ctx *command.Context) error {
	key := ctx.Args[1]
	entry, err := ctx.Edit(key, keyspace.Set)
	if err != nil {
		return err
	}
	ctx.Reply.Count(addTo(ctx, &entry, key, ctx.Args[2:]))
	return nil
}

func addTo(ctx *command.Context, entry *keyspace.Entry, key []byte, members [][]byte) (added int) {
	if !entry.Exists() {
		*entry = set.Create(ctx.DB, key)
	}
	for _, member := range members {
		if set.Add(entry, member, ctx.Settings) {
			added++
		}
	}
	sets().Changed(ctx, "sadd", key, added)
	return added
}

func remove(ctx *command.Context) error {
	key := ctx.Args[1]
	entry, err := ctx.Edit(key, keyspace.Set)
	if err != nil {
		return err
	}
	ctx.Reply.Count(removeFrom(ctx, &entry, key, ctx.Args[2:]))
	return nil
}

func removeFrom(ctx *command.Context, entry *keyspace.Entry, key []byte, members [][]byte) (removed int) {
	if !entry.Exists() {
		return 0
	}
	for _, member := range members {
		if set.Remove(entry, member) {
			removed++
		}
	}
	sets().Removed(ctx, "srem", key, removed, set.Len(entry.Value()))
	return removed
}

func move(ctx *command.Context) error {
	from, to, moved := ctx.Args[1], ctx.Args[2], ctx.Args[3:]
	source, err := ctx.Edit(from, keyspace.Set)
	if err != nil {
		return err
	}
	if string(from) == string(to) {
		ctx.Reply.Flag(source.Exists() && set.Contains(source.Value(), moved[0]))
		return nil
	}
	target, err := ctx.Edit(to, keyspace.Set)
	if err != nil && source.Exists() {
		return err
	}
	removed := removeFrom(ctx, &source, from, moved)
	if removed > 0 {
		addTo(ctx, &target, to, moved)
	}
	ctx.Reply.Count(removed)
	return nil
}

func length(ctx *command.Context) error {
	value, err := sets().Read(ctx, ctx.Args[1])
	if err == nil {
		ctx.Reply.Count(set.Len(value))
	}
	return err
}

func isMember(ctx *command.Context) error {
	value, err := sets().Read(ctx, ctx.Args[1])
	if err == nil {
		ctx.Reply.Flag(set.Contains(value, ctx.Args[2]))
	}
	return err
}

func areMembers(ctx *command.Context) error {
	value, err := sets().Read(ctx, ctx.Args[1])
	if err != nil {
		return err
	}
	ctx.Reply.Array(len(ctx.Args[2:]))
	for _, member := range ctx.Args[2:] {
		ctx.Reply.Flag(set.Contains(value, member))
	}
	return nil
}

func members(ctx *command.Context) error {
	value, err := sets().Read(ctx, ctx.Args[1])
	if err == nil {
		replySet(ctx, value)
	}
	return err
}

func replySet(ctx *command.Context, value keyspace.Value) {
	ctx.Reply.Set(set.Len(value))
	for member := range set.All(value) {
		ctx.Reply.Bulk(member)
	}
}

func scan(ctx *command.Context) error {
	return sets().Scan(ctx, func(value keyspace.Value, cursor uint64, options *command.ScanOptions) (next uint64, written int) {
		visited, next := set.Scan(value, cursor, options.Count)
		for member := range visited {
			if options.Matches(member) {
				ctx.Reply.Bulk(member)
				written++
			}
		}
		return next, written
	})
}
