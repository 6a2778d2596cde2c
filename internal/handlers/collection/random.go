package collection

import (
	"math"
	"math/rand/v2"

	"baton/internal/command"
	"baton/internal/keyspace"
)

// A negative count asks for picks that may repeat, so the data does not bound the reply. This does,
// and proto-max-bulk-len.
const maxRepeatingPicks = 1 << 24

// Picks is what SRANDMEMBER, HRANDFIELD or ZRANDMEMBER asks for.
type Picks struct {
	counted bool
	count   int64
	// Paired says that each element comes with its value or score.
	Paired bool
}

// ReadPicks parses "key [count [pairingWord]]", and reads the key.
func (f Family) ReadPicks(ctx *command.Context, pairingWord string) (picks Picks, value keyspace.Value, err error) {
	if len(ctx.Args) > 2 {
		picks, err = parsePicks(ctx.Args[2:], pairingWord)
	}
	if err == nil {
		value, err = f.Read(ctx, ctx.Args[1])
	}
	return picks, value, err
}

func parsePicks(args [][]byte, pairingWord string) (Picks, error) {
	count, err := command.IntBetween(args[0], -math.MaxInt64, math.MaxInt64)
	picks := Picks{counted: true, count: count, Paired: len(args) > 1}
	switch {
	case err != nil || !picks.Paired:
		return picks, err
	case len(args) > 2 || !command.Is(args[1], pairingWord):
		return picks, command.ErrSyntax
	case count < -math.MaxInt64/2 || count > math.MaxInt64/2:
		return picks, command.Error("ERR value is out of range")
	}
	return picks, nil
}

// Reply picks among length elements, and has write add the one or two strings of each.
func (p Picks) Reply(ctx *command.Context, length int, write func(index int)) error {
	switch {
	case !p.counted && length == 0:
		ctx.Reply.Null()
	case !p.counted:
		write(rand.IntN(length))
	case p.count < 0 && length > 0:
		return p.replyRepeating(ctx, length, write)
	default:
		count := int(min(max(p.count, 0), int64(length)))
		StartList(ctx, count, p.Paired)
		pickDistinct(count, length, func(index int) {
			StartItem(ctx, p.Paired)
			write(index)
		})
	}
	return nil
}

func (p Picks) replyRepeating(ctx *command.Context, length int, write func(index int)) error {
	if -p.count > maxRepeatingPicks {
		return command.Errorf("ERR value is out of range, a negative count may ask for at most %d elements", maxRepeatingPicks)
	}
	mark, maxBytes := ctx.Reply.Mark(), ctx.Settings.ProtoMaxBulkLenBytes
	StartList(ctx, int(-p.count), p.Paired)
	for range -p.count {
		if int64(ctx.Reply.Mark()-mark) > maxBytes {
			ctx.Reply.Buffer = ctx.Reply.Buffer[:mark]
			return command.Errorf("ERR value is out of range, a negative count may ask for at most %d bytes (proto-max-bulk-len)", maxBytes)
		}
		StartItem(ctx, p.Paired)
		write(rand.IntN(length))
	}
	return nil
}

// pickDistinct visits count different indexes below length. Every choice of them is as likely as any other.
func pickDistinct(count, length int, visit func(index int)) {
	// Walking past an index is several times cheaper than remembering one.
	const walkRatio = 8
	if count*walkRatio >= length {
		for index := 0; count > 0; index++ {
			if rand.IntN(length-index) < count {
				visit(index)
				count--
			}
		}
		return
	}
	for picked := make(map[int]bool, count); len(picked) < count; {
		if index := rand.IntN(length); !picked[index] {
			picked[index] = true
			visit(index)
		}
	}
}

// StartList announces count items. Pairs are flat in RESP2, and arrays of their own in RESP3.
func StartList(ctx *command.Context, count int, paired bool) {
	if paired && !ctx.Reply.RESP3 {
		count *= 2
	}
	ctx.Reply.Array(count)
}

// StartItem comes before each item that StartList announced.
func StartItem(ctx *command.Context, paired bool) {
	if paired && ctx.Reply.RESP3 {
		ctx.Reply.Array(2)
	}
}
