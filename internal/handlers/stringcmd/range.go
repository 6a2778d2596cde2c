package stringcmd

import (
	"math"

	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/keyspace"
)

const errTooLong command.Error = "ERR string exceeds maximum allowed size (proto-max-bulk-len)"

// MaxBytes returns how long this command may make a string.
func MaxBytes(ctx *command.Context) int64 {
	const storableBytes = math.MaxUint32
	if ctx.Replaying {
		return storableBytes
	}
	return min(ctx.Settings.ProtoMaxBulkLenBytes, storableBytes)
}

// EditedValue returns text as a string that OBJECT ENCODING calls raw.
func EditedValue(text []byte) keyspace.Value {
	return keyspace.Value{Kind: keyspace.String, Form: keyspace.FormEdited, Bytes: text}
}

// Extend returns the string at key, padded with zeros to at least length bytes, to be changed in
// place. It creates a missing key. The entry must come from Context.Edit.
func Extend(ctx *command.Context, key []byte, entry *keyspace.Entry, length int) []byte {
	if !entry.Exists() {
		*entry, _ = ctx.DB.Put(key, EditedValue(nil), keyspace.Never)
	}
	if oldLength := len(entry.Bytes()); length > oldLength {
		extended := entry.Reserve(length - oldLength)[:length]
		clear(extended[oldLength:])
		entry.SetValue(EditedValue(extended))
	} else if entry.Form() != keyspace.FormEdited {
		entry.SetValue(EditedValue(entry.Bytes()))
	}
	return entry.Bytes()
}

// Span resolves two inclusive offsets, which count from the end if negative, among length positions.
// The span is empty if first is beyond last.
func Span(start, end, length int64) (first, last int64) {
	if start < 0 {
		start += length
	}
	if end < 0 {
		end += length
	}
	return max(start, 0), min(max(end, 0), length-1)
}

func strLen(ctx *command.Context) error {
	entry, err := ctx.Read(ctx.Args[1], keyspace.String)
	if err == nil {
		ctx.Reply.Count(len(Contents(&entry)))
	}
	return err
}

func getRange(ctx *command.Context) error {
	start, err := command.Int(ctx.Args[2])
	if err != nil {
		return err
	}
	end, err := command.Int(ctx.Args[3])
	if err != nil {
		return err
	}
	entry, err := ctx.Read(ctx.Args[1], keyspace.String)
	if err != nil {
		return err
	}
	text := Contents(&entry)
	if first, last := Span(start, end, int64(len(text))); first > last || (start < 0 && start > end) {
		ctx.Reply.Bulk(nil)
	} else {
		ctx.Reply.Bulk(text[first : last+1])
	}
	return nil
}

func appendBytes(ctx *command.Context) error {
	key, suffix := ctx.Args[1], ctx.Args[2]
	entry, err := ctx.Edit(key, keyspace.String)
	if err != nil {
		return err
	}
	if entry.Exists() {
		return overwrite(ctx, &entry, int64(len(entry.Bytes())), suffix, "append")
	}
	ctx.DB.Put(key, keyspace.StringValue(suffix), keyspace.Never)
	ctx.Changed(config.EventString, "append", key)
	ctx.Reply.Count(len(suffix))
	return nil
}

func setRange(ctx *command.Context) error {
	offset, err := command.Int(ctx.Args[2])
	if err != nil {
		return err
	}
	if offset < 0 {
		return command.Error("ERR offset is out of range")
	}
	entry, err := ctx.Edit(ctx.Args[1], keyspace.String)
	if err != nil {
		return err
	}
	if len(ctx.Args[3]) == 0 {
		ctx.Reply.Count(len(Contents(&entry)))
		return nil
	}
	return overwrite(ctx, &entry, offset, ctx.Args[3], "setrange")
}

func overwrite(ctx *command.Context, entry *keyspace.Entry, offset int64, part []byte, event string) error {
	if offset > MaxBytes(ctx)-int64(len(part)) {
		return errTooLong
	}
	text := Extend(ctx, ctx.Args[1], entry, int(offset)+len(part))
	copy(text[offset:], part)
	ctx.Changed(config.EventString, event, ctx.Args[1])
	ctx.Reply.Count(len(text))
	return nil
}
