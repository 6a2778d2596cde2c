package streamcmd

import (
	"math"
	"slices"

	"baton/internal/command"
	"baton/internal/resp"
	"baton/internal/values/stream"
)

// terms say which pending entries a claim takes, and what it makes of them.
type terms struct {
	minIdleMillis     int64
	deliveredAtMillis int64
	// deliveries is negative to count on from the entry's own number.
	deliveries int64
	justID     bool
}

// intOr parses an integer, and refuses anything else in the given words.
func intOr(arg []byte, refusal command.Error) (int64, error) {
	return command.IntAtLeast(arg, math.MinInt64, refusal)
}

// take claims a pending entry if it has been idle long enough, or is nobody's, and writes it.
func (v *visit) take(entry stream.Entry, pending stream.Pending, t *terms) bool {
	if pending.Consumer != nil && t.minIdleMillis > 0 && v.ctx.Now()-pending.DeliveredAtMillis < t.minIdleMillis {
		return false
	}
	if t.justID {
		writeID(v.ctx.Reply, entry.ID)
	} else {
		writeEntry(v.ctx.Reply, entry)
		pending.Deliveries++
	}
	if t.deliveries >= 0 {
		pending.Deliveries = uint64(t.deliveries)
	}
	v.assign(entry.ID, t.deliveredAtMillis, pending.Deliveries)
	v.consumer.ActiveAtMillis = v.ctx.Now()
	return true
}

// claiming is what XCLAIM asks for.
type claiming struct {
	terms
	ids    []stream.ID
	force  bool
	lastID stream.ID
}

func (c *claiming) parse(ctx *command.Context) (err error) {
	c.deliveredAtMillis, c.deliveries = ctx.Now(), -1
	c.minIdleMillis, err = intOr(ctx.Args[4], "ERR Invalid min-idle-time argument for XCLAIM")
	rest := ctx.Args[5:]
	for ; len(rest) > 0; rest = rest[1:] {
		id, invalid := parseID(rest[0])
		if invalid != nil {
			break
		}
		c.ids = append(c.ids, id)
	}
	for len(rest) > 0 && err == nil {
		rest, err = c.parseOption(ctx.Now(), rest[0], rest[1:])
	}
	// A client's clock may be wrong. A primary's time stands, so that its replicas hold the same.
	if c.deliveredAtMillis < 0 || (c.deliveredAtMillis > ctx.Now() && !ctx.Replaying) {
		c.deliveredAtMillis = ctx.Now()
	}
	return err
}

func (c *claiming) parseOption(nowMillis int64, option []byte, args [][]byte) (rest [][]byte, err error) {
	switch hasValue := len(args) > 0; {
	case command.Is(option, "force"):
		c.force = true
		return args, nil
	case command.Is(option, "justid"):
		c.justID = true
		return args, nil
	case hasValue && command.Is(option, "idle"):
		var idleMillis int64
		idleMillis, err = intOr(args[0], "ERR Invalid IDLE option argument for XCLAIM")
		c.deliveredAtMillis = nowMillis - idleMillis
	case hasValue && command.Is(option, "time"):
		c.deliveredAtMillis, err = intOr(args[0], "ERR Invalid TIME option argument for XCLAIM")
	case hasValue && command.Is(option, "retrycount"):
		c.deliveries, err = intOr(args[0], "ERR Invalid RETRYCOUNT option argument for XCLAIM")
	case hasValue && command.Is(option, "lastid"):
		c.lastID, err = parseID(args[0])
	default:
		return nil, command.Errorf("ERR Unrecognized XCLAIM option '%s'", option)
	}
	return args[1:], err
}

// consumedGroup finds the stream and group that the first two arguments name.
func consumedGroup(ctx *command.Context) (*stream.Stream, *stream.Group, error) {
	s, err := consume(ctx, ctx.Args[1])
	group := groupOf(s, ctx.Args[2])
	if group == nil && err == nil {
		err = errNoKeyOrGroup(ctx.Args[1], ctx.Args[2])
	}
	return s, group, err
}

func claim(ctx *command.Context) error {
	s, group, err := consumedGroup(ctx)
	if err != nil {
		return err
	}
	var request claiming
	if err := request.parse(ctx); err != nil {
		return err
	}
	v := beginVisit(ctx, ctx.Args[1], s, group, ctx.Args[3])
	defer v.announce()
	// A replicated XREADGROUP does not say how many entries the group has read, so they are counted here.
	moves := group.LastID.Less(request.lastID)
	isDelivery := moves && ctx.Replaying && len(request.ids) == 1 && request.ids[0] == request.lastID
	if isDelivery {
		group.Advance(request.lastID)
	} else if moves {
		group.LastID = request.lastID
		v.replicatePosition()
	}
	mark, claimed := ctx.Reply.Mark(), 0
	for _, id := range request.ids {
		pending, isPending := group.Pending(id)
		entry, exists := s.Get(id)
		if !isPending {
			pending.Deliveries = 1
		}
		if isPending && !exists {
			v.forget(pending)
		} else if exists && (isPending || request.force) && v.take(entry, pending, &request.terms) {
			claimed++
		}
	}
	if isDelivery && claimed == 0 {
		v.replicatePosition()
	}
	ctx.Reply.Header(mark, resp.Array, claimed)
	return nil
}

// sweep is what XAUTOCLAIM asks for.
type sweep struct {
	terms
	start stream.ID
	count int64
}

func (w *sweep) parse(ctx *command.Context) (err error) {
	const defaultCount, maxCount = 100, math.MaxInt64 / 16
	w.deliveredAtMillis, w.deliveries, w.count = ctx.Now(), -1, defaultCount
	if w.minIdleMillis, err = intOr(ctx.Args[4], "ERR Invalid min-idle-time argument for XAUTOCLAIM"); err == nil {
		w.start, err = parseStart(ctx.Args[5])
	}
	for options := ctx.Args[6:]; len(options) > 0 && err == nil; options = options[1:] {
		switch {
		case command.Is(options[0], "justid"):
			w.justID = true
		case command.Is(options[0], "count") && len(options) > 1:
			options = options[1:]
			if w.count, err = command.Int(options[0]); w.count < 1 || w.count > maxCount {
				err = command.Error("ERR COUNT must be > 0")
			}
		default:
			err = command.ErrSyntax
		}
	}
	return err
}

func autoClaim(ctx *command.Context) error {
	const attemptsPerEntry = 10
	var request sweep
	if err := request.parse(ctx); err != nil {
		return err
	}
	s, group, err := consumedGroup(ctx)
	if err != nil {
		return err
	}
	v := beginVisit(ctx, ctx.Args[1], s, group, ctx.Args[3])
	defer v.announce()
	var cursor stream.ID
	var deleted []stream.ID
	mark, claimed, attempts := ctx.Reply.Mark(), 0, attemptsPerEntry*request.count
	for pending := range group.PendingFrom(request.start, nil) {
		if attempts == 0 || int64(claimed+len(deleted)) == request.count {
			cursor = pending.ID
			break
		}
		attempts--
		if entry, exists := s.Get(pending.ID); !exists {
			v.forget(pending)
			deleted = append(deleted, pending.ID)
		} else if v.take(entry, pending, &request.terms) {
			claimed++
		}
	}
	opening := resp.Writer{}
	opening.Array(3)
	writeID(&opening, cursor)
	opening.Array(claimed)
	ctx.Reply.Buffer = slices.Insert(ctx.Reply.Buffer, mark, opening.Buffer...)
	ctx.Reply.Array(len(deleted))
	for _, id := range deleted {
		writeID(ctx.Reply, id)
	}
	return nil
}
