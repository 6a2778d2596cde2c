package sandbox

import (
	"errors"

	lua "github.com/yuin/gopher-lua"
)

const (
	// maxCalls bounds recursion on the first thread. The nth has an nth of that but no less than
	// minCalls, which bounds the Go stack under all of them together.
	maxCalls = 20000
	minCalls = 100
	// maxThreads bounds the protected calls and coroutines that have begun and not ended.
	maxThreads = 1000
	// keptThreads bounds those that stay from one run to the next.
	keptThreads = 4

	initialRegisters = 256
	registerStep     = 8192
	maxRegisters     = 1 << 19
)

const tooManyThreads = "C stack overflow"

// thread is a Lua stack. Each protected call gets its own, because an error in gopher-lua detaches
// the captured variables of every function on the stack, even of those that go on running.
type thread struct {
	*lua.LState
	machine *Machine
	busy    bool
}

// acquire returns an idle thread, or nil if too many are busy.
func (m *Machine) acquire() *thread {
	index := 0
	for index < len(m.threads) && m.threads[index].busy {
		index++
	}
	if index == maxThreads {
		return nil
	}
	if index == len(m.threads) {
		m.threads = append(m.threads, &thread{machine: m})
	}
	thread := m.threads[index]
	if thread.LState == nil {
		thread.LState = lua.NewState(lua.Options{
			SkipOpenLibs: true, CallStackSize: max(maxCalls/(index+1), minCalls),
			RegistrySize: initialRegisters, RegistryGrowStep: registerStep, RegistryMaxSize: maxRegisters,
		})
		thread.G, thread.Env = m.root.G, m.globalsView
		thread.SetContext(&m.interrupt)
	}
	thread.busy = true
	thread.Push(m.entry)
	return thread
}

func (t *thread) release() {
	if t.busy = false; t.LState != nil {
		t.SetTop(0)
	}
}

// run calls the function and arguments that were pushed, and leaves the results in their place.
func (t *thread) run() *Failure {
	err := t.PCall(t.GetTop()-1, lua.MultRet, nil)
	if err == nil {
		return nil
	}
	var caught *lua.ApiError
	var failure *Failure
	if errors.As(err, &caught) && errors.As(caught.Cause, &failure) {
		return failure
	}
	// A Go panic leaves the stack in no known state.
	t.LState = nil
	return &Failure{Value: lua.LString("internal error: " + caught.Object.String())}
}

// enter runs inside PCall, which is the only place from where its way to raise can be replaced.
func enter(state *lua.LState) int {
	state.Panic = throw
	Call{LState: state}.checkCallable(state.Get(1))
	state.Call(state.GetTop()-1, lua.MultRet)
	return state.GetTop()
}

// protect calls a function with the arguments from a position on. It pushes true and the results,
// or returns the failure.
func (c Call) protect(function lua.LValue, from int) *Failure {
	thread := c.Machine.acquire()
	if thread == nil {
		return &Failure{Value: lua.LString(tooManyThreads)}
	}
	defer thread.release()
	thread.Push(function)
	for position := from; position <= c.GetTop(); position++ {
		thread.Push(c.Get(position))
	}
	if failure := thread.run(); failure != nil {
		c.CheckInterrupt()
		return failure
	}
	c.SetTop(0)
	c.Push(lua.LTrue)
	thread.XMoveTo(c.LState, thread.GetTop())
	return nil
}
