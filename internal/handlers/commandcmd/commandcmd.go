// Package commandcmd holds COMMAND, with which clients read the command table.
package commandcmd

import (
	"bytes"
	"slices"

	"baton/internal/command"
	"baton/internal/glob"
	"baton/internal/resp"
)

// catalog asks for the table on each use, because the table is made from these commands too.
type catalog struct{ table func() *command.Table }

// Commands returns COMMAND and its subcommands.
func Commands(table func() *command.Table) []command.Spec {
	c := catalog{table}
	spec := func(name string, arity int, handler command.Handler, summary string) command.Spec {
		return command.Spec{
			Name: name, Arity: arity, Flags: command.Loading | command.Stale, Categories: command.InConnection,
			Summary: summary, Handler: handler,
		}
	}
	parent := spec("command", -1, c.info, "Describes every command.")
	parent.Subcommands = []command.Spec{
		spec("count", 2, c.count, "Counts the commands."),
		spec("docs", -2, c.docs, "Gives the summaries of the named commands, or of all."),
		spec("getkeys", -3, c.getKeys, "Picks the keys out of a command's arguments."),
		spec("getkeysandflags", -3, c.getKeysAndFlags, "Picks the keys out of a command's arguments, with what it does to each."),
		spec("info", -2, c.info, "Gives the arity, flags and key positions of the named commands, or of all."),
		spec("list", -2, c.list, "Lists command names, all or by ACL category or pattern."),
	}
	return []command.Spec{parent}
}

func (c catalog) count(ctx *command.Context) error {
	ctx.Reply.Count(len(c.table().Commands()))
	return nil
}

// requested returns the commands named after the subcommand, with nil for an unknown one; or all.
func (c catalog) requested(args [][]byte) []*command.Spec {
	if len(args) <= 2 {
		return slices.Clone(c.table().Commands())
	}
	var specs []*command.Spec
	for _, name := range args[2:] {
		specs = append(specs, c.table().Named(name))
	}
	return specs
}

func (c catalog) list(ctx *command.Context) error {
	wanted := func(*command.Spec) bool { return true }
	for args := ctx.Args[2:]; len(args) > 0; args = args[3:] {
		if len(args) != 3 || !command.Is(args[0], "filterby") {
			return command.ErrSyntax
		}
		switch text := bytes.ToLower(args[2]); {
		case command.Is(args[1], "module"):
			wanted = func(*command.Spec) bool { return false }
		case command.Is(args[1], "aclcat"):
			wanted = func(spec *command.Spec) bool { return slices.Contains(spec.Categories.Names(), string(text)) }
		case command.Is(args[1], "pattern"):
			wanted = func(spec *command.Spec) bool { return glob.Match(text, spec.Name) }
		default:
			return command.ErrSyntax
		}
	}
	var names []string
	for _, spec := range c.table().All() {
		if wanted(spec) {
			names = append(names, spec.Name)
		}
	}
	ctx.Reply.BulkStrings(names...)
	return nil
}

func (c catalog) getKeys(ctx *command.Context) error {
	return c.replyKeys(ctx, func(key []byte, _ command.KeyUse) { ctx.Reply.Bulk(key) })
}

func (c catalog) getKeysAndFlags(ctx *command.Context) error {
	return c.replyKeys(ctx, func(key []byte, use command.KeyUse) {
		ctx.Reply.Array(2)
		ctx.Reply.Bulk(key)
		writeFlags(ctx.Reply, "", use.Names())
	})
}

func (c catalog) replyKeys(ctx *command.Context, write func([]byte, command.KeyUse)) error {
	args := ctx.Args[2:]
	spec, arityErr := c.table().Find(args)
	switch {
	case spec == nil:
		return command.Error("ERR Invalid command specified")
	case !takesKeys(spec):
		return command.Error("ERR The command has no key arguments")
	case arityErr != nil:
		return command.Error("ERR Invalid number of arguments specified for command")
	}
	keys, _ := spec.KeysIn(args)
	if len(keys) == 0 && !spec.Flags.Has(command.NoMandatoryKeys) {
		return command.Error("ERR Invalid arguments specified for command")
	}
	ctx.Reply.Array(len(keys))
	for _, key := range keys {
		write(args[key.Index], key.Use)
	}
	return nil
}

func takesKeys(spec *command.Spec) bool {
	return spec.FindKeys != nil ||
		slices.ContainsFunc(spec.Keys, func(keys command.KeySpec) bool { return keys.Use&command.NotKey == 0 })
}

func writeFlags(reply *resp.Writer, prefix string, names []string) {
	reply.Set(len(names))
	for _, name := range names {
		reply.Status(prefix + name)
	}
}

func writeText(reply *resp.Writer, field, text string) {
	reply.BulkString(field)
	reply.BulkString(text)
}

func writeNumber(reply *resp.Writer, field string, number int) {
	reply.BulkString(field)
	reply.Count(number)
}
