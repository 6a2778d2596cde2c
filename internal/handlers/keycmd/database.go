package keycmd

import (
	"math"

	"baton/internal/command"
	"baton/internal/keyspace"
)

func dbSize(ctx *command.Context) error {
	ctx.Reply.Count(ctx.DB.Len())
	return nil
}

func flushDB(ctx *command.Context) error  { return flush(ctx, ctx.DB) }
func flushAll(ctx *command.Context) error { return flush(ctx, ctx.Keys.Databases()...) }

func flush(ctx *command.Context, databases ...*keyspace.DB) error {
	synchronous := len(ctx.Args) == 1 || command.Is(ctx.Args[1], "sync")
	if len(ctx.Args) > 2 || (!synchronous && !command.Is(ctx.Args[1], "async")) {
		return command.ErrSyntax
	}
	for _, db := range databases {
		ctx.Changes += db.Len()
		ctx.Host.DatabaseChanging(db, nil)
		db.Flush()
	}
	for more := synchronous; more; {
		more = ctx.Keys.Reclaim()
	}
	// Even with nothing to delete here: a writable replica may have keys of its own.
	ctx.Replicate(ctx.Args...)
	ctx.Reply.OK()
	return nil
}

func swapDB(ctx *command.Context) error {
	if ctx.Settings.ClusterEnabled {
		return command.Error("ERR SWAPDB is not allowed in cluster mode")
	}
	for i, position := range []string{"first", "second"} {
		if _, err := command.IntBetween(ctx.Args[1+i], math.MinInt32, math.MaxInt32); err != nil {
			return command.Errorf("ERR invalid %s DB index", position)
		}
	}
	first, err := ctx.Database(ctx.Args[1])
	if err != nil {
		return err
	}
	second, err := ctx.Database(ctx.Args[2])
	if err != nil {
		return err
	}
	if first != second {
		ctx.Host.DatabaseChanging(first, second)
		ctx.Host.DatabaseChanging(second, first)
		ctx.Keys.Swap(first, second)
	}
	ctx.Changes++
	ctx.Reply.OK()
	return nil
}
