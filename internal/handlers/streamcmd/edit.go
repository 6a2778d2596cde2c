package streamcmd

import (
	"bytes"
	"cmp"

	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/values/stream"
)

// addition is what XADD asks for.
type addition struct {
	trimOptions
	onlyIfExists bool
	idAt         int
	// id has only the parts that were given.
	id                         stream.ID
	millisGiven, sequenceGiven bool
}

func (a *addition) parse(ctx *command.Context) error {
	for a.idAt = 2; a.idAt < len(ctx.Args) && !isSign(ctx.Args[a.idAt], '*'); {
		taken, err := a.trimOptions.parse(ctx.Args, a.idAt)
		if arg := ctx.Args[a.idAt]; command.Is(arg, "nomkstream") {
			a.onlyIfExists, taken = true, 1
		} else if taken == 0 && err == nil {
			err = a.parseID(arg)
		}
		if err != nil {
			return err
		}
		if a.idAt += taken; taken == 0 {
			break
		}
	}
	if err := a.settle(ctx, false); err != nil {
		return err
	}
	if texts := len(ctx.Args) - a.idAt - 1; texts < 2 || texts%2 != 0 {
		return command.ErrArity(ctx.Spec.Name)
	}
	if a.sequenceGiven && a.id == (stream.ID{}) {
		return command.Error("ERR The ID specified in XADD must be greater than 0-0")
	}
	return nil
}

func (a *addition) parseID(arg []byte) (err error) {
	a.millisGiven, a.sequenceGiven = true, true
	if millis, sequence, _ := bytes.Cut(arg, []byte{'-'}); isSign(sequence, '*') {
		arg, a.sequenceGiven = millis, false
	}
	a.id, err = parseID(arg)
	return err
}

// idAfter completes the new entry's id.
func (a *addition) idAfter(last stream.ID, nowMillis int64) (stream.ID, error) {
	next, ok := last.Next()
	if !ok {
		return next, command.Error("ERR The stream has exhausted the last possible ID, unable to add more items")
	}
	id := a.id
	if !a.millisGiven {
		id.Millis = max(uint64(nowMillis), next.Millis)
	}
	if !a.sequenceGiven && id.Millis == next.Millis {
		id = next
	}
	if id.Less(next) {
		return id, command.Error("ERR The ID specified in XADD is equal or smaller than the target stream top item")
	}
	return id, nil
}

func checkSize(fields [][]byte) error {
	size := 0
	for _, text := range fields {
		size += len(text)
	}
	if size > stream.MaxEntryBytes {
		return command.Error("ERR Elements are too large to be stored")
	}
	return nil
}

func add(ctx *command.Context) error {
	var request addition
	if err := request.parse(ctx); err != nil {
		return err
	}
	key, fields := ctx.Args[1], ctx.Args[request.idAt+1:]
	s, err := edit(ctx, key)
	if err != nil {
		return err
	}
	var last stream.ID
	if s != nil {
		last = s.LastID
	} else if request.onlyIfExists {
		ctx.Reply.Null()
		return nil
	}
	id, err := request.idAfter(last, ctx.Now())
	if err = cmp.Or(err, checkSize(fields)); err != nil {
		return err
	}
	if s == nil {
		s = create(ctx, key)
	}
	s.Add(id, fields, ctx.Settings)
	trimmed := request.thresholdAt != 0 && s.Trim(request.Trim) > 0

	if !request.sequenceGiven || request.Approximate {
		given := ctx.Args[request.idAt]
		// The id's text borrows the room after the reply, which spares an allocation.
		ctx.Args[request.idAt] = id.AppendTo(ctx.Reply.Buffer[ctx.Reply.Mark():])
		request.replicate(ctx, s)
		ctx.Args[request.idAt] = given
	}
	writeID(ctx.Reply, id)
	ctx.Changed(config.EventStream, "xadd", key)
	if trimmed {
		ctx.Notify(config.EventStream, "xtrim", key)
	}
	return nil
}

func deleteEntries(ctx *command.Context) error {
	s, err := edit(ctx, ctx.Args[1])
	deleted := 0
	if s != nil {
		deleted, err = countIDs(ctx.Args[2:], s.Delete)
	}
	if err == nil {
		family().Changed(ctx, "xdel", ctx.Args[1], deleted)
		ctx.Reply.Count(deleted)
	}
	return err
}

// history is what XSETID asks for.
type history struct {
	last, maxDeleted stream.ID
	entriesAdded     int64
}

func parseHistory(args [][]byte) (h history, err error) {
	h.entriesAdded = stream.Unknown
	h.last, err = parseID(args[0])
	for options := args[1:]; len(options) > 0 && err == nil; options = options[2:] {
		switch {
		case len(options) < 2:
			return h, command.ErrSyntax
		case command.Is(options[0], "entriesadded"):
			if h.entriesAdded, err = command.Int(options[1]); h.entriesAdded < 0 {
				err = command.Error("ERR entries_added must be positive")
			}
		case command.Is(options[0], "maxdeletedid"):
			if h.maxDeleted, err = parseID(options[1]); h.last.Less(h.maxDeleted) {
				err = command.Error("ERR The ID specified in XSETID is smaller than the provided max_deleted_entry_id")
			}
		default:
			err = command.ErrSyntax
		}
	}
	return h, err
}

func setID(ctx *command.Context) error {
	request, err := parseHistory(ctx.Args[2:])
	if err != nil {
		return err
	}
	s, err := edit(ctx, ctx.Args[1])
	switch {
	case s == nil:
		return cmp.Or[error](err, command.ErrNoSuchKey)
	case request.last.Less(s.MaxDeletedID) && !ctx.Replaying:
		return command.Error("ERR The ID specified in XSETID is smaller than current max_deleted_entry_id")
	case s.HasAfter(request.last):
		return command.Error("ERR The ID specified in XSETID is smaller than the target stream top item")
	case request.entriesAdded != stream.Unknown && request.entriesAdded < int64(s.Len()):
		return command.Error("ERR The entries_added specified in XSETID is smaller than the target stream length")
	}
	s.LastID, s.MaxDeletedID = request.last, cmp.Or(request.maxDeleted, s.MaxDeletedID)
	if request.entriesAdded != stream.Unknown {
		s.EntriesAdded = uint64(request.entriesAdded)
	}
	changedUnwatched(ctx, "xsetid", ctx.Args[1])
	ctx.Reply.OK()
	return nil
}
