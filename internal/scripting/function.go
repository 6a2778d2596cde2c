package scripting

import (
	"bytes"
	"errors"
	"math/bits"
	"slices"
	"strings"
	"time"

	"baton/internal/command"
	"baton/internal/glob"
	"baton/internal/resp"
)

const engineName = "LUA"

func (e *Engine) fcall(ctx *command.Context) error {
	function := e.catalog.function(ctx.Args[1])
	if function == nil {
		return command.Error("ERR Function not found")
	}
	keys, values, err := splitKeys(ctx.Args)
	if errors.Is(err, command.ErrNotInteger) {
		return command.Error("ERR Bad number of keys provided")
	}
	if err != nil {
		return err
	}
	return e.functions.runFunction(ctx, &function.script, keys, values)
}

// adopt makes a changed catalog the engine's, and has the command replicated.
func (e *Engine) adopt(ctx *command.Context, changed catalog) {
	e.setCatalog(changed)
	ctx.Changes++
}

func (e *Engine) functionLoad(ctx *command.Context) error {
	last := len(ctx.Args) - 1
	for _, option := range ctx.Args[2:last] {
		if !command.Is(option, "replace") {
			return command.Errorf("ERR Unknown option given: %s", option)
		}
	}
	changed := e.catalog.clone()
	name, err := e.loadInto(changed, string(ctx.Args[last]), loadOptions{replace: last > 2, timed: !ctx.Replaying})
	if err != nil {
		return err
	}
	e.adopt(ctx, changed)
	ctx.Reply.BulkString(name)
	return nil
}

func (e *Engine) functionDelete(ctx *command.Context) error {
	name := string(ctx.Args[2])
	if e.catalog.libraries[name] == nil {
		return command.Error("ERR Library not found")
	}
	changed := e.catalog.clone()
	changed.remove(name)
	e.adopt(ctx, changed)
	ctx.Reply.OK()
	return nil
}

func tooManyArguments(ctx *command.Context) error {
	return command.Errorf("ERR unknown subcommand or wrong number of arguments for '%s'. Try FUNCTION HELP.", ctx.Args[1])
}

func (e *Engine) functionFlush(ctx *command.Context) error {
	if len(ctx.Args) > 3 {
		return tooManyArguments(ctx)
	}
	if !isFlushMode(ctx.Args[2:]) {
		return command.Error("ERR FUNCTION FLUSH only supports SYNC|ASYNC option")
	}
	e.functions = nil
	e.adopt(ctx, newCatalog())
	ctx.Reply.OK()
	return nil
}

func (e *Engine) functionDump(ctx *command.Context) error {
	payload, err := e.host.EncodeLibraries(e.Libraries())
	if err == nil {
		ctx.Reply.Bulk(payload)
	}
	return err
}

func (e *Engine) functionRestore(ctx *command.Context) error {
	changed, replace := e.catalog.clone(), false
	switch policy := ctx.Args[3:]; {
	case len(policy) > 1:
		return tooManyArguments(ctx)
	case len(policy) == 0 || command.Is(policy[0], "append"):
	case command.Is(policy[0], "replace"):
		replace = true
	case command.Is(policy[0], "flush"):
		changed = newCatalog()
	default:
		return command.Error("ERR Wrong restore policy given, value should be either FLUSH, APPEND or REPLACE.")
	}
	sources, err := e.host.DecodeLibraries(ctx.Args[2])
	if err != nil {
		return err
	}
	loaded, err := e.loadAll(sources, !ctx.Replaying)
	if err != nil {
		return err
	}
	libraries := loaded.sorted()
	for _, library := range libraries {
		if changed.libraries[library.name] != nil && !replace {
			return command.Errorf("ERR Library %s already exists", library.name)
		}
		changed.remove(library.name)
	}
	for _, library := range libraries {
		if err := changed.add(library); err != nil {
			return err
		}
	}
	e.adopt(ctx, changed)
	ctx.Reply.OK()
	return nil
}

func (e *Engine) functionList(ctx *command.Context) error {
	libraries, withCode, filtered := e.catalog.sorted(), false, false
	for args := ctx.Args[2:]; len(args) > 0; args = args[1:] {
		switch {
		case command.Is(args[0], "withcode") && !withCode:
			withCode = true
		case command.Is(args[0], "libraryname") && !filtered:
			if args, filtered = args[1:], true; len(args) == 0 {
				return command.Error("ERR library name argument was not given")
			}
			pattern := bytes.ToLower(args[0])
			libraries = slices.DeleteFunc(libraries, func(library *library) bool {
				return !glob.Match(pattern, strings.ToLower(library.name))
			})
		default:
			return command.Errorf("ERR Unknown argument %s", args[0])
		}
	}
	ctx.Reply.Array(len(libraries))
	for _, library := range libraries {
		library.describe(ctx.Reply, withCode)
	}
	return nil
}

func (l *library) describe(reply *resp.Writer, withCode bool) {
	if withCode {
		reply.Map(4)
	} else {
		reply.Map(3)
	}
	writeStrings(reply, "library_name", l.name, "engine", engineName, "functions")
	reply.Array(len(l.functions))
	for _, function := range l.functions {
		function.describe(reply)
	}
	if withCode {
		writeStrings(reply, "library_code", l.source)
	}
}

func (f *function) describe(reply *resp.Writer) {
	reply.Map(3)
	writeStrings(reply, "name", f.name, "description")
	if f.description == nil {
		reply.Null()
	} else {
		reply.BulkString(*f.description)
	}
	reply.BulkString("flags")
	reply.Set(bits.OnesCount8(uint8(f.flags)))
	for bit, name := range strings.Fields(flagNames) {
		if f.flags.Has(1 << bit) {
			reply.Status(name)
		}
	}
}

// functionStats may run beside a script. It touches nothing of the Context but Reply.
func (e *Engine) functionStats(ctx *command.Context) error {
	e.running.mutex.Lock()
	defer e.running.mutex.Unlock()
	run, reply := &e.running.run, ctx.Reply
	if run.busy == busyScript {
		return busyScript
	}
	reply.Map(2)
	reply.BulkString("running_script")
	if run.machine == nil {
		reply.Null()
	} else {
		reply.Map(3)
		writeStrings(reply, "name", run.name, "command")
		reply.Array(len(run.request))
		for _, arg := range run.request {
			reply.Bulk(arg)
		}
		reply.BulkString("duration_ms")
		reply.Int(time.Since(run.started).Milliseconds())
	}
	reply.BulkString("engines")
	reply.Map(1)
	reply.BulkString(engineName)
	reply.Map(2)
	reply.BulkString("libraries_count")
	reply.Count(len(e.catalog.libraries))
	reply.BulkString("functions_count")
	reply.Count(len(e.catalog.functions))
	return nil
}

func writeStrings(reply *resp.Writer, texts ...string) {
	for _, text := range texts {
		reply.BulkString(text)
	}
}
