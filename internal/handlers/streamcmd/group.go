package streamcmd

import (
	"cmp"

	"baton/internal/command"
	"baton/internal/values/stream"
)

const errGroupNeedsKey command.Error = "ERR The XGROUP subcommand requires the key to exist. " +
	"Note that for CREATE you may want to use the MKSTREAM option to create an empty stream automatically."

type groupOptions struct {
	entriesRead int64
	makesStream bool
}

func parseGroupOptions(ctx *command.Context, creating bool) (options groupOptions, err error) {
	options.entriesRead = stream.Unknown
	for rest := ctx.Args[5:]; len(rest) > 0 && err == nil; rest = rest[1:] {
		switch {
		case creating && command.Is(rest[0], "mkstream"):
			options.makesStream = true
		case len(rest) > 1 && command.Is(rest[0], "entriesread"):
			rest = rest[1:]
			if options.entriesRead, err = command.Int(rest[0]); options.entriesRead < stream.Unknown {
				err = command.Error("ERR value for ENTRIESREAD must be positive or -1")
			}
		default:
			err = errSubcommandSyntax(ctx)
		}
	}
	return options, err
}

// editGroup finds the stream and group that an XGROUP subcommand names.
func editGroup(ctx *command.Context) (*stream.Stream, *stream.Group, error) {
	s, err := edit(ctx, ctx.Args[2])
	if s == nil {
		return nil, nil, cmp.Or[error](err, errGroupNeedsKey)
	}
	group := s.Group(ctx.Args[3])
	if group == nil {
		return nil, nil, errNoGroup(ctx.Args[2], ctx.Args[3])
	}
	return s, group, nil
}

func createGroup(ctx *command.Context) error {
	const maxArguments = 8
	options, err := parseGroupOptions(ctx, true)
	if err != nil {
		return err
	}
	key := ctx.Args[2]
	s, err := edit(ctx, key)
	var lastID stream.ID
	switch {
	case err != nil:
	case s == nil && !options.makesStream:
		err = errGroupNeedsKey
	case len(ctx.Args) > maxArguments:
		err = errSubcommandSyntax(ctx)
	case !isSign(ctx.Args[4], '$'):
		lastID, err = parseID(ctx.Args[4])
	case s != nil:
		lastID = s.LastID
	}
	if err != nil {
		return err
	}
	if s == nil {
		s = create(ctx, key)
		ctx.Host.KeyChanged(ctx.DB, key)
	}
	if s.CreateGroup(ctx.Args[3], lastID, options.entriesRead) == nil {
		return command.Error("BUSYGROUP Consumer Group name already exists")
	}
	changedUnwatched(ctx, "xgroup-create", key)
	ctx.Reply.OK()
	return nil
}

func setGroupID(ctx *command.Context) error {
	const maxArguments = 7
	options, err := parseGroupOptions(ctx, false)
	if err != nil {
		return err
	}
	s, group, err := editGroup(ctx)
	if err != nil {
		return err
	}
	if len(ctx.Args) > maxArguments {
		return errSubcommandSyntax(ctx)
	}
	lastID := s.LastID
	if !isSign(ctx.Args[4], '$') {
		if lastID, err = parseBound(ctx.Args[4], 0); err != nil {
			return err
		}
	}
	group.LastID, group.EntriesRead = lastID, options.entriesRead
	changedUnwatched(ctx, "xgroup-setid", ctx.Args[2])
	ctx.Reply.OK()
	return nil
}

func destroyGroup(ctx *command.Context) error {
	s, err := edit(ctx, ctx.Args[2])
	if s == nil {
		return cmp.Or[error](err, errGroupNeedsKey)
	}
	destroyed := s.DestroyGroup(ctx.Args[3])
	if destroyed {
		// Reported in full, so that those who wait in the group run again and find it gone.
		family().Changed(ctx, "xgroup-destroy", ctx.Args[2], 1)
	}
	ctx.Reply.Flag(destroyed)
	return nil
}

func createConsumer(ctx *command.Context) error {
	_, group, err := editGroup(ctx)
	if err != nil {
		return err
	}
	_, created := group.CreateConsumer(ctx.Args[4], ctx.Now())
	if created {
		changedUnwatched(ctx, "xgroup-createconsumer", ctx.Args[2])
	}
	ctx.Reply.Flag(created)
	return nil
}

func deleteConsumer(ctx *command.Context) error {
	_, group, err := editGroup(ctx)
	if err != nil {
		return err
	}
	forgotten := 0
	if consumer := group.Consumer(ctx.Args[4]); consumer != nil {
		forgotten = consumer.PendingLen()
		group.DeleteConsumer(consumer)
		changedUnwatched(ctx, "xgroup-delconsumer", ctx.Args[2])
	}
	ctx.Reply.Count(forgotten)
	return nil
}
