package streamcmd

import (
	"cmp"
	"iter"

	"baton/internal/command"
	"baton/internal/resp"
	"baton/internal/values/stream"
)

// field writes a map's key, and returns the writer for its value.
func field(reply *resp.Writer, name string) *resp.Writer {
	reply.BulkString(name)
	return reply
}

func readDescribed(ctx *command.Context) (*stream.Stream, error) {
	s, err := read(ctx, ctx.Args[2])
	if s == nil {
		return nil, cmp.Or[error](err, command.ErrNoSuchKey)
	}
	return s, nil
}

func describeConsumers(ctx *command.Context) error {
	s, err := readDescribed(ctx)
	group, reply := groupOf(s, ctx.Args[3]), ctx.Reply
	if group == nil {
		return cmp.Or(err, errNoGroup(ctx.Args[2], ctx.Args[3]))
	}
	reply.Array(len(group.Consumers()))
	for _, consumer := range group.Consumers() {
		inactiveMillis := int64(stream.NeverActive)
		if consumer.ActiveAtMillis != stream.NeverActive {
			inactiveMillis = max(0, ctx.Now()-consumer.ActiveAtMillis)
		}
		reply.Map(4)
		field(reply, "name").BulkString(consumer.Name())
		field(reply, "pending").Count(consumer.PendingLen())
		field(reply, "idle").Int(max(0, ctx.Now()-consumer.SeenAtMillis))
		field(reply, "inactive").Int(inactiveMillis)
	}
	return nil
}

func describeGroups(ctx *command.Context) error {
	s, err := readDescribed(ctx)
	if err != nil {
		return err
	}
	reply := ctx.Reply
	reply.Array(len(s.Groups()))
	for _, group := range s.Groups() {
		reply.Map(6)
		field(reply, "name").BulkString(group.Name())
		field(reply, "consumers").Count(len(group.Consumers()))
		field(reply, "pending").Count(group.PendingLen())
		writeProgress(reply, group)
	}
	return nil
}

// writeProgress writes three fields.
func writeProgress(reply *resp.Writer, group *stream.Group) {
	writeID(field(reply, "last-delivered-id"), group.LastID)
	writeIfKnown(field(reply, "entries-read"), group.EntriesRead, group.EntriesRead != stream.Unknown)
	lag, known := group.Lag()
	writeIfKnown(field(reply, "lag"), lag, known)
}

func writeIfKnown(reply *resp.Writer, number int64, known bool) {
	if known {
		reply.Int(number)
	} else {
		reply.Null()
	}
}

func describeStream(ctx *command.Context) error {
	const defaultCount = 10
	s, err := readDescribed(ctx)
	if err != nil {
		return err
	}
	options, count := ctx.Args[3:], int64(defaultCount)
	switch {
	case len(options) == 0:
		writeBriefly(ctx.Reply, s)
		return nil
	case len(options) == 1 && command.Is(options[0], "full"):
	case len(options) == 3 && command.Is(options[0], "full") && command.Is(options[1], "count"):
		if count, err = command.Int(options[2]); err != nil {
			return err
		}
	default:
		return errSubcommandSyntax(ctx)
	}
	if count < 0 {
		count = defaultCount
	}
	writeInFull(ctx.Reply, s, count)
	return nil
}

// writeCounters writes seven fields. There is no radix tree: its keys are the nodes, under one root.
func writeCounters(reply *resp.Writer, s *stream.Stream) {
	field(reply, "length").Count(s.Len())
	field(reply, "radix-tree-keys").Count(s.NodeCount())
	field(reply, "radix-tree-nodes").Count(s.NodeCount() + 1)
	writeID(field(reply, "last-generated-id"), s.LastID)
	writeID(field(reply, "max-deleted-entry-id"), s.MaxDeletedID)
	field(reply, "entries-added").Int(int64(s.EntriesAdded))
	writeID(field(reply, "recorded-first-entry-id"), s.FirstID())
}

func writeBriefly(reply *resp.Writer, s *stream.Stream) {
	reply.Map(10)
	writeCounters(reply, s)
	field(reply, "groups").Count(len(s.Groups()))
	writeFirst(field(reply, "first-entry"), s.Ascend(stream.ID{}, stream.MaxID()))
	writeFirst(field(reply, "last-entry"), s.Descend(stream.ID{}, stream.MaxID()))
}

func writeFirst(reply *resp.Writer, entries iter.Seq[stream.Entry]) {
	for entry := range entries {
		writeEntry(reply, entry)
		return
	}
	reply.Null()
}

// writeInFull lists up to most entries, and as many of each pending list; all for 0.
func writeInFull(reply *resp.Writer, s *stream.Stream, most int64) {
	reply.Map(9)
	writeCounters(reply, s)
	writeEntries(field(reply, "entries"), s.Ascend(stream.ID{}, stream.MaxID()), most)
	field(reply, "groups").Array(len(s.Groups()))
	for _, group := range s.Groups() {
		writePendingOf := func(consumer *stream.Consumer) {
			writeArray(field(reply, "pending"), group.PendingFrom(stream.ID{}, consumer), most, func(pending stream.Pending) {
				writePending(reply, pending, consumer == nil, pending.DeliveredAtMillis)
			})
		}
		reply.Map(7)
		field(reply, "name").BulkString(group.Name())
		writeProgress(reply, group)
		field(reply, "pel-count").Count(group.PendingLen())
		writePendingOf(nil)
		field(reply, "consumers").Array(len(group.Consumers()))
		for _, consumer := range group.Consumers() {
			reply.Map(5)
			field(reply, "name").BulkString(consumer.Name())
			field(reply, "seen-time").Int(consumer.SeenAtMillis)
			field(reply, "active-time").Int(consumer.ActiveAtMillis)
			field(reply, "pel-count").Count(consumer.PendingLen())
			writePendingOf(consumer)
		}
	}
}
