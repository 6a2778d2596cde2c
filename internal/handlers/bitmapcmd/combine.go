package bitmapcmd

import (
	"crypto/subtle"
	"encoding/binary"

	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/handlers/stringcmd"
	"baton/internal/keyspace"
)

func bitOp(ctx *command.Context) error {
	operator, target, sourceKeys := ctx.Args[1], ctx.Args[2], ctx.Args[3:]
	var combine func(result, source []byte)
	switch {
	case command.Is(operator, "and"):
		combine = and
	case command.Is(operator, "or"):
		combine = or
	case command.Is(operator, "xor"):
		combine = func(result, source []byte) { subtle.XORBytes(result, result, source) }
	case !command.Is(operator, "not"):
		return command.ErrSyntax
	case len(sourceKeys) > 1:
		return command.Error("ERR BITOP NOT must be called with a single source key.")
	}
	sources, length := make([][]byte, len(sourceKeys)), 0
	for i, key := range sourceKeys {
		entry, err := ctx.Read(key, keyspace.String)
		if err != nil {
			return err
		}
		sources[i] = stringcmd.Contents(&entry)
		length = max(length, len(sources[i]))
	}
	ctx.Reply.Count(length)
	if length == 0 {
		ctx.Delete(target)
		return nil
	}
	result := make([]byte, length)
	copy(result, sources[0])
	if combine == nil {
		invert(result)
	}
	for _, source := range sources[1:] {
		combine(result, source)
	}
	ctx.DB.Put(target, stringcmd.EditedValue(result), keyspace.Never)
	ctx.Changed(config.EventString, "set", target)
	return nil
}

// and, or and invert work a word at a time. A source counts as padded with zeros to the result's length.

func and(result, source []byte) {
	for ; len(source) >= 8; result, source = result[8:], source[8:] {
		binary.LittleEndian.PutUint64(result, binary.LittleEndian.Uint64(result)&binary.LittleEndian.Uint64(source))
	}
	for i, eight := range source {
		result[i] &= eight
	}
	clear(result[len(source):])
}

func or(result, source []byte) {
	for ; len(source) >= 8; result, source = result[8:], source[8:] {
		binary.LittleEndian.PutUint64(result, binary.LittleEndian.Uint64(result)|binary.LittleEndian.Uint64(source))
	}
	for i, eight := range source {
		result[i] |= eight
	}
}

func invert(result []byte) {
	for ; len(result) >= 8; result = result[8:] {
		binary.LittleEndian.PutUint64(result, ^binary.LittleEndian.Uint64(result))
	}
	for i := range result {
		result[i] = ^result[i]
	}
}
