package hashcmd

import (
	"baton/internal/command"
	"baton/internal/keyspace"
	"baton/internal/listpack"
	"baton/internal/values/hash"
)

func replyField(ctx *command.Context, value keyspace.Value, field []byte) {
	var scratch [listpack.MaxIntText]byte
	if text, found := hash.Get(value, field, scratch[:]); found {
		ctx.Reply.Bulk(text)
	} else {
		ctx.Reply.Null()
	}
}

func measureField(value keyspace.Value, field []byte) (length int, found bool) {
	var scratch [listpack.MaxIntText]byte
	text, found := hash.Get(value, field, scratch[:])
	return len(text), found
}

func get(ctx *command.Context, value keyspace.Value) { replyField(ctx, value, ctx.Args[2]) }

func getSeveral(ctx *command.Context, value keyspace.Value) {
	ctx.Reply.Array(len(ctx.Args[2:]))
	for _, field := range ctx.Args[2:] {
		replyField(ctx, value, field)
	}
}

func exists(ctx *command.Context, value keyspace.Value) {
	_, found := measureField(value, ctx.Args[2])
	ctx.Reply.Flag(found)
}

func textLength(ctx *command.Context, value keyspace.Value) {
	size, _ := measureField(value, ctx.Args[2])
	ctx.Reply.Count(size)
}

func length(ctx *command.Context, value keyspace.Value) { ctx.Reply.Count(hash.Len(value)) }

func listPairs(ctx *command.Context, value keyspace.Value) {
	ctx.Reply.Map(hash.Len(value))
	for field, text := range hash.All(value) {
		ctx.Reply.Bulk(field)
		ctx.Reply.Bulk(text)
	}
}

func listFields(ctx *command.Context, value keyspace.Value) {
	ctx.Reply.Array(hash.Len(value))
	for field := range hash.All(value) {
		ctx.Reply.Bulk(field)
	}
}

func listTexts(ctx *command.Context, value keyspace.Value) {
	ctx.Reply.Array(hash.Len(value))
	for _, text := range hash.All(value) {
		ctx.Reply.Bulk(text)
	}
}

func randomFields(ctx *command.Context) error {
	picks, value, err := hashes().ReadPicks(ctx, "withvalues")
	if err != nil {
		return err
	}
	reader := hash.NewReader(value)
	return picks.Reply(ctx, hash.Len(value), func(index int) {
		field, text := reader.At(index)
		ctx.Reply.Bulk(field)
		if picks.Paired {
			ctx.Reply.Bulk(text)
		}
	})
}

func scan(ctx *command.Context) error {
	return hashes().Scan(ctx, func(value keyspace.Value, cursor uint64, options *command.ScanOptions) (next uint64, written int) {
		visited, next := hash.Scan(value, cursor, options.Count)
		for field, text := range visited {
			if options.Matches(field) {
				ctx.Reply.Bulk(field)
				ctx.Reply.Bulk(text)
				written += 2
			}
		}
		return next, written
	})
}
