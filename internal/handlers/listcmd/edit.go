package listcmd

import (
	"math"

	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/handlers/arguments"
	"baton/internal/handlers/collection"
	"baton/internal/keyspace"
	"baton/internal/listpack"
	"baton/internal/values/list"
)

// open finds a list to change. After an error, found is false.
func open(ctx *command.Context, key []byte) (elements list.List, found bool, err error) {
	entry, err := ctx.Edit(key, keyspace.List)
	if !entry.Exists() {
		return list.List{}, false, err
	}
	return list.Open(entry, ctx.Settings), true, nil
}

func family() collection.Family {
	return collection.Family{Kind: keyspace.List, Events: config.EventList}
}

func byEnd(end list.End, atHead, atTail string) string {
	if end == list.Head {
		return atHead
	}
	return atTail
}

func checkSizes(texts [][]byte) error {
	for _, text := range texts {
		if len(text) > list.MaxElementBytes {
			return command.Errorf("ERR a list element is limited to %d bytes", list.MaxElementBytes)
		}
	}
	return nil
}

func push(end list.End, creates bool) command.Handler {
	return func(ctx *command.Context) error {
		key, texts := ctx.Args[1], ctx.Args[2:]
		if err := checkSizes(texts); err != nil {
			return err
		}
		elements, found, err := open(ctx, key)
		switch {
		case err != nil:
			return err
		case !found && !creates:
			ctx.Reply.Int(0)
			return nil
		case !found:
			elements = list.Create(ctx.DB, key, ctx.Settings)
		}
		for _, text := range texts {
			elements.Push(end, listpack.String(text))
		}
		ctx.Reply.Count(elements.Len())
		family().Changed(ctx, byEnd(end, "lpush", "rpush"), key, len(texts))
		return nil
	}
}

func insert(ctx *command.Context) error {
	after, err := arguments.Either(ctx.Args[2], "before", "after")
	if err == nil {
		err = checkSizes(ctx.Args[4:])
	}
	if err != nil {
		return err
	}
	elements, found, err := open(ctx, ctx.Args[1])
	if err != nil {
		return err
	}
	if !found {
		ctx.Reply.Int(0)
		return nil
	}
	pivot, cursor := listpack.String(ctx.Args[3]), list.SeekEnd(elements.Value(), list.Head)
	for index := range elements.Len() {
		if !cursor.Step(list.Head).Equal(pivot) {
			continue
		}
		if after {
			index++
		}
		elements.Insert(index, listpack.String(ctx.Args[4]))
		ctx.Reply.Count(elements.Len())
		ctx.Changed(config.EventList, "linsert", ctx.Args[1])
		return nil
	}
	ctx.Reply.Int(-1)
	return nil
}

func set(ctx *command.Context) error {
	if err := checkSizes(ctx.Args[3:]); err != nil {
		return err
	}
	elements, found, err := open(ctx, ctx.Args[1])
	if err != nil {
		return err
	}
	if !found {
		return command.ErrNoSuchKey
	}
	index, inRange, err := parseIndex(ctx.Args[2], elements.Len())
	if err != nil {
		return err
	}
	if !inRange {
		return command.Error("ERR index out of range")
	}
	elements.Set(index, listpack.String(ctx.Args[3]))
	ctx.Changed(config.EventList, "lset", ctx.Args[1])
	ctx.Reply.OK()
	return nil
}

func trim(ctx *command.Context) error {
	indexes, err := arguments.ParseIndexRange(ctx.Args[2], ctx.Args[3])
	if err != nil {
		return err
	}
	elements, found, err := open(ctx, ctx.Args[1])
	if err != nil {
		return err
	}
	ctx.Reply.OK()
	if !found {
		return nil
	}
	before := elements.Len()
	first, kept := indexes.Clamp(before)
	elements.Drop(list.Head, first)
	elements.Drop(list.Tail, before-first-kept)
	// Redis reports even a trim that removes nothing, but does not replicate it.
	family().Removed(ctx, "ltrim", ctx.Args[1], 1, kept)
	ctx.Changes += before - kept - 1
	return nil
}

func remove(ctx *command.Context) error {
	count, err := command.IntBetween(ctx.Args[2], -math.MaxInt64, math.MaxInt64)
	if err != nil {
		return err
	}
	elements, found, err := open(ctx, ctx.Args[1])
	if err != nil {
		return err
	}
	removed := 0
	if found {
		from, most := fromSigned(count)
		removed = elements.Remove(from, listpack.String(ctx.Args[3]), orAll(most))
		family().Removed(ctx, "lrem", ctx.Args[1], removed, elements.Len())
	}
	ctx.Reply.Count(removed)
	return nil
}
