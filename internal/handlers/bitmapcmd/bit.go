package bitmapcmd

import (
	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/handlers/stringcmd"
	"baton/internal/keyspace"
	"baton/internal/resp"
)

// parseOffset parses an offset that counts in steps of stepBits, and returns it in bits.
func parseOffset(ctx *command.Context, arg []byte, stepBits int64) (int64, error) {
	steps, ok := resp.ParseInt(arg)
	if lastBit := stringcmd.MaxBytes(ctx)*8 - 1; !ok || steps < 0 || steps > lastBit/stepBits {
		return 0, command.Error("ERR bit offset is not an integer or out of range")
	}
	return steps * stepBits, nil
}

// bitAt returns 0 or 1. Bits beyond the end are 0.
func bitAt(bitmap []byte, offset int64) byte {
	if offset/8 >= int64(len(bitmap)) {
		return 0
	}
	return bitmap[offset/8] >> (7 - offset%8) & 1
}

func putBit(bitmap []byte, offset int64, bit byte) {
	shift := 7 - offset%8
	bitmap[offset/8] = bitmap[offset/8]&^(1<<shift) | bit<<shift
}

// editBits returns the command's string, extended to hold lastBit, and whether it had to grow.
func editBits(ctx *command.Context, lastBit int64) (bitmap []byte, grew bool, err error) {
	entry, err := ctx.Edit(ctx.Args[1], keyspace.String)
	if err != nil {
		return nil, false, err
	}
	length := int(lastBit/8) + 1
	grew = length > len(stringcmd.Contents(&entry))
	return stringcmd.Extend(ctx, ctx.Args[1], &entry, length), grew, nil
}

func getBit(ctx *command.Context) error {
	offset, err := parseOffset(ctx, ctx.Args[2], 1)
	if err != nil {
		return err
	}
	entry, err := ctx.Read(ctx.Args[1], keyspace.String)
	if err == nil {
		ctx.Reply.Int(int64(bitAt(stringcmd.Contents(&entry), offset)))
	}
	return err
}

func setBit(ctx *command.Context) error {
	offset, err := parseOffset(ctx, ctx.Args[2], 1)
	if err != nil {
		return err
	}
	bit, ok := resp.ParseInt(ctx.Args[3])
	if !ok || bit&^1 != 0 {
		return command.Error("ERR bit is not an integer or out of range")
	}
	bitmap, grew, err := editBits(ctx, offset)
	if err != nil {
		return err
	}
	old := int64(bitAt(bitmap, offset))
	if grew || old != bit {
		putBit(bitmap, offset, byte(bit))
		ctx.Changed(config.EventString, "setbit", ctx.Args[1])
	}
	ctx.Reply.Int(old)
	return nil
}
