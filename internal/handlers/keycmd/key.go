package keycmd

import (
	"baton/internal/command"
	"baton/internal/keyspace"
)

// peek finds a key and counts the hit or miss, but does not count as a use of the key.
func peek(ctx *command.Context, key []byte) keyspace.Entry {
	entry := ctx.DB.Peek(key)
	ctx.CountLookup(key, entry.Exists())
	return entry
}

func del(ctx *command.Context) error {
	deleted := 0
	for _, key := range ctx.Args[1:] {
		if ctx.Delete(key) {
			deleted++
		}
	}
	ctx.Reply.Count(deleted)
	return nil
}

func exists(ctx *command.Context) error {
	countFound(ctx, peek)
	return nil
}

func touch(ctx *command.Context) error {
	// TOUCH counts as a use even for a client in NO-TOUCH mode.
	suspended := ctx.Keys.Access.Suspended
	ctx.Keys.Access.Suspended = false
	countFound(ctx, (*command.Context).Lookup)
	ctx.Keys.Access.Suspended = suspended
	return nil
}

func countFound(ctx *command.Context, find func(*command.Context, []byte) keyspace.Entry) {
	found := 0
	for _, key := range ctx.Args[1:] {
		if entry := find(ctx, key); entry.Exists() {
			found++
		}
	}
	ctx.Reply.Count(found)
}

func typeOf(ctx *command.Context) error {
	if entry := peek(ctx, ctx.Args[1]); entry.Exists() {
		ctx.Reply.Status(entry.Kind().String())
	} else {
		ctx.Reply.Status("none")
	}
	return nil
}
