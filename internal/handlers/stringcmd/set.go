package stringcmd

import (
	"slices"
	"strconv"

	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/keyspace"
)

func put(ctx *command.Context, key, value []byte, expiresAt int64) {
	ctx.DB.Put(key, keyspace.StringValue(value), expiresAt)
	ctx.Changed(config.EventString, "set", key)
}

// setter runs the commands that replicate as SET key value PXAT time. It keeps the words of that
// effect from one run to the next, under the server's lock, so that they cost no allocation.
type setter struct{ effect [5][]byte }

func newSetter() *setter { return &setter{effect: [5][]byte{0: []byte("SET"), 3: []byte("PXAT")}} }

func (s *setter) putExpiring(ctx *command.Context, key, value []byte, expiresAt int64) {
	put(ctx, key, value, expiresAt)
	ctx.Notify(config.EventGeneric, "expire", key)
	s.effect[1], s.effect[2], s.effect[4] = key, value, strconv.AppendInt(s.effect[4][:0], expiresAt, 10)
	ctx.Replicate(s.effect[:]...)
	s.effect[1], s.effect[2] = nil, nil // or they would keep the client's buffer alive
}

func (s *setter) set(ctx *command.Context) error {
	if len(ctx.Args) > 3 {
		return s.setWithOptions(ctx)
	}
	put(ctx, ctx.Args[1], ctx.Args[2], keyspace.Never)
	ctx.Reply.OK()
	return nil
}

func (s *setter) setWithOptions(ctx *command.Context) error {
	key, value := ctx.Args[1], ctx.Args[2]
	given, err := parseOptions(ctx.Args[3:], conditions|returnOld|timed|keepExpiry)
	if err != nil {
		return err
	}
	expiresAt, err := given.expiresAt(ctx)
	if err != nil {
		return err
	}
	var old keyspace.Entry
	if given.has(returnOld) {
		if old, err = ctx.Read(key, keyspace.String); err != nil {
			return err
		}
	} else if given.has(conditions | keepExpiry) {
		old = ctx.DB.Get(key)
	}
	refused := given.has(ifMissing) && old.Exists() || given.has(ifPresent) && !old.Exists()
	switch {
	case given.has(returnOld):
		replyString(ctx, &old)
	case refused:
		ctx.Reply.Null()
	default:
		ctx.Reply.OK()
	}
	switch {
	case refused:
	case given.has(timed):
		s.putExpiring(ctx, key, value, expiresAt)
	default:
		if given.has(keepExpiry) && old.Exists() {
			expiresAt = old.ExpiresAt()
		}
		put(ctx, key, value, expiresAt)
		if given.has(returnOld) {
			ctx.Replicate(slices.Concat(ctx.Args[:3], slices.DeleteFunc(slices.Clone(ctx.Args[3:]), isGet))...)
		}
	}
	return nil
}

func isGet(arg []byte) bool { return command.Is(arg, "get") }

// findSetKey tells access control that SET reads its key only with the GET option.
func findSetKey(args [][]byte) []command.KeyAt {
	if len(args) > 3 && slices.ContainsFunc(args[3:], isGet) {
		return []command.KeyAt{{Index: 1, Use: command.RW | command.Access | command.Update}}
	}
	return []command.KeyAt{{Index: 1, Use: command.OW | command.Update}}
}

func (s *setter) setExpiring(unit option) command.Handler {
	return func(ctx *command.Context) error {
		expiresAt, err := options{chosen: unit, time: ctx.Args[2]}.expiresAt(ctx)
		if err != nil {
			return err
		}
		s.putExpiring(ctx, ctx.Args[1], ctx.Args[3], expiresAt)
		ctx.Reply.OK()
		return nil
	}
}

func getSet(ctx *command.Context) error {
	if err := get(ctx); err != nil {
		return err
	}
	put(ctx, ctx.Args[1], ctx.Args[2], keyspace.Never)
	ctx.Replicate([]byte("SET"), ctx.Args[1], ctx.Args[2])
	return nil
}

func mset(ctx *command.Context) error {
	if len(ctx.Args)%2 == 0 {
		return command.ErrArity(ctx.Spec.Name)
	}
	putPairs(ctx)
	ctx.Reply.OK()
	return nil
}

func msetNX(ctx *command.Context) error {
	if len(ctx.Args)%2 == 0 {
		return command.ErrArity(ctx.Spec.Name)
	}
	for i := 1; i < len(ctx.Args); i += 2 {
		if entry := ctx.DB.Get(ctx.Args[i]); entry.Exists() {
			ctx.Reply.Int(0)
			return nil
		}
	}
	putPairs(ctx)
	ctx.Reply.Int(1)
	return nil
}

func putPairs(ctx *command.Context) {
	for i := 1; i < len(ctx.Args); i += 2 {
		put(ctx, ctx.Args[i], ctx.Args[i+1], keyspace.Never)
	}
}
