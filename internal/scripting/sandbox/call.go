package sandbox

import (
	"fmt"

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

// Raise fails with a value as it is.
func (c Call) Raise(value lua.LValue) int {
	c.Error(value, 0)
	return 0
}

// Fail fails with a message, after the caller's position.
func (c Call) Fail(format string, args ...any) int {
	return c.Raise(lua.LString(c.where(1) + fmt.Sprintf(format, args...)))
}

// CheckInterrupt fails if the machine is interrupted. Go code that may run long calls it.
func (c Call) CheckInterrupt() {
	if c.Machine.interrupt.reason.Load() != nil {
		c.Fail("interrupted")
	}
}
