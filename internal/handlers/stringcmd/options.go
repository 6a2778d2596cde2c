package stringcmd

import (
	"math"

	"baton/internal/command"
	"baton/internal/keyspace"
)

// option is a set of the options of SET and GETEX.
type option uint16

const (
	ifMissing option = 1 << iota
	ifPresent
	returnOld
	keepExpiry
	removeExpiry
	inSeconds
	inMilliseconds
	atSeconds
	atMilliseconds

	conditions = ifMissing | ifPresent
	timed      = inSeconds | inMilliseconds | atSeconds | atMilliseconds
	lifetimes  = timed | keepExpiry | removeExpiry
)

// optionNamed returns an option, or 0, and the group of which at most one may be chosen.
func optionNamed(word []byte) (named, group option) {
	switch {
	case command.Is(word, "ex"):
		return inSeconds, lifetimes
	case command.Is(word, "px"):
		return inMilliseconds, lifetimes
	case command.Is(word, "nx"):
		return ifMissing, conditions
	case command.Is(word, "xx"):
		return ifPresent, conditions
	case command.Is(word, "get"):
		return returnOld, returnOld
	case command.Is(word, "pxat"):
		return atMilliseconds, lifetimes
	case command.Is(word, "exat"):
		return atSeconds, lifetimes
	case command.Is(word, "keepttl"):
		return keepExpiry, lifetimes
	case command.Is(word, "persist"):
		return removeExpiry, lifetimes
	}
	return 0, 0
}

type options struct {
	chosen option
	// time is the argument of a timed option.
	time []byte
}

func (o options) has(wanted option) bool { return o.chosen&wanted != 0 }

func parseOptions(args [][]byte, allowed option) (options, error) {
	var parsed options
	for i := 0; i < len(args); i++ {
		named, group := optionNamed(args[i])
		if named&allowed == 0 || parsed.has(group&^named) {
			return parsed, command.ErrSyntax
		}
		parsed.chosen |= named
		if named&timed != 0 {
			if i++; i == len(args) {
				return parsed, command.ErrSyntax
			}
			parsed.time = args[i]
		}
	}
	return parsed, nil
}

// expiresAt returns the time that a timed option names, or else Never.
func (o options) expiresAt(ctx *command.Context) (int64, error) {
	if !o.has(timed) {
		return keyspace.Never, nil
	}
	amount, err := command.Int(o.time)
	if err != nil {
		return 0, err
	}
	var origin, unitMilliseconds int64 = 0, 1
	if o.has(inSeconds | inMilliseconds) {
		origin = ctx.Now()
	}
	if o.has(inSeconds | atSeconds) {
		unitMilliseconds = 1000
	}
	if amount <= 0 || amount > (math.MaxInt64-origin)/unitMilliseconds {
		return 0, command.Errorf("ERR invalid expire time in '%s' command", ctx.Spec.Name)
	}
	return origin + amount*unitMilliseconds, nil
}
