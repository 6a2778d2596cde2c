package listcmd

import (
	"bytes"
	"strconv"
	"time"

	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/handlers/arguments"
	"baton/internal/keyspace"
	"baton/internal/values/list"
)

// take writes count elements from one end, without a header, and removes them.
func take(ctx *command.Context, key []byte, elements *list.List, end list.End, count int) {
	writeElements(ctx.Reply, list.SeekEnd(elements.Value(), end), end, count)
	elements.Drop(end, count)
	family().Removed(ctx, byEnd(end, "lpop", "rpop"), key, count, elements.Len())
}

func popName(end list.End) []byte { return []byte(byEnd(end, "LPOP", "RPOP")) }

// openFirst finds the first of the keys that exists. Its index is -1 if none does.
func openFirst(ctx *command.Context, keys [][]byte) (elements list.List, index int, err error) {
	for index, key := range keys {
		if elements, found, err := open(ctx, key); found || err != nil {
			return elements, index, err
		}
	}
	return elements, -1, nil
}

// await blocks until one of the keys holds a list, or answers as a timeout would where it may not.
func await(ctx *command.Context, keys [][]byte, timeout time.Duration) error {
	if !ctx.MayBlock || !ctx.Spec.Flags.Has(command.Blocking) {
		ctx.Reply.NullArray()
		return nil
	}
	return ctx.Block(command.Await{Keys: keys, Kind: keyspace.List, Timeout: timeout})
}

func pop(end list.End) command.Handler {
	return func(ctx *command.Context) (err error) {
		count, many := int64(1), len(ctx.Args) > 2
		if len(ctx.Args) > 3 {
			return command.ErrArity(ctx.Spec.Name)
		}
		if many {
			if count, err = command.IntAtLeast(ctx.Args[2], 0, command.ErrNotPositive); err != nil {
				return err
			}
		}
		elements, found, err := open(ctx, ctx.Args[1])
		switch {
		case err != nil:
			return err
		case !found && many:
			ctx.Reply.NullArray()
			return nil
		case !found:
			ctx.Reply.Null()
			return nil
		case many:
			count = min(count, int64(elements.Len()))
			ctx.Reply.Array(int(count))
		}
		if count > 0 {
			take(ctx, ctx.Args[1], &elements, end, int(count))
		}
		return nil
	}
}

func blockingPop(end list.End) command.Handler {
	name := popName(end)
	return func(ctx *command.Context) error {
		last := len(ctx.Args) - 1
		timeout, err := ctx.TimeoutSeconds(ctx.Args[last])
		if err != nil {
			return err
		}
		keys := ctx.Args[1:last]
		elements, index, err := openFirst(ctx, keys)
		if err != nil {
			return err
		}
		if index < 0 {
			return await(ctx, keys, timeout)
		}
		ctx.Reply.Array(2)
		ctx.Reply.Bulk(keys[index])
		take(ctx, keys[index], &elements, end, 1)
		ctx.Replicate(name, keys[index])
		return nil
	}
}

func multiPop(ctx *command.Context) error {
	request, err := arguments.ParseMultiPop(ctx.Args[1:], "left", "right")
	if err != nil {
		return err
	}
	return popFirst(ctx, request, 0)
}

func blockingMultiPop(ctx *command.Context) error {
	request, err := arguments.ParseMultiPop(ctx.Args[2:], "left", "right")
	if err != nil {
		return err
	}
	timeout, err := ctx.TimeoutSeconds(ctx.Args[1])
	if err != nil {
		return err
	}
	return popFirst(ctx, request, timeout)
}

func popFirst(ctx *command.Context, request arguments.MultiPop, timeout time.Duration) error {
	elements, index, err := openFirst(ctx, request.Keys)
	if err != nil {
		return err
	}
	if index < 0 {
		return await(ctx, request.Keys, timeout)
	}
	key, end, count := request.Keys[index], list.End(request.FromBack), min(request.Count, elements.Len())
	ctx.Reply.Array(2)
	ctx.Reply.Bulk(key)
	ctx.Reply.Array(count)
	take(ctx, key, &elements, end, count)
	ctx.Replicate(popName(end), key, strconv.AppendInt(nil, int64(count), 10))
	return nil
}

func parseEnds(args [][]byte) (from, to list.End, err error) {
	fromTail, err := arguments.Either(args[0], "left", "right")
	if err != nil {
		return from, to, err
	}
	toTail, err := arguments.Either(args[1], "left", "right")
	return list.End(fromTail), list.End(toTail), err
}

func move(ctx *command.Context) error {
	from, to, err := parseEnds(ctx.Args[3:])
	if err == nil {
		_, err = carry(ctx, from, to)
	}
	return err
}

func rotate(ctx *command.Context) error {
	_, err := carry(ctx, list.Tail, list.Head)
	return err
}

func blockingMove(ctx *command.Context) error {
	from, to, err := parseEnds(ctx.Args[3:])
	if err != nil {
		return err
	}
	return carryOrAwait(ctx, from, to, "LMOVE")
}

func blockingRotate(ctx *command.Context) error {
	return carryOrAwait(ctx, list.Tail, list.Head, "RPOPLPUSH")
}

// carryOrAwait replicates as the command of that name, which takes the same arguments but the last.
func carryOrAwait(ctx *command.Context, from, to list.End, name string) error {
	last := len(ctx.Args) - 1
	timeout, err := ctx.TimeoutSeconds(ctx.Args[last])
	if err != nil {
		return err
	}
	if source := ctx.DB.Peek(ctx.Args[1]); !source.Exists() && ctx.MayBlock {
		return await(ctx, ctx.Args[1:2], timeout)
	}
	carried, err := carry(ctx, from, to)
	if carried {
		ctx.Replicate(append([][]byte{[]byte(name)}, ctx.Args[1:last]...)...)
	}
	return err
}

// carry moves an element from the first key's list to the second's, and answers with it.
func carry(ctx *command.Context, from, to list.End) (carried bool, err error) {
	sourceKey, targetKey := ctx.Args[1], ctx.Args[2]
	source, found, err := open(ctx, sourceKey)
	if !found {
		if err == nil {
			ctx.Reply.Null()
		}
		return false, err
	}
	cursor := list.SeekEnd(source.Value(), from)
	element := cursor.Element()
	if bytes.Equal(sourceKey, targetKey) {
		element.Bytes = bytes.Clone(element.Bytes)
		source.Drop(from, 1)
		source.Push(to, element)
		writeElement(ctx.Reply, element)
	} else {
		target, found, err := open(ctx, targetKey)
		if err != nil {
			return false, err
		}
		if !found {
			target = list.Create(ctx.DB, targetKey, ctx.Settings)
		}
		target.Push(to, element)
		writeElement(ctx.Reply, element)
		source.Drop(from, 1)
	}
	ctx.Changed(config.EventList, byEnd(to, "lpush", "rpush"), targetKey)
	family().Removed(ctx, byEnd(from, "lpop", "rpop"), sourceKey, 1, source.Len())
	return true, nil
}
