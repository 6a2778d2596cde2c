package keycmd

import (
	"bytes"
	"math"

	"baton/internal/command"
	"baton/internal/glob"
	"baton/internal/keyspace"
	"baton/internal/resp"
)

func keys(ctx *command.Context) error {
	mark, count := ctx.Reply.Mark(), 0
	ctx.DB.Scan(0, math.MaxInt, func(entry keyspace.Entry) {
		if !entry.HasExpired() && glob.Match(ctx.Args[1], entry.Key()) {
			ctx.Reply.Bulk(entry.Key())
			count++
		}
	})
	ctx.Reply.Header(mark, resp.Array, count)
	return nil
}

func scan(ctx *command.Context) error {
	cursor, err := command.ScanCursor(ctx.Args[1])
	if err != nil {
		return err
	}
	options, err := command.ParseScanOptions(ctx.Args[2:], true)
	if err != nil {
		return err
	}
	mark, count := ctx.Reply.Mark(), 0
	var expired [][]byte
	cursor = ctx.DB.Scan(cursor, options.Count, func(entry keyspace.Entry) {
		if !options.Matches(entry.Key()) {
			return
		}
		if entry.HasExpired() {
			expired = append(expired, bytes.Clone(entry.Key()))
			return
		}
		if options.Type != nil {
			ctx.Lookups.Hits++ // Redis looks the key up to learn its type
		}
		if options.Type == nil || command.Is(options.Type, entry.Kind().String()) {
			ctx.Reply.Bulk(entry.Key())
			count++
		}
	})
	// On a primary, the lookup deletes them. That may not happen during the walk.
	for _, key := range expired {
		ctx.DB.Peek(key)
	}
	ctx.FinishScan(mark, cursor, count)
	return nil
}

func randomKey(ctx *command.Context) error {
	if entry := ctx.DB.Random(); entry.Exists() {
		ctx.Reply.Bulk(entry.Key())
	} else {
		ctx.Reply.Null()
	}
	return nil
}
