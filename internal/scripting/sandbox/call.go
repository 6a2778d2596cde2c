package sandbox

import (
	"cmp"
	"fmt"
	"math"

	lua "github.com/yuin/gopher-lua"
)

// Call is one call of a Go function from Lua. The function returns the number of its results.
// Arguments count from 1. The methods that fail do not return, whatever their signatures say.
type Call struct {
	*lua.LState
	Machine *Machine
}

// Return pushes the results.
func (c Call) Return(results ...lua.LValue) int {
	for _, result := range results {
		c.Push(result)
	}
	return len(results)
}

// ReturnString pushes one string.
func (c Call) ReturnString(text string) int { return c.Return(lua.LString(text)) }

// ReturnNumber pushes one number.
func (c Call) ReturnNumber(number float64) int { return c.Return(lua.LNumber(number)) }

// ReturnInt is ReturnNumber for an int.
func (c Call) ReturnInt(number int) int { return c.Return(lua.LNumber(number)) }

// Raise fails with a value as it is.
func (c Call) Raise(value lua.LValue) int {
	c.Error(value, 0)
	return 0
}

// Fail fails with a message, after the caller's position.
func (c Call) Fail(format string, args ...any) int {
	return c.raiseAt(1, fmt.Sprintf(format, args...))
}

// raiseAt cuts a message at the limit, or one that quotes its arguments could grow without end.
func (c Call) raiseAt(level int, message string) int {
	message = c.where(level) + message
	return c.Raise(lua.LString(message[:min(len(message), c.Machine.maxStringBytes)]))
}

// CheckInterrupt fails if the machine is interrupted. Go code that may run long calls it.
func (c Call) CheckInterrupt() {
	if c.Machine.interrupt.reason.Load() != nil || c.Machine.closing {
		c.Fail("interrupted")
	}
}

// where returns the position of the code so many calls up, if that is Lua.
func (c Call) where(level int) string {
	if frame, ok := frameAt(c.LState, level); ok {
		return frame.position()
	}
	return ""
}

// BadArgument fails with a complaint about one argument.
func (c Call) BadArgument(position int, complaint string) int {
	callee := variable{name: "?"}
	if caller, ok := frameAt(c.LState, 1); ok {
		if opcode := caller.current().opcode(); opcode == lua.OP_CALL || opcode == lua.OP_TAILCALL {
			callee = cmp.Or(caller.variable(caller.current().a()), callee)
		}
	}
	if callee.kind == "method" {
		if position--; position == 0 {
			return c.Fail("calling '%s' on bad self (%s)", callee.name, complaint)
		}
	}
	return c.Fail("bad argument #%d to '%s' (%s)", position, callee.name, complaint)
}

// Require fails with the complaint about an argument unless it is valid.
func (c Call) Require(valid bool, position int, complaint string) {
	if !valid {
		c.BadArgument(position, complaint)
	}
}

func (c Call) expected(position int, wanted string) {
	got := c.Get(position).Type().String()
	if position > c.GetTop() {
		got = "no value"
	}
	c.BadArgument(position, wanted+" expected, got "+got)
}

// Value returns an argument of any type, which must have been passed.
func (c Call) Value(position int) lua.LValue {
	c.Require(position <= c.GetTop(), position, "value expected")
	return c.Get(position)
}

// String returns an argument that is a string or a number.
func (c Call) String(position int) string {
	text, ok := ToString(c.Get(position))
	if !ok {
		c.expected(position, "string")
	}
	return text
}

// Number returns an argument that is or reads as a number.
func (c Call) Number(position int) float64 {
	number, ok := ToNumber(c.Get(position))
	if !ok {
		c.expected(position, "number")
	}
	return number
}

// Int is Number without the fraction, held within 32 bits so that sums of indexes cannot overflow.
func (c Call) Int(position int) int {
	return int(min(max(Truncate(c.Number(position)), math.MinInt32), math.MaxInt32))
}

// IntOr is Int for an argument that may be missing or nil.
func (c Call) IntOr(position, fallback int) int {
	if c.Get(position) == lua.LNil {
		return fallback
	}
	return c.Int(position)
}

func (c Call) stringOr(position int, fallback string) string {
	if c.Get(position) == lua.LNil {
		return fallback
	}
	return c.String(position)
}

// Table returns an argument for reading only: of a view, it returns the contents.
func (c Call) Table(position int) *lua.LTable {
	table, ok := c.Get(position).(*lua.LTable)
	if !ok {
		c.expected(position, "table")
	}
	return c.Machine.Contents(table)
}

// writable returns the first argument, a table that is no view.
func (c Call) writable() *lua.LTable {
	table := c.Table(1)
	if table != c.Get(1) {
		c.Raise(lua.LString(readOnlyError))
	}
	return table
}

func (c Call) function(position int) *lua.LFunction {
	function, ok := c.Get(position).(*lua.LFunction)
	if !ok {
		c.expected(position, "function")
	}
	return function
}

// Set stores a field without metamethods, and fails for a key that is nil or NaN.
func (c Call) Set(table *lua.LTable, key, value lua.LValue) {
	if number, ok := key.(lua.LNumber); ok && math.IsNaN(float64(number)) {
		c.Raise(lua.LString("table index is NaN"))
	} else if key == lua.LNil {
		c.Raise(lua.LString("table index is nil"))
	}
	table.RawSet(key, value)
}

func (c Call) checkCallable(value lua.LValue) {
	if value.Type() != lua.LTFunction && c.GetMetaField(value, "__call").Type() != lua.LTFunction {
		c.Raise(lua.LString(misuse("call", variable{}, value)))
	}
}

// apply calls a function and returns its first result.
func (c Call) apply(function lua.LValue, args ...lua.LValue) lua.LValue {
	c.CheckInterrupt()
	c.checkCallable(function)
	c.Push(function)
	c.Call(c.Return(args...), 1)
	result := c.Get(-1)
	c.Pop(1)
	return result
}
