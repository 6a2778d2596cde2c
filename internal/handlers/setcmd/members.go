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

func remove(ctx *command.Context) error { return sets().Remove(ctx, "srem", set.Remove, set.Len) }

func move(ctx *command.Context) error {
	from, to, member := ctx.Args[1], ctx.Args[2], ctx.Args[3]
	source, value, err := sets().Edit(ctx, from)
	if err != nil {
		return err
	}
	if string(from) == string(to) {
		ctx.Reply.Flag(set.Contains(value, member))
		return nil
	}
	target, err := ctx.Edit(to, keyspace.Set)
	if err != nil && source.Exists() {
		return err
	}
	moved := source.Exists() && set.Remove(&source, member)
	if moved {
		sets().Removed(ctx, "srem", from, 1, set.Len(source.Value()))
		addTo(ctx, &target, to, ctx.Args[3:])
	}
	ctx.Reply.Flag(moved)
	return nil
}

func length(ctx *command.Context, value keyspace.Value) { ctx.Reply.Count(set.Len(value)) }

func isMember(ctx *command.Context, value keyspace.Value) {
	ctx.Reply.Flag(set.Contains(value, ctx.Args[2]))
}

func areMembers(ctx *command.Context, value keyspace.Value) {
	ctx.Reply.Array(len(ctx.Args[2:]))
	for _, member := range ctx.Args[2:] {
		ctx.Reply.Flag(set.Contains(value, member))
	}
}

func listMembers(ctx *command.Context, value keyspace.Value) {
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
