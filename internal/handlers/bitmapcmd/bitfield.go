package bitmapcmd

import (
	"bytes"

	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/handlers/stringcmd"
	"baton/internal/keyspace"
	"baton/internal/resp"
)

// verb is one of BITFIELD's subcommands.
type verb uint8

const (
	unknownVerb verb = iota
	getField
	setField
	addToField
	chooseOverflow
)

// nextVerb returns the subcommand that args begin with and how many words it has, its name included.
func nextVerb(args [][]byte) (next verb, words int) {
	switch {
	case command.Is(args[0], "get"):
		next, words = getField, 3
	case command.Is(args[0], "set"):
		next, words = setField, 4
	case command.Is(args[0], "incrby"):
		next, words = addToField, 4
	case command.Is(args[0], "overflow"):
		next, words = chooseOverflow, 2
	}
	if words > len(args) {
		return unknownVerb, 0
	}
	return next, words
}

// findBitFieldKey tells access control that BITFIELD with nothing but GET only reads.
func findBitFieldKey(args [][]byte) []command.KeyAt {
	for args = args[2:]; len(args) > 0; {
		next, words := nextVerb(args)
		if next != getField && next != chooseOverflow {
			return []command.KeyAt{{Index: 1, Use: updates}}
		}
		args = args[words:]
	}
	return []command.KeyAt{{Index: 1, Use: reads}}
}

type operation struct {
	verb    verb
	field   field
	operand int64
	policy  overflow
}

func parseOperations(ctx *command.Context) (operations []operation, err error) {
	policy := wrap
	for args := ctx.Args[2:]; len(args) > 0 && err == nil; {
		next, words := nextVerb(args)
		switch next {
		case unknownVerb:
			err = command.ErrSyntax
		case chooseOverflow:
			policy, err = parseOverflow(args[1])
		default:
			parsed := operation{verb: next, policy: policy}
			if parsed.field, err = parseField(ctx, args[1], args[2]); err == nil && next != getField {
				parsed.operand, err = command.Int(args[3])
			}
			operations = append(operations, parsed)
		}
		args = args[words:]
	}
	return operations, err
}

func parseOverflow(arg []byte) (overflow, error) {
	switch {
	case command.Is(arg, "wrap"):
		return wrap, nil
	case command.Is(arg, "sat"):
		return saturate, nil
	case command.Is(arg, "fail"):
		return fail, nil
	}
	return wrap, command.Error("ERR Invalid OVERFLOW type specified")
}

func parseField(ctx *command.Context, typeArg, offsetArg []byte) (parsed field, err error) {
	maxWidth := int64(0)
	if parsed.signed = bytes.HasPrefix(typeArg, []byte("i")); parsed.signed {
		maxWidth = wordBits
	} else if bytes.HasPrefix(typeArg, []byte("u")) {
		maxWidth = wordBits - 1
	}
	if maxWidth > 0 {
		parsed.width, _ = resp.ParseInt(typeArg[1:])
	}
	if parsed.width < 1 || parsed.width > maxWidth {
		return parsed, command.Error("ERR Invalid bitfield type. Use something like i16 u8. Note that u64 is not supported but i64 is.")
	}
	stepBits := int64(1)
	offsetArg, inFields := bytes.CutPrefix(offsetArg, []byte("#"))
	if inFields {
		stepBits = parsed.width
	}
	parsed.offset, err = parseOffset(ctx, offsetArg, stepBits)
	return parsed, err
}

// openBits returns the string that the operations work on, extended to hold all that they write.
func openBits(ctx *command.Context, operations []operation) (bitmap []byte, grew bool, err error) {
	lastWritten := int64(-1)
	for _, each := range operations {
		if each.verb != getField {
			lastWritten = max(lastWritten, each.field.offset+each.field.width-1)
		}
	}
	switch {
	case lastWritten < 0:
		entry, err := ctx.Read(ctx.Args[1], keyspace.String)
		return stringcmd.Contents(&entry), false, err
	case ctx.Spec.Flags.Has(command.ReadOnly):
		return nil, false, command.Error("ERR BITFIELD_RO only supports the GET subcommand")
	}
	return editBits(ctx, lastWritten)
}

func bitField(ctx *command.Context) error {
	operations, err := parseOperations(ctx)
	if err != nil {
		return err
	}
	bitmap, grew, err := openBits(ctx, operations)
	if err != nil {
		return err
	}
	ctx.Reply.Array(len(operations))
	changed := false
	for _, each := range operations {
		old := each.field.read(bitmap)
		answer, value, fits := each.apply(old)
		if !fits {
			ctx.Reply.Null()
			continue
		}
		ctx.Reply.Int(answer)
		if each.verb != getField && (grew || value != old) {
			each.field.write(bitmap, value)
			changed = true
		}
	}
	if changed {
		ctx.Changed(config.EventString, "setbit", ctx.Args[1])
	} else if grew {
		// Every write overflowed, so there is no event; but replicas must grow their string too.
		ctx.Changes++
		ctx.Host.KeyChanged(ctx.DB, ctx.Args[1])
	}
	return nil
}

// apply returns the reply and the field's new value, unless that overflows.
func (o operation) apply(old int64) (answer, value int64, fits bool) {
	switch o.verb {
	case setField:
		value, fits = o.field.assign(o.operand, o.policy)
		return old, value, fits
	case addToField:
		value, fits = o.field.add(old, o.operand, o.policy)
		return value, value, fits
	}
	return old, old, true
}
