package streamcmd

import (
	"iter"
	"math"

	"baton/internal/command"
	"baton/internal/listpack"
	"baton/internal/resp"
	"baton/internal/values/stream"
)

func writeID(reply *resp.Writer, id stream.ID) {
	var scratch [stream.MaxIDText]byte
	reply.Bulk(id.AppendTo(scratch[:0]))
}

func writeEntry(reply *resp.Writer, entry stream.Entry) {
	reply.Array(2)
	writeID(reply, entry.ID)
	reply.Array(entry.Len())
	var digits [listpack.MaxIntText]byte
	for text := range entry.Fields() {
		reply.Bulk(text.Text(digits[:]))
	}
}

// writeArray writes an array of the first most items, or of all for 0.
func writeArray[Item any](reply *resp.Writer, items iter.Seq[Item], most int64, write func(Item)) {
	mark, count := reply.Mark(), 0
	for item := range items {
		write(item)
		if count++; int64(count) == most {
			break
		}
	}
	reply.Header(mark, resp.Array, count)
}

func writeEntries(reply *resp.Writer, entries iter.Seq[stream.Entry], most int64) {
	writeArray(reply, entries, most, func(entry stream.Entry) { writeEntry(reply, entry) })
}

func length(ctx *command.Context) error {
	s, err := read(ctx, ctx.Args[1])
	if s != nil {
		ctx.Reply.Count(s.Len())
	} else if err == nil {
		ctx.Reply.Int(0)
	}
	return err
}

func rangeForward(ctx *command.Context) error {
	return replyWithRange(ctx, ctx.Args[2], ctx.Args[3], (*stream.Stream).Ascend)
}

func rangeBackward(ctx *command.Context) error {
	return replyWithRange(ctx, ctx.Args[3], ctx.Args[2], (*stream.Stream).Descend)
}

func replyWithRange(ctx *command.Context, startArg, endArg []byte, walk func(*stream.Stream, stream.ID, stream.ID) iter.Seq[stream.Entry]) error {
	start, end, err := parseInterval(startArg, endArg)
	count := int64(math.MaxInt64)
	for options := ctx.Args[4:]; len(options) > 0 && err == nil; options = options[2:] {
		if len(options) < 2 || !command.Is(options[0], "count") {
			return command.ErrSyntax
		}
		count, err = command.Int(options[1])
	}
	if err != nil {
		return err
	}
	s, err := read(ctx, ctx.Args[1])
	switch {
	case err != nil:
		return err
	case s == nil:
		ctx.Reply.Array(0)
	case count <= 0:
		ctx.Reply.NullArray()
	default:
		writeEntries(ctx.Reply, walk(s, start, end), count)
	}
	return nil
}
