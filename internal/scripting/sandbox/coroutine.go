package sandbox

import (
	"iter"

	lua "github.com/yuin/gopher-lua"
)

// The states of a coroutine.
const (
	suspended = "suspended"
	running   = "running"
	normal    = "normal"
	dead      = "dead"
)

// coroutine runs on a goroutine that takes turns with its resumer. gopher-lua's own ones lose
// their place when they yield inside an iterator or resume each other.
type coroutine struct {
	// handle is the value that scripts hold. It runs nothing, and leads here through its Env.
	handle   *lua.LState
	function *lua.LFunction
	status   string
	// passed holds the values on their way in or out.
	passed  []lua.LValue
	failure *Failure

	resume func() (struct{}, bool)
	yield  func(struct{}) bool
	stop   func()
}

func coroutineLibrary() Functions {
	return Functions{
		"create": func(call Call) int { return call.Return(call.newCoroutine().handle) },
		"status": func(call Call) int { return call.ReturnString(call.coroutine().status) },
		"resume": func(call Call) int {
			results, failure := call.resume(call.coroutine(), 2)
			if failure != nil {
				return call.Return(lua.LFalse, failure.Value)
			}
			return call.Return(lua.LTrue) + call.Return(results...)
		},
		"running": func(call Call) int {
			if current := call.Machine.current; current != nil {
				return call.Return(current.handle)
			}
			return call.Return(lua.LNil)
		},
		"wrap": wrap, "yield": yield,
	}
}

func (c Call) newCoroutine() *coroutine {
	function, ok := c.Get(1).(*lua.LFunction)
	c.Require(ok && !function.IsG, 1, "Lua function expected")
	created := &coroutine{function: function, status: suspended, handle: &lua.LState{Env: c.Machine.NewTable(1, 0)}}
	created.handle.Env.Append(&lua.LUserData{Value: created})
	return created
}

func (c Call) coroutine() *coroutine {
	handle, ok := c.Get(1).(*lua.LState)
	c.Require(ok, 1, "coroutine expected")
	return handle.Env.RawGetInt(1).(*lua.LUserData).Value.(*coroutine)
}

func wrap(call Call) int {
	wrapped := call.newCoroutine()
	return call.Return(call.Machine.function(func(call Call) int {
		results, failure := call.resume(wrapped, 1)
		if failure == nil {
			return call.Return(results...)
		}
		if text, ok := ToString(failure.Value); ok {
			return call.raiseAt(1, text)
		}
		return call.Raise(failure.Value)
	}))
}

func stackFrom(state *lua.LState, from int) []lua.LValue {
	var values []lua.LValue
	for position := from; position <= state.GetTop(); position++ {
		values = append(values, state.Get(position))
	}
	return values
}

func (c Call) resume(target *coroutine, from int) ([]lua.LValue, *Failure) {
	m := c.Machine
	if target.status != suspended {
		return nil, &Failure{Value: lua.LString("cannot resume " + target.status + " coroutine")}
	}
	if target.resume == nil && !m.begin(target) {
		return nil, &Failure{Value: lua.LString(tooManyThreads)}
	}
	resumer := m.current
	if resumer != nil {
		resumer.status = normal
	}
	m.current, target.status, target.passed = target, running, stackFrom(c.LState, from)
	target.resume()
	if m.current = resumer; resumer != nil {
		resumer.status = running
	}
	c.CheckInterrupt()
	return target.passed, target.failure
}

func (m *Machine) begin(target *coroutine) bool {
	thread := m.acquire()
	if thread == nil {
		return false
	}
	m.begun[target] = struct{}{}
	target.resume, target.stop = iter.Pull(func(yield func(struct{}) bool) {
		defer thread.release()
		target.yield = yield
		thread.Push(target.function)
		for _, arg := range target.passed {
			thread.Push(arg)
		}
		if target.failure = thread.run(); target.failure == nil {
			target.passed = stackFrom(thread.LState, 1)
		}
		target.status = dead
		delete(m.begun, target)
	})
	return true
}

func yield(call Call) int {
	current := call.Machine.current
	if current == nil {
		return call.Raise(lua.LString("attempt to yield across metamethod/C-call boundary"))
	}
	current.status, current.passed = suspended, stackFrom(call.LState, 1)
	current.yield(struct{}{})
	call.CheckInterrupt()
	return call.Return(current.passed...)
}

// closeCoroutines ends those that a run left suspended, as nothing collects a goroutine.
func (m *Machine) closeCoroutines() {
	if len(m.begun) == 0 {
		return
	}
	m.closing = true
	for left := range m.begun {
		left.stop()
	}
	m.closing = false
}
