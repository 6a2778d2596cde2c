package scripting

import (
	"slices"
	"strings"
	"time"

	lua "github.com/yuin/gopher-lua"

	"baton/internal/command"
	"baton/internal/scripting/sandbox"
)

// loadTimeout bounds the run in which a library registers its functions.
const loadTimeout = 500 * time.Millisecond

func newFunctionInterpreter(engine *Engine) *interpreter {
	in := newInterpreter(engine)
	machine := in.machine
	machine.Install("redis", in.withRunConstants(machine.Table(in.runAPI())))
	loadAPI := in.withConstants(machine.Table(sandbox.Functions{"log": in.log, "register_function": in.register}))
	in.loadGlobals = machine.Strict(machine.Record("redis", machine.ReadOnly(machine.Strict(loadAPI))))
	return in
}

// load runs a library's code, which fills in its functions.
func (in *interpreter) load(library *library, code string, timed bool) error {
	machine := in.machine
	compiled, err := machine.Compile(code, "user_function")
	if err != nil {
		return command.Errorf("ERR Error compiling function: %v", err)
	}
	in.loading = library
	machine.ShowGlobals(in.loadGlobals)
	defer func() {
		in.loading = nil
		machine.ShowGlobals(machine.Globals)
	}()
	if timed {
		defer interruptAfter(machine, loadTimeout, "ERR FUNCTION LOAD timeout")()
	}
	if _, failure := machine.Run(compiled); failure != nil {
		return command.Error("ERR Error registering functions: " + failureText(failure))
	}
	if len(library.functions) == 0 {
		return command.Error("ERR No functions registered")
	}
	return nil
}

// interruptAfter returns a function that leaves the machine free of the interrupt, now and later.
func interruptAfter(machine *sandbox.Machine, timeout time.Duration, reason string) (cancel func()) {
	fired := make(chan struct{})
	timer := time.AfterFunc(timeout, func() {
		machine.Interrupt(reason)
		close(fired)
	})
	return func() {
		if !timer.Stop() {
			<-fired
			machine.ClearInterrupt()
		}
	}
}

// register is redis.register_function.
func (in *interpreter) register(call sandbox.Call) int {
	if in.loading == nil {
		return raise(call, "ERR redis.register_function can only be called on FUNCTION LOAD command")
	}
	var added *function
	switch call.GetTop() {
	case 1:
		added = namedRegistration(call)
	case 2:
		added = positionalRegistration(call)
	default:
		return raise(call, "ERR wrong number of arguments to redis.register_function")
	}
	if !isValidName(added.name) {
		return raise(call, "ERR "+invalidName)
	}
	if slices.ContainsFunc(in.loading.functions, func(known *function) bool { return known.name == added.name }) {
		return raise(call, "ERR Function already exists in the library")
	}
	in.loading.functions = append(in.loading.functions, added)
	return 0
}

func positionalRegistration(call sandbox.Call) *function {
	name, ok := sandbox.ToString(call.Get(1))
	if !ok {
		raise(call, "ERR first argument to redis.register_function must be a string")
	}
	code, ok := call.Get(2).(*lua.LFunction)
	if !ok {
		raise(call, "ERR second argument to redis.register_function must be a function")
	}
	return &function{script: script{name: name, code: code}}
}

func namedRegistration(call sandbox.Call) *function {
	table, ok := call.Get(1).(*lua.LTable)
	if !ok {
		raise(call, "ERR calling redis.register_function with a single argument is only applicable to Lua table (representing named arguments).")
	}
	added, named := &function{}, false
	for key, value := range sandbox.Pairs(table) {
		option, ok := sandbox.ToString(key)
		if !ok {
			raise(call, "ERR named argument key given to redis.register_function is not a string")
		}
		text, isText := sandbox.ToString(value)
		require := func(valid bool, subject, rule string) {
			if !valid {
				raise(call, "ERR "+subject+" redis.register_function must be "+rule)
			}
		}
		switch strings.ToLower(option) {
		case "function_name":
			require(isText, "function_name argument given to", "a string")
			added.name, named = text, true
		case "description":
			require(isText, "description argument given to", "a string")
			added.description = &text
		case "callback":
			added.code, ok = value.(*lua.LFunction)
			require(ok, "callback argument given to", "a function")
		case "flags":
			names, ok := value.(*lua.LTable)
			require(ok, "flags argument to", "a table representing function flags")
			added.flags = registeredFlags(call, names)
		default:
			raise(call, "ERR unknown argument given to redis.register_function")
		}
	}
	if !named {
		raise(call, "ERR redis.register_function must get a function name argument")
	}
	if added.code == nil {
		raise(call, "ERR redis.register_function must get a callback argument")
	}
	return added
}

func registeredFlags(call sandbox.Call, names *lua.LTable) Flags {
	var flags Flags
	for i := 1; sandbox.At(names, i) != lua.LNil; i++ {
		name, _ := sandbox.ToString(sandbox.At(names, i))
		flag, known := flagNamed(strings.ToLower(name))
		if !known {
			raise(call, "ERR unknown flag given")
		}
		flags |= flag
	}
	return flags
}
