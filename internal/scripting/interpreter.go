package scripting

import (
	"fmt"
	"time"

	lua "github.com/yuin/gopher-lua"

	"baton/internal/command"
	"baton/internal/scripting/bit"
	"baton/internal/scripting/cjson"
	"baton/internal/scripting/cmsgpack"
	"baton/internal/scripting/luastruct"
	"baton/internal/scripting/sandbox"
)

// maxStringBytes bounds each string that a script builds, and its reply.
const maxStringBytes = 512 << 20

// interpreter is a Lua machine with the redis library. Scripts share one, and functions another.
type interpreter struct {
	engine  *Engine
	machine *sandbox.Machine
	options CallOptions
	// Each command's arguments are laid out in argumentBytes.
	arguments     [][]byte
	argumentBytes []byte

	// loadGlobals is all that a library sees while it loads, and loading is that library.
	loadGlobals *lua.LTable
	loading     *library
}

func newInterpreter(engine *Engine) *interpreter {
	machine := sandbox.New(maxStringBytes)
	machine.Install("bit", bit.Library(machine))
	machine.Install("cjson", cjson.Library(machine))
	machine.Install("cmsgpack", cmsgpack.Library(machine))
	machine.Install("struct", luastruct.Library(machine))
	return &interpreter{engine: engine, machine: machine}
}

func newEvalInterpreter(engine *Engine) *interpreter {
	in := newInterpreter(engine)
	api := in.runAPI()
	// Scripts always replicate as their effects, and these two only act under a debugger.
	api["replicate_commands"] = func(call sandbox.Call) int { return call.Return(lua.LTrue) }
	api["breakpoint"] = func(call sandbox.Call) int { return call.Return(lua.LFalse) }
	api["debug"] = func(sandbox.Call) int { return 0 }
	in.machine.Install("redis", in.withRunConstants(in.machine.Table(api)))
	return in
}

func (in *interpreter) runScript(ctx *command.Context, script *script, keys, values [][]byte) error {
	in.machine.Globals.RawSetString("KEYS", in.list(keys))
	in.machine.Globals.RawSetString("ARGV", in.list(values))
	return in.run(ctx, script, run{busy: busyScript})
}

func (in *interpreter) runFunction(ctx *command.Context, function *script, keys, values [][]byte) error {
	return in.run(ctx, function, run{busy: busyFunction, started: time.Now()}, in.list(keys), in.list(values))
}

func (in *interpreter) list(items [][]byte) *lua.LTable {
	table := in.machine.NewTable(len(items), 0)
	for i, item := range items {
		table.RawSetInt(i+1, lua.LString(item))
	}
	return table
}

func (in *interpreter) run(ctx *command.Context, script *script, state run, args ...lua.LValue) error {
	engine := in.engine
	if err := engine.host.Begin(ctx, script.flags|commandFlags(ctx.Spec)); err != nil {
		return err
	}
	defer engine.host.End()
	state.machine, state.name, state.request = in.machine, script.name, ctx.Args
	engine.running.begin(state)
	defer engine.running.end()

	in.options = CallOptions{}
	result, failure := in.machine.Run(script.code, args...)
	if failure != nil {
		return failureReply(failure, script.name)
	}
	return writeResult(ctx.Reply, result, in.options.RESP3)
}

func failureReply(failure *sandbox.Failure, name string) error {
	text := failureText(failure)
	if failure.Source != "" {
		text += fmt.Sprintf(" script: %s, on %s:%d.", name, failure.Source, failure.Line)
	}
	return errorReply(failure.Value, text)
}

// failureText returns what a script raised, with an error code in front.
func failureText(failure *sandbox.Failure) string {
	table, isTable := failure.Value.(*lua.LTable)
	if !isTable {
		return "ERR " + sandbox.Describe(failure.Value)
	}
	if text, ok := sandbox.ToString(table.RawGetString("err")); ok {
		return text
	}
	return "ERR unknown error"
}

// errorReply returns text as a CallError if value is the error table of a command.
func errorReply(value lua.LValue, text string) error {
	if table, ok := value.(*lua.LTable); ok && table.RawGetString(countedField) == lua.LTrue {
		return CallError(text)
	}
	return command.Error(text)
}
