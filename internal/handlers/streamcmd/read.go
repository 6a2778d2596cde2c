package streamcmd

import (
	"iter"
	"time"

	"baton/internal/command"
	"baton/internal/keyspace"
	"baton/internal/resp"
	"baton/internal/values/stream"
)

const (
	errLastIDInGroup command.Error = "ERR The $ ID is meaningless in the context of XREADGROUP: you want to read the history " +
		"of this consumer by specifying a proper ID, or use the > ID to get new messages. The $ ID would just return an empty result set."
	errNewOutsideGroup command.Error = "ERR The > ID can be specified only when calling XREADGROUP using the GROUP <group> <consumer> option."
)

// awaitedNewEntries is the highest id, which XREADGROUP reads as ">". It takes the place of ">" in a
// blocked command, whose errors differ.
const awaitedNewEntries = "18446744073709551615-18446744073709551615"

// reading is what XREAD or XREADGROUP asks for.
type reading struct {
	// keys and ids are parts of the arguments.
	keys, ids [][]byte
	// count is 0 for no limit.
	count   int64
	blocks  bool
	timeout time.Duration

	inGroup, groupGiven, noAck bool
	group, consumer            []byte
}

// findReadKeys passes over the options, as a group or consumer may be named "streams".
func findReadKeys(args [][]byte) (keys []command.KeyAt) {
	at := 1
	for ; at < len(args) && !command.Is(args[at], "streams"); at++ {
		switch {
		case command.Is(args[at], "group"):
			at += 2
		case command.Is(args[at], "block") || command.Is(args[at], "count"):
			at++
		case !command.Is(args[at], "noack"):
			return nil
		}
	}
	if rest := len(args) - at - 1; rest%2 == 0 {
		for i := range rest / 2 {
			keys = append(keys, command.KeyAt{Index: at + 1 + i, Use: reads})
		}
	}
	return keys
}

func (r *reading) parse(ctx *command.Context) (err error) {
	for args := ctx.Args[1:]; r.keys == nil && err == nil; {
		if len(args) == 0 {
			return command.ErrSyntax
		}
		args, err = r.parseOption(ctx, args[0], args[1:])
	}
	if err == nil && r.inGroup && !r.groupGiven {
		return command.Error("ERR Missing GROUP option for XREADGROUP")
	}
	return err
}

func (r *reading) parseOption(ctx *command.Context, option []byte, args [][]byte) (rest [][]byte, err error) {
	switch {
	case command.Is(option, "block") && len(args) > 0:
		r.blocks = true
		r.timeout, err = ctx.TimeoutMilliseconds(args[0])
		return args[1:], err
	case command.Is(option, "count") && len(args) > 0:
		r.count, err = command.Int(args[0])
		r.count = max(r.count, 0)
		return args[1:], err
	case command.Is(option, "streams") && len(args)%2 != 0:
		return nil, r.errUnbalanced(ctx)
	case command.Is(option, "streams") && len(args) > 0:
		r.keys, r.ids = args[:len(args)/2], args[len(args)/2:]
		return nil, nil
	case command.Is(option, "group") && len(args) > 1:
		r.groupGiven, r.group, r.consumer = true, args[0], args[1]
		return args[2:], r.onlyInGroup("GROUP")
	case command.Is(option, "noack"):
		r.noAck = true
		return args, r.onlyInGroup("NOACK")
	}
	return nil, command.ErrSyntax
}

func (r *reading) errUnbalanced(ctx *command.Context) error {
	sign := '$'
	if r.inGroup {
		sign = '>'
	}
	return command.Errorf("ERR Unbalanced '%s' list of streams: for each stream key an ID or '%c' must be specified.", ctx.Spec.Name, sign)
}

func (r *reading) onlyInGroup(option string) error {
	if r.inGroup {
		return nil
	}
	return command.Errorf("ERR The %s option is only supported by XREADGROUP. You called XREAD instead.", option)
}

// checkSource refuses a key or id before any stream is read.
func (r *reading) checkSource(ctx *command.Context, key, id []byte) error {
	s, err := read(ctx, key)
	resumed := r.inGroup && r.blocks && string(id) == awaitedNewEntries
	switch {
	case resumed && s == nil:
		return command.Error("UNBLOCKED the stream key no longer exists")
	case err != nil:
	case resumed && s.Group(r.group) == nil:
		return command.Error("NOGROUP the consumer group this client was blocked on no longer exists")
	case r.inGroup && groupOf(s, r.group) == nil:
		return command.Errorf("%s in XREADGROUP with GROUP option", errNoKeyOrGroup(key, r.group))
	case isSign(id, '$') && r.inGroup:
		return errLastIDInGroup
	case isSign(id, '>') && !r.inGroup:
		return errNewOutsideGroup
	case !isSign(id, '$') && !isSign(id, '>'):
		_, err = parseID(id)
	}
	return err
}

