package stringcmd

import (
	"math"

	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/keyspace"
	"baton/internal/longdouble"
)

func incr(ctx *command.Context) error { return add(ctx, 1) }
func decr(ctx *command.Context) error { return add(ctx, -1) }

func incrBy(ctx *command.Context) error {
	amount, err := command.Int(ctx.Args[2])
	if err != nil {
		return err
	}
	return add(ctx, amount)
}

func decrBy(ctx *command.Context) error {
	amount, err := command.Int(ctx.Args[2])
	if err != nil {
		return err
	}
	if amount == math.MinInt64 {
		return command.Error("ERR decrement would overflow")
	}
	return add(ctx, -amount)
}

func add(ctx *command.Context, amount int64) error {
	entry, err := ctx.Edit(ctx.Args[1], keyspace.String)
	var old int64
	if entry.Exists() {
		old, err = command.Int(entry.Bytes())
	}
	if err != nil {
		return err
	}
	sum := old + amount
	if (sum < old) != (amount < 0) {
		return command.ErrOverflow
	}
	// The reply holds the digits, so they are formatted once and need no memory of their own.
	mark := ctx.Reply.Mark()
	ctx.Reply.Int(sum)
	storeNumber(ctx, &entry, ctx.Reply.Buffer[mark+len(":"):ctx.Reply.Mark()-len("\r\n")], "incrby")
	return nil
}

func incrByFloat(ctx *command.Context) error {
	entry, err := ctx.Edit(ctx.Args[1], keyspace.String)
	if err != nil {
		return err
	}
	var old longdouble.Number
	amount, ok := longdouble.Parse(ctx.Args[2])
	if ok && entry.Exists() {
		old, ok = longdouble.Parse(entry.Bytes())
	}
	if !ok {
		return command.ErrNotFloat
	}
	sum, ok := longdouble.Sum(old, amount)
	if !ok {
		return command.Error("ERR increment would produce NaN or Infinity")
	}
	storeNumber(ctx, &entry, sum, "incrbyfloat")
	ctx.Replicate([]byte("SET"), ctx.Args[1], sum, []byte("KEEPTTL"))
	ctx.Reply.Bulk(sum)
	return nil
}

func storeNumber(ctx *command.Context, entry *keyspace.Entry, text []byte, event string) {
	if entry.Exists() {
		entry.SetValue(keyspace.StringValue(text))
	} else {
		ctx.DB.Put(ctx.Args[1], keyspace.StringValue(text), keyspace.Never)
	}
	ctx.Changed(config.EventString, event, ctx.Args[1])
}
