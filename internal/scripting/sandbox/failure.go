package sandbox

import (
	"strings"

	lua "github.com/yuin/gopher-lua"
)

type raisedError struct{ *Failure }

func (e raisedError) Error() string { return Describe(e.Value) }

func throw(state *lua.LState) {
	failure := &Failure{Value: state.Get(-1)}
	panic(&lua.ApiError{Type: lua.ApiErrorRun, Object: failure.Value, StackTrace: "-", Cause: raisedError{failure}})
}

// Compile turns source text into a function.
func (m *Machine) Compile(source, name string) (*lua.LFunction, error) {
	return m.root.Load(strings.NewReader(source), name[1:])
}

func (c Call) where(level int) string { return c.Where(level) + " " }