func readAlone(ctx *command.Context) error { return readStreams(ctx, false) }

func readInGroup(ctx *command.Context) error { return readStreams(ctx, true) }

func readStreams(ctx *command.Context, inGroup bool) error {
	r := reading{inGroup: inGroup}
	if err := r.parse(ctx); err != nil {
		return err
	}
	for i, key := range r.keys {
		if err := r.checkSource(ctx, key, r.ids[i]); err != nil {
			return err
		}
	}
	mark, served := ctx.Reply.Mark(), 0
	for i := range r.keys {
		if (inGroup && r.serveConsumer(ctx, i)) || (!inGroup && r.serve(ctx, i)) {
			served++
		}
	}
	switch {
	case served > 0 && ctx.Reply.RESP3:
		ctx.Reply.Header(mark, resp.Map, served)
	case served > 0:
		ctx.Reply.Header(mark, resp.Array, served)
	case r.blocks && ctx.MayBlock:
		r.pinIDs(ctx)
		return ctx.Block(command.Await{Keys: r.keys, Kind: keyspace.Stream, Timeout: r.timeout, InGroup: inGroup, Group: r.group})
	default:
		ctx.Reply.NullArray()
	}
	return nil
}

// pinIDs prepares the next run, on which a "$" would pass over what was added meanwhile.
func (r *reading) pinIDs(ctx *command.Context) {
	for i, id := range r.ids {
		switch {
		case isSign(id, '>'):
			r.ids[i] = []byte(awaitedNewEntries)
		case isSign(id, '$'):
			var last stream.ID
			if entry := ctx.DB.Peek(r.keys[i]); entry.Exists() {
				last = stream.Of(entry.Value()).LastID
			}
			r.ids[i] = last.AppendTo(nil)
		}
	}
}

func writeSource(reply *resp.Writer, key []byte) {
	if !reply.RESP3 {
		reply.Array(2)
	}
	reply.Bulk(key)
}

// entriesAfter needs an id that some entry follows.
func entriesAfter(s *stream.Stream, id stream.ID) iter.Seq[stream.Entry] {
	start, _ := id.Next()
	return s.Ascend(start, stream.MaxID())
}

// serve writes one checked stream's part of an XREAD reply, and reports whether it has any.
func (r *reading) serve(ctx *command.Context, index int) bool {
	s, _ := read(ctx, r.keys[index])
	if s == nil || isSign(r.ids[index], '$') {
		return false
	}
	after, _ := parseID(r.ids[index])
	if !s.HasAfter(after) {
		return false
	}
	writeSource(ctx.Reply, r.keys[index])
	writeEntries(ctx.Reply, entriesAfter(s, after), r.count)
	return true
}

// serveConsumer is serve for XREADGROUP.
func (r *reading) serveConsumer(ctx *command.Context, index int) bool {
	key, after := r.keys[index], stream.MaxID()
	if !isSign(r.ids[index], '>') {
		after, _ = parseID(r.ids[index])
	}
	s, _ := consume(ctx, key)
	v := beginVisit(ctx, key, s, s.Group(r.group), r.consumer)
	defer v.announce()
	if start, isHistory := after.Next(); isHistory {
		writeSource(ctx.Reply, key)
		writeArray(ctx.Reply, v.group.PendingFrom(start, v.consumer), r.count, v.redeliver)
		return true
	}
	if !s.HasAfter(v.group.LastID) {
		return false
	}
	writeSource(ctx.Reply, key)
	writeArray(ctx.Reply, entriesAfter(s, v.group.LastID), r.count, func(entry stream.Entry) {
		writeEntry(ctx.Reply, entry)
		if v.group.Advance(entry.ID); !r.noAck {
			v.assign(entry.ID, ctx.Now(), 1)
			v.consumer.ActiveAtMillis = ctx.Now()
		}
	})
	if r.noAck {
		v.announce()
		v.replicatePosition()
	}
	return true
}

func (v *visit) redeliver(pending stream.Pending) {
	reply := v.ctx.Reply
	if entry, found := v.stream.Get(pending.ID); found {
		writeEntry(reply, entry)
		v.assign(pending.ID, v.ctx.Now(), pending.Deliveries+1)
		return
	}
	reply.Array(2)
	writeID(reply, pending.ID)
	reply.NullArray()
}
