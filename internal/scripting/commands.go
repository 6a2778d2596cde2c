package scripting

import "baton/internal/command"

// Commands returns the scripting commands, bound to this engine.
func (e *Engine) Commands() []command.Spec {
	const (
		noScript = command.NoScript
		write    = command.NoScript | command.Write
		busy     = command.NoScript | command.AllowBusy
	)
	return []command.Spec{
		runner("eval", e.eval, "Runs a Lua script."),
		runner("evalsha", e.evalSHA, "Runs a cached script, named by its SHA-1."),
		runner("fcall", e.fcall, "Runs a function from a library."),
		reader("eval_ro", e.eval, "Runs a Lua script that may not write."),
		reader("evalsha_ro", e.evalSHA, "Runs a cached script that may not write."),
		reader("fcall_ro", e.fcall, "Runs a function that is declared no-writes."),
		{Name: "script", Arity: -2, Summary: "Manages cached scripts.", Subcommands: []command.Spec{
			subcommand("debug", 3, noScript, scriptDebug, "Refuses YES and SYNC: there is no Lua debugger."),
			subcommand("exists", -3, noScript, e.scriptExists, "Tells which of the SHA-1s name a cached script."),
			subcommand("flush", -2, noScript, e.scriptFlush, "Empties the script cache."),
			subcommand("kill", 2, busy, e.killer(busyScript), "Stops the running script, unless it has written."),
			subcommand("load", 3, noScript|command.Stale, e.scriptLoad, "Caches a script and returns its SHA-1."),
		}},
		{Name: "function", Arity: -2, Summary: "Manages function libraries.", Subcommands: []command.Spec{
			subcommand("delete", 3, write, e.functionDelete, "Removes a library with its functions."),
			subcommand("dump", 2, noScript, e.functionDump, "Returns all libraries as one payload."),
			subcommand("flush", -2, write, e.functionFlush, "Removes all libraries."),
			subcommand("kill", 2, busy, e.killer(busyFunction), "Stops the running function, unless it has written."),
			subcommand("list", -2, noScript, e.functionList, "Describes the libraries and their functions."),
			subcommand("load", -3, write|command.DenyOOM, e.functionLoad, "Adds or replaces a library."),
			subcommand("restore", -3, write|command.DenyOOM, e.functionRestore, "Loads the libraries in a payload."),
			subcommand("stats", 2, busy, e.functionStats, "Shows the running function, and counts libraries and functions."),
		}},
	}
}

func runner(name string, handler command.Handler, summary string) command.Spec {
	const flags = command.NoScript | command.Stale | command.SkipMonitor | command.NoMandatoryKeys | command.MayReplicate
	spec := subcommand(name, -3, flags, handler, summary)
	spec.Keys = []command.KeySpec{command.CountedKeys(2, command.RW|command.Access|command.Update)}
	return spec
}

func reader(name string, handler command.Handler, summary string) command.Spec {
	spec := runner(name, handler, summary)
	spec.Flags = spec.Flags&^command.MayReplicate | command.ReadOnly
	spec.Keys[0].Use = command.RO | command.Access
	return spec
}

func subcommand(name string, arity int, flags command.Flags, handler command.Handler, summary string) command.Spec {
	return command.Spec{Name: name, Arity: arity, Flags: flags, Categories: command.InScripting, Handler: handler, Summary: summary}
}

// isFlushMode accepts what may follow FLUSH. The collector frees the memory in either mode.
func isFlushMode(args [][]byte) bool {
	return len(args) == 0 || (len(args) == 1 && (command.Is(args[0], "sync") || command.Is(args[0], "async")))
}
