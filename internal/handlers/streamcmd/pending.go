package streamcmd

import (
	"cmp"

	"baton/internal/command"
	"baton/internal/resp"
	"baton/internal/values/stream"
)

func acknowledge(ctx *command.Context) error {
	s, err := consume(ctx, ctx.Args[1])
	acknowledged := 0
	if group := groupOf(s, ctx.Args[2]); group != nil {
		acknowledged, err = countIDs(ctx.Args[3:], group.Acknowledge)
	}
	if err == nil {
		ctx.Changes += acknowledged
		ctx.Reply.Count(acknowledged)
	}
	return err
}

// pendingFilter is what the long form of XPENDING asks for.
type pendingFilter struct {
	minIdleMillis, count int64
	start, end           stream.ID
	// rest begins with a consumer's name, unless it is empty.
	rest [][]byte
}

func parsePendingFilter(args [][]byte) (f pendingFilter, err error) {
	const fewest, most = 3, 6
	if len(args) < fewest || len(args) > most {
		return f, command.ErrSyntax
	}
	if command.Is(args[0], "idle") {
		f.minIdleMillis, err = command.Int(args[1])
		if args = args[2:]; err != nil || len(args) < fewest {
			return f, cmp.Or[error](err, command.ErrSyntax)
		}
	}
	if f.count, err = command.Int(args[2]); err == nil {
		f.start, f.end, err = parseInterval(args[0], args[1])
	}
	f.rest = args[fewest:]
	return f, err
}

func listPending(ctx *command.Context) (err error) {
	var filter pendingFilter
	inDetail := len(ctx.Args) > 3
	if inDetail {
		if filter, err = parsePendingFilter(ctx.Args[3:]); err != nil {
			return err
		}
	}
	s, err := read(ctx, ctx.Args[1])
	switch group := groupOf(s, ctx.Args[2]); {
	case group == nil:
		return cmp.Or(err, errNoKeyOrGroup(ctx.Args[1], ctx.Args[2]))
	case inDetail:
		filter.write(ctx, group)
	default:
		writePendingSummary(ctx.Reply, group)
	}
	return nil
}

func (f *pendingFilter) write(ctx *command.Context, group *stream.Group) {
	var consumer *stream.Consumer
	if len(f.rest) > 0 {
		if consumer = group.Consumer(f.rest[0]); consumer == nil {
			ctx.Reply.Array(0)
			return
		}
	}
	mark, count := ctx.Reply.Mark(), 0
	for pending := range group.PendingFrom(f.start, consumer) {
		if int64(count) >= f.count || f.end.Less(pending.ID) {
			break
		}
		if idleMillis := max(0, ctx.Now()-pending.DeliveredAtMillis); idleMillis >= f.minIdleMillis {
			writePending(ctx.Reply, pending, true, idleMillis)
			count++
		}
	}
	ctx.Reply.Header(mark, resp.Array, count)
}

// writePending writes a pending entry with a time, either of its delivery or since.
func writePending(reply *resp.Writer, pending stream.Pending, withConsumer bool, millis int64) {
	if withConsumer {
		reply.Array(4)
		writeID(reply, pending.ID)
		reply.BulkString(pending.Consumer.Name())
	} else {
		reply.Array(3)
		writeID(reply, pending.ID)
	}
	reply.Int(millis)
	reply.Int(int64(pending.Deliveries))
}

func writePendingSummary(reply *resp.Writer, group *stream.Group) {
	reply.Array(4)
	reply.Count(group.PendingLen())
	if group.PendingLen() == 0 {
		reply.Null()
		reply.Null()
		reply.NullArray()
		return
	}
	first, last := group.PendingBounds()
	writeID(reply, first)
	writeID(reply, last)
	mark, holders := reply.Mark(), 0
	for _, consumer := range group.Consumers() {
		if consumer.PendingLen() > 0 {
			reply.Array(2)
			reply.BulkString(consumer.Name())
			reply.BulkInt(int64(consumer.PendingLen()))
			holders++
		}
	}
	reply.Header(mark, resp.Array, holders)
}
