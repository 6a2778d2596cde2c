package streamcmd

import (
	"cmp"
	"math"
	"strconv"

	"baton/internal/command"
	"baton/internal/values/stream"
)

// trimOptions are the options that XADD and XTRIM share.
type trimOptions struct {
	stream.Trim
	// thresholdAt is the index of the length or id, and 0 where no trim is asked for.
	thresholdAt int
	limitGiven  bool
}

// parse takes the option at an index, and returns how many arguments that was: 0 if it is none of these.
func (o *trimOptions) parse(args [][]byte, at int) (taken int, err error) {
	byID := command.Is(args[at], "minid")
	switch {
	case at == len(args)-1:
		return 0, nil
	case command.Is(args[at], "limit"):
		o.limitGiven = true
		o.Limit, err = parseSize(args[at+1], "ERR The LIMIT argument must be >= 0.")
		return 2, err
	case !byID && !command.Is(args[at], "maxlen"):
		return 0, nil
	case o.thresholdAt != 0:
		return 0, command.Error("ERR syntax error, MAXLEN and MINID options at the same time are not compatible")
	}
	o.ByID, o.thresholdAt = byID, at+1
	if sign := args[at+1]; at+2 < len(args) && (isSign(sign, '~') || isSign(sign, '=')) {
		o.Approximate = isSign(sign, '~')
		o.thresholdAt++
	}
	if byID {
		o.MinID, err = parseID(args[o.thresholdAt])
	} else {
		o.MaxLength, err = parseSize(args[o.thresholdAt], "ERR The MAXLEN argument must be >= 0.")
	}
	return o.thresholdAt + 1 - at, err
}

func parseSize(arg []byte, ifNegative command.Error) (int, error) {
	size, err := command.Int(arg)
	if size < 0 {
		return 0, ifNegative
	}
	return int(min(size, math.MaxInt)), err
}

// settle checks the options against each other, and fills in the limit.
func (o *trimOptions) settle(ctx *command.Context, required bool) error {
	const defaultLimitNodes, usualNodeEntries, maxDefaultLimit = 100, 100, 1_000_000
	switch {
	case o.thresholdAt == 0 && o.Limit != 0:
		return command.Error("ERR syntax error, LIMIT cannot be used without specifying a trimming strategy")
	case o.thresholdAt == 0 && required:
		return command.Error("ERR syntax error, XTRIM must be called with a trimming strategy")
	case ctx.Replaying:
		o.Limit = 0 // the primary made the trim exact, and left LIMIT standing
	case o.limitGiven && !o.Approximate:
		return command.Error("ERR syntax error, LIMIT cannot be used without the special ~ option")
	case !o.limitGiven && o.Approximate:
		o.Limit = defaultLimitNodes * min(cmp.Or(ctx.Settings.StreamNodeMaxEntries, usualNodeEntries), maxDefaultLimit/defaultLimitNodes)
	}
	return nil
}

// replicate sends the command on with an approximate trim made exact, as another server's nodes
// may end elsewhere.
func (o *trimOptions) replicate(ctx *command.Context, trimmed *stream.Stream) {
	if !o.Approximate {
		ctx.Replicate(ctx.Args...)
		return
	}
	exact := append(make([]byte, 0, 1+stream.MaxIDText), '=')
	switch {
	case !o.ByID:
		exact = strconv.AppendInt(exact, int64(trimmed.Len()), 10)
	case trimmed.Len() == 0:
		exact = stream.MaxID().AppendTo(exact)
	default:
		exact = trimmed.FirstID().AppendTo(exact)
	}
	words := ctx.Args[o.thresholdAt-1:]
	sign, threshold := words[0], words[1]
	words[0], words[1] = exact[:1], exact[1:]
	ctx.Replicate(ctx.Args...)
	words[0], words[1] = sign, threshold
}

func trim(ctx *command.Context) error {
	var options trimOptions
	for at := 2; at < len(ctx.Args); {
		taken, err := options.parse(ctx.Args, at)
		if err != nil {
			return err
		}
		if at += taken; taken == 0 {
			return command.ErrSyntax
		}
	}
	if err := options.settle(ctx, true); err != nil {
		return err
	}
	s, err := edit(ctx, ctx.Args[1])
	if err != nil {
		return err
	}
	removed := 0
	if s != nil {
		removed = s.Trim(options.Trim)
	}
	if removed > 0 {
		options.replicate(ctx, s)
	}
	family().Changed(ctx, "xtrim", ctx.Args[1], removed)
	ctx.Reply.Count(removed)
	return nil
}
