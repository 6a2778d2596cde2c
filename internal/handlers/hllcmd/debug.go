package hllcmd

import (
	"baton/internal/command"
	"baton/internal/handlers/stringcmd"
	"baton/internal/keyspace"
	"baton/internal/values/hyperloglog"
)

func (e *editor) pfDebug(ctx *command.Context) error {
	subcommand := ctx.Args[1]
	entry := ctx.DB.Edit(ctx.Args[2])
	if !entry.Exists() {
		return command.Error("ERR The specified key does not exist")
	}
	sketch, err := e.open(&entry)
	switch {
	case err != nil:
		return err
	case command.Is(subcommand, "getreg"):
		return replyRegisters(ctx, &entry, sketch)
	case command.Is(subcommand, "decode"):
		return replyRuns(ctx, sketch)
	case command.Is(subcommand, "todense"):
		converted, err := makeDense(ctx, &entry, sketch)
		if err != nil {
			return err
		}
		ctx.Reply.Flag(converted)
	case !command.Is(subcommand, "encoding"):
		return command.Errorf("ERR Unknown PFDEBUG subcommand '%s'", subcommand)
	case sketch.IsDense():
		ctx.Reply.Status("dense")
	default:
		ctx.Reply.Status("sparse")
	}
	return nil
}

func makeDense(ctx *command.Context, entry *keyspace.Entry, sketch hyperloglog.Sketch) (converted bool, err error) {
	if sketch.IsDense() {
		return false, nil
	}
	if sketch.MakeDense() != nil {
		return false, errCorrupt
	}
	entry.SetValue(stringcmd.EditedValue(sketch))
	changedQuietly(ctx, ctx.Args[2])
	return true, nil
}

func replyRegisters(ctx *command.Context, entry *keyspace.Entry, sketch hyperloglog.Sketch) error {
	var registers hyperloglog.Registers
	if registers.Merge(sketch) != nil {
		return errCorrupt
	}
	if _, err := makeDense(ctx, entry, sketch); err != nil {
		return err
	}
	ctx.Reply.Array(len(registers))
	for _, value := range &registers {
		ctx.Reply.Int(int64(value))
	}
	return nil
}

func replyRuns(ctx *command.Context, sketch hyperloglog.Sketch) error {
	if sketch.IsDense() {
		return command.Error("ERR HLL encoding is not sparse")
	}
	text, err := sketch.DescribeRuns()
	if err != nil {
		return errCorrupt
	}
	ctx.Reply.Bulk(text)
	return nil
}

func pfSelfTest(ctx *command.Context) error {
	if err := hyperloglog.SelfTest(ctx.Settings.HLLSparseMaxBytes); err != nil {
		return command.Errorf("TESTFAILED %v", err)
	}
	ctx.Reply.OK()
	return nil
}
