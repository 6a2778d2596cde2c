package hashcmd

import (
	"strconv"

	"baton/internal/command"
	"baton/internal/keyspace"
	"baton/internal/listpack"
	"baton/internal/longdouble"
	"baton/internal/resp"
	"baton/internal/values/hash"
)

// store writes fields and texts, given in turn, to the command's key, and counts the new fields.
func store(ctx *command.Context, entry *keyspace.Entry, event string, pairs ...[]byte) (added int) {
	if !entry.Exists() {
		*entry = hash.Create(ctx.DB, ctx.Args[1])
	}
	for i := 0; i < len(pairs); i += 2 {
		if hash.Set(entry, pairs[i], pairs[i+1], ctx.Settings) {
			added++
		}
	}
	hashes().Changed(ctx, event, ctx.Args[1], len(pairs)/2)
	return added
}

func setPairs(ctx *command.Context) (added int, err error) {
	if len(ctx.Args)%2 != 0 {
		return 0, command.ErrArity(ctx.Spec.Name)
	}
	entry, err := ctx.Edit(ctx.Args[1], keyspace.Hash)
	if err != nil {
		return 0, err
	}
	return store(ctx, &entry, "hset", ctx.Args[2:]...), nil
}

func set(ctx *command.Context) error {
	added, err := setPairs(ctx)
	if err == nil {
		ctx.Reply.Count(added)
	}
	return err
}

func setWithoutCount(ctx *command.Context) error {
	_, err := setPairs(ctx)
	if err == nil {
		ctx.Reply.OK()
	}
	return err
}

func setIfMissing(ctx *command.Context) error {
	entry, value, err := hashes().Edit(ctx, ctx.Args[1])
	if err != nil {
		return err
	}
	_, found := measureField(value, ctx.Args[2])
	if !found {
		store(ctx, &entry, "hset", ctx.Args[2:]...)
	}
	ctx.Reply.Flag(!found)
	return nil
}

func incrementInteger(ctx *command.Context) error {
	increment, err := command.Int(ctx.Args[3])
	if err != nil {
		return err
	}
	entry, value, err := hashes().Edit(ctx, ctx.Args[1])
	if err != nil {
		return err
	}
	var scratch [listpack.MaxIntText]byte
	text, found := hash.Get(value, ctx.Args[2], scratch[:])
	current, isInteger := resp.ParseInt(text)
	sum := current + increment
	switch {
	case found && !isInteger:
		return command.Error("ERR hash value is not an integer")
	case (sum < current) != (increment < 0):
		return command.ErrOverflow
	}
	store(ctx, &entry, "hincrby", ctx.Args[2], strconv.AppendInt(scratch[:0], sum, 10))
	ctx.Reply.Int(sum)
	return nil
}

func incrementFloat(ctx *command.Context) error {
	key, field := ctx.Args[1], ctx.Args[2]
	increment, ok := longdouble.Parse(ctx.Args[3])
	if !ok {
		return command.ErrNotFloat
	}
	if increment.IsInf() {
		return command.Error("ERR value is NaN or Infinity")
	}
	entry, value, err := hashes().Edit(ctx, key)
	if err != nil {
		return err
	}
	var current longdouble.Number
	if text, found := hash.Get(value, field, nil); found {
		if current, ok = longdouble.Parse(text); !ok {
			return command.Error("ERR hash value is not a float")
		}
	}
	sum, ok := longdouble.Sum(current, increment)
	if !ok {
		return command.Error("ERR increment would produce NaN or Infinity")
	}
	store(ctx, &entry, "hincrbyfloat", field, sum)
	ctx.Replicate([]byte("HSET"), key, field, sum)
	ctx.Reply.Bulk(sum)
	return nil
}

func remove(ctx *command.Context) error {
	return hashes().Remove(ctx, "hdel", hash.Remove, hash.Len)
}
