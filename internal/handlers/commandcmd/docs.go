package commandcmd

import (
	"slices"
	"strings"

	"baton/internal/command"
	"baton/internal/resp"
)

func (c catalog) docs(ctx *command.Context) error {
	specs := slices.DeleteFunc(c.requested(ctx.Args), func(spec *command.Spec) bool { return spec == nil })
	ctx.Reply.Map(len(specs))
	for _, spec := range specs {
		writeDocs(ctx.Reply, spec)
	}
	return nil
}

func writeDocs(reply *resp.Writer, spec *command.Spec) {
	reply.BulkString(spec.Name)
	mark, fields := reply.Mark(), 2
	writeText(reply, "summary", spec.Summary)
	writeText(reply, "group", Group(spec))
	if arguments := argumentsOf(spec); len(arguments) > 0 {
		fields++
		reply.BulkString("arguments")
		reply.Array(len(arguments))
		for _, each := range arguments {
			each.write(reply)
		}
	}
	if len(spec.Subcommands) > 0 {
		fields++
		reply.BulkString("subcommands")
		reply.Map(len(spec.Subcommands))
		for i := range spec.Subcommands {
			writeDocs(reply, &spec.Subcommands[i])
		}
	}
	reply.Header(mark, resp.Map, fields)
}

// Group returns the heading under which redis-cli's help lists a command.
func Group(spec *command.Spec) string {
	categories := spec.Categories
	for _, subcommand := range spec.Subcommands {
		categories |= subcommand.Categories
	}
	const sortable = command.InList | command.InSet | command.InSortedSet
	if categories&sortable == sortable {
		return "generic"
	}
	for _, name := range categories.Names() {
		switch name {
		case "keyspace":
			return "generic"
		case "sortedset":
			return "sorted-set"
		case "transaction":
			return "transactions"
		case "string", "list", "set", "hash", "bitmap", "hyperloglog", "geo", "stream", "pubsub", "connection", "scripting":
			return name
		}
	}
	return "server"
}

// argument is what redis-cli shows as a hint.
type argument struct {
	// keySpec is the index of the key specification that starts here, or -1.
	keySpec int
	// rest stands for any number of further arguments.
	rest bool
}

// argumentsOf gives as much of a command's syntax as its arity and key positions tell.
func argumentsOf(spec *command.Spec) []argument {
	if len(spec.Subcommands) > 0 {
		return nil
	}
	var arguments []argument
	for position := 1 + strings.Count(spec.Name, "|"); position < max(spec.Arity, -spec.Arity); position++ {
		arguments = append(arguments, argument{keySpec: slices.IndexFunc(spec.Keys, func(keys command.KeySpec) bool {
			return keys.First == position && keys.Keyword == "" && !keys.Counted && keys.Use&command.NotKey == 0
		})})
	}
	if spec.Arity < 0 {
		arguments = append(arguments, argument{keySpec: -1, rest: true})
	}
	return arguments
}

func (a argument) write(reply *resp.Writer) {
	name, kind, fields := "arg", "string", 2
	if a.keySpec >= 0 {
		name, kind = "key", "key"
	}
	mark := reply.Mark()
	writeText(reply, "name", name)
	writeText(reply, "type", kind)
	if a.keySpec >= 0 {
		fields++
		writeNumber(reply, "key_spec_index", a.keySpec)
	}
	if a.rest {
		fields++
		reply.BulkString("flags")
		writeFlags(reply, "", []string{"optional", "multiple"})
	}
	reply.Header(mark, resp.Map, fields)
}
