package commandcmd

import (
	"strings"

	"baton/internal/command"
	"baton/internal/resp"
)

func (c catalog) info(ctx *command.Context) error {
	specs := c.requested(ctx.Args)
	ctx.Reply.Array(len(specs))
	for _, spec := range specs {
		if spec == nil {
			ctx.Reply.Null()
		} else {
			writeInfo(ctx.Reply, spec)
		}
	}
	return nil
}

func writeInfo(reply *resp.Writer, spec *command.Spec) {
	first, last, step, movable := spec.KeyRange()
	flags := spec.Flags.Names()
	if movable {
		flags = append(flags, "movablekeys")
	}
	reply.Array(10)
	reply.BulkString(spec.Name)
	reply.Count(spec.Arity)
	writeFlags(reply, "", flags)
	reply.Count(first)
	reply.Count(last)
	reply.Count(step)
	writeFlags(reply, "@", spec.Categories.Names())
	reply.Set(0) // tips for proxies
	reply.Set(len(spec.Keys))
	for _, keys := range spec.Keys {
		reply.Map(3)
		reply.BulkString("flags")
		writeFlags(reply, "", keys.Use.Names())
		writeBeginSearch(reply, keys)
		writeFindKeys(reply, keys)
	}
	if len(spec.Subcommands) == 0 {
		reply.Set(0)
		return
	}
	reply.Array(len(spec.Subcommands))
	for i := range spec.Subcommands {
		writeInfo(reply, &spec.Subcommands[i])
	}
}

// openStep begins one of a key specification's two steps. Its fields follow.
func openStep(reply *resp.Writer, step, kind string, fields int) {
	reply.BulkString(step)
	reply.Map(2)
	writeText(reply, "type", kind)
	reply.BulkString("spec")
	reply.Map(fields)
}

// isUnknown is true of a key specification with no position, whose keys only FindKeys can find.
func isUnknown(keys command.KeySpec) bool { return keys.First == 0 }

func writeBeginSearch(reply *resp.Writer, keys command.KeySpec) {
	const step = "begin_search"
	switch {
	case isUnknown(keys):
		openStep(reply, step, "unknown", 0)
	case keys.Keyword != "":
		openStep(reply, step, "keyword", 2)
		writeText(reply, "keyword", strings.ToUpper(keys.Keyword))
		writeNumber(reply, "startfrom", keys.First)
	default:
		openStep(reply, step, "index", 1)
		writeNumber(reply, "index", keys.First)
	}
}

func writeFindKeys(reply *resp.Writer, keys command.KeySpec) {
	const step = "find_keys"
	switch {
	case isUnknown(keys):
		openStep(reply, step, "unknown", 0)
	case keys.Counted:
		openStep(reply, step, "keynum", 3)
		writeNumber(reply, "keynumidx", 0)
		writeNumber(reply, "firstkey", 1)
		writeNumber(reply, "keystep", keys.Step)
	default:
		last, limit := keys.Last, 0
		if keys.Half {
			last, limit = -1, 2
		}
		openStep(reply, step, "range", 3)
		writeNumber(reply, "lastkey", last)
		writeNumber(reply, "keystep", keys.Step)
		writeNumber(reply, "limit", limit)
	}
}
