package sandbox

import (
	"fmt"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// Failure is a Lua error, once caught.
type Failure struct {
	Value lua.LValue
	// Source and Line say where Lua code was running. Source is empty if that is unknown.
	Source string
	Line   int
}

func (f *Failure) Error() string { return Describe(f.Value) }

// throw unwinds to PCall with the value on top of the stack.
func throw(state *lua.LState) {
	failure := &Failure{Value: state.Get(-1)}
	frame, inLua := frameAt(state, 0)
	if message, ok := failure.Value.(lua.LString); ok && inLua {
		failure.Value = lua.LString(frame.position() + frame.reword(strings.TrimPrefix(string(message), frame.position())))
	} else {
		frame, inLua = frameAt(state, 1)
	}
	if inLua {
		failure.Source, failure.Line = "@"+frame.proto.SourceName, frame.line()
	}
	// Without a StackTrace, PCall makes one in time quadratic in the depth.
	panic(&lua.ApiError{Type: lua.ApiErrorRun, Object: failure.Value, StackTrace: "-", Cause: failure})
}

// reword turns gopher-lua's complaint about the current instruction into Lua 5.1's.
func (f frame) reword(message string) string {
	current := f.current()
	switch starts := func(prefix string) bool { return strings.HasPrefix(message, prefix) }; {
	case starts("attempt to index"):
		if opcode := current.opcode(); opcode == lua.OP_SETTABLE || opcode == lua.OP_SETTABLEKS {
			return f.misuse("index", current.a())
		}
		return f.misuse("index", current.b())
	case starts("attempt to call"):
		return f.misuse("call", current.a())
	case starts("cannot perform"), starts("__unm undefined"):
		return f.arithmeticError()
	case starts("attempt to compare"):
		return comparisonError(f.operand(current.b()), f.operand(current.c()))
	case starts("too many recursions"):
		return strings.Replace(message, "too many recursions", "loop", 1)
	case starts("registry overflow"):
		return "stack overflow"
	}
	return message
}

func (f frame) arithmeticError() string {
	culprit := f.current().b()
	if _, ok := ToNumber(f.operand(culprit)); ok {
		culprit = f.current().c()
	}
	return f.misuse("perform arithmetic on", culprit)
}

func (f frame) misuse(action string, operand int) string {
	return misuse(action, f.variable(operand), f.operand(operand))
}

func misuse(action string, holder variable, value lua.LValue) string {
	if holder.kind == "" {
		return fmt.Sprintf("attempt to %s a %s value", action, value.Type())
	}
	return fmt.Sprintf("attempt to %s %s '%s' (a %s value)", action, holder.kind, holder.name, value.Type())
}

func comparisonError(left, right lua.LValue) string {
	if left.Type() == right.Type() {
		return fmt.Sprintf("attempt to compare two %s values", left.Type())
	}
	return fmt.Sprintf("attempt to compare %s with %s", left.Type(), right.Type())
}
