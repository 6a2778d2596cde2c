package keycmd

import (
	"math"
	"strconv"

	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/keyspace"
)

// timeScale is how a command counts time: in what unit, and from now or from 1970.
type timeScale struct {
	unitMilliseconds int64
	relative         bool
}

func (s timeScale) origin(ctx *command.Context) int64 {
	if s.relative {
		return ctx.Now()
	}
	return 0
}

func (s timeScale) parse(ctx *command.Context, arg []byte) (int64, error) {
	amount, err := command.Int(arg)
	if err != nil {
		return 0, err
	}
	origin := s.origin(ctx)
	if amount < math.MinInt64/s.unitMilliseconds || amount > (math.MaxInt64-origin)/s.unitMilliseconds {
		return 0, command.Errorf("ERR invalid expire time in '%s' command", ctx.Spec.Name)
	}
	return origin + amount*s.unitMilliseconds, nil
}

// expiryCondition holds the options NX, XX, GT and LT.
type expiryCondition struct{ ifNone, ifAny, ifLater, ifSooner bool }

func parseExpiryCondition(args [][]byte) (expiryCondition, error) {
	var c expiryCondition
	for _, arg := range args {
		switch {
		case command.Is(arg, "nx"):
			c.ifNone = true
		case command.Is(arg, "xx"):
			c.ifAny = true
		case command.Is(arg, "gt"):
			c.ifLater = true
		case command.Is(arg, "lt"):
			c.ifSooner = true
		default:
			return c, command.Errorf("ERR Unsupported option %s", arg)
		}
	}
	switch {
	case c.ifNone && (c.ifAny || c.ifLater || c.ifSooner):
		return c, command.Error("ERR NX and XX, GT or LT options at the same time are not compatible")
	case c.ifLater && c.ifSooner:
		return c, command.Error("ERR GT and LT options at the same time are not compatible")
	}
	return c, nil
}

func (c expiryCondition) allows(current, wanted int64) bool {
	if current == keyspace.Never {
		return !c.ifAny && !c.ifLater
	}
	return !c.ifNone && (!c.ifLater || wanted > current) && (!c.ifSooner || wanted < current)
}

func (s timeScale) expire(ctx *command.Context) error {
	key := ctx.Args[1]
	condition, err := parseExpiryCondition(ctx.Args[3:])
	if err != nil {
		return err
	}
	expiresAt, err := s.parse(ctx, ctx.Args[2])
	if err != nil {
		return err
	}
	entry := ctx.DB.Get(key)
	allowed := entry.Exists() && condition.allows(entry.ExpiresAt(), expiresAt)
	switch {
	case !allowed:
	case expiresAt <= ctx.Now() && !ctx.Replaying:
		ctx.Delete(key)
		ctx.Replicate([]byte("DEL"), key)
	default:
		expiresAt = max(expiresAt, 0) // a negative time can mean "never", here and in Redis
		entry.SetExpiry(expiresAt)
		ctx.Changed(config.EventGeneric, "expire", key)
		ctx.Replicate(append([][]byte{[]byte("PEXPIREAT"), key, strconv.AppendInt(nil, expiresAt, 10)}, ctx.Args[3:]...)...)
	}
	ctx.Reply.Flag(allowed)
	return nil
}

func (s timeScale) report(ctx *command.Context) error {
	const noKey, noExpiry = -2, -1
	switch entry := peek(ctx, ctx.Args[1]); {
	case !entry.Exists():
		ctx.Reply.Int(noKey)
	case entry.ExpiresAt() == keyspace.Never:
		ctx.Reply.Int(noExpiry)
	default:
		// Unsigned, so that rounding the latest possible time cannot overflow.
		milliseconds, unit := uint64(max(entry.ExpiresAt()-s.origin(ctx), 0)), uint64(s.unitMilliseconds)
		ctx.Reply.Int(int64((milliseconds + unit/2) / unit))
	}
	return nil
}

func persist(ctx *command.Context) error {
	entry := ctx.DB.Get(ctx.Args[1])
	expiring := entry.Exists() && entry.ExpiresAt() != keyspace.Never
	if expiring {
		entry.SetExpiry(keyspace.Never)
		ctx.Changed(config.EventGeneric, "persist", ctx.Args[1])
	}
	ctx.Reply.Flag(expiring)
	return nil
}
