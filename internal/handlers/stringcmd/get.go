package stringcmd

import (
	"strconv"

	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/keyspace"
)

// Contents returns the bytes of a string, and none for a missing key.
func Contents(entry *keyspace.Entry) []byte {
	if !entry.Exists() {
		return nil
	}
	return entry.Bytes()
}

func replyString(ctx *command.Context, entry *keyspace.Entry) {
	if entry.Exists() && entry.Kind() == keyspace.String {
		ctx.Reply.Bulk(entry.Bytes())
	} else {
		ctx.Reply.Null()
	}
}

func get(ctx *command.Context) error {
	entry, err := ctx.Read(ctx.Args[1], keyspace.String)
	if err == nil {
		replyString(ctx, &entry)
	}
	return err
}

func mget(ctx *command.Context) error {
	ctx.Reply.Array(len(ctx.Args) - 1)
	for _, key := range ctx.Args[1:] {
		entry := ctx.Lookup(key)
		replyString(ctx, &entry)
	}
	return nil
}

func getDel(ctx *command.Context) error {
	if err := get(ctx); err != nil {
		return err
	}
	deleteKey(ctx)
	return nil
}

func deleteKey(ctx *command.Context) {
	if key := ctx.Args[1]; ctx.Delete(key) {
		ctx.Replicate([]byte("DEL"), key)
	}
}

func getEx(ctx *command.Context) error {
	key := ctx.Args[1]
	given, err := parseOptions(ctx.Args[2:], timed|removeExpiry)
	if err != nil {
		return err
	}
	entry, err := ctx.Read(key, keyspace.String)
	if err != nil {
		return err
	}
	if !entry.Exists() {
		ctx.Reply.Null()
		return nil
	}
	expiresAt, err := given.expiresAt(ctx)
	if err != nil {
		return err
	}
	ctx.Reply.Bulk(entry.Bytes())
	switch {
	case given.has(timed) && expiresAt <= ctx.Now() && !ctx.Replaying:
		deleteKey(ctx)
	case given.has(timed):
		entry.SetExpiry(expiresAt)
		ctx.Changed(config.EventGeneric, "expire", key)
		ctx.Replicate([]byte("PEXPIREAT"), key, strconv.AppendInt(nil, expiresAt, 10))
	case given.has(removeExpiry) && entry.ExpiresAt() != keyspace.Never:
		entry.SetExpiry(keyspace.Never)
		ctx.Changed(config.EventGeneric, "persist", key)
		ctx.Replicate([]byte("PERSIST"), key)
	}
	return nil
}
