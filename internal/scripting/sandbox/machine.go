// Package sandbox makes gopher-lua behave as the Lua 5.1 inside Redis: the same numbers, error texts
// and standard library, read-only globals, bounded strings and recursion, and no way out.
package sandbox

import (
	"context"
	"crypto/rand"
	"slices"
	"sync"
	"sync/atomic"

	lua "github.com/yuin/gopher-lua"
)

// Machine is one Lua world. It serves one goroutine at a time, but for Interrupt.
type Machine struct {
	// Globals is what scripts see through a read-only view.
	Globals *lua.LTable

	maxStringBytes int
	// root makes values and holds what all threads share. It runs no code.
	root    *lua.LState
	threads []*thread
	// entry is the first frame of every thread.
	entry     *lua.LFunction
	interrupt interrupt

	globalsView *lua.LTable
	// views leads from each read-only view to its contents.
	views       map[*lua.LTable]*lua.LTable
	refuseWrite *lua.LFunction

	operators *lua.LTable
	// marker is random, so that no string in a script is taken for an operator.
	marker string

	// current is nil outside coroutines, and begun holds those that have a goroutine.
	current *coroutine
	begun   map[*coroutine]struct{}
	// closing is set while those are ended, which no script may catch.
	closing bool
}

// New returns a machine with Lua's standard library, in which no string grows past maxStringBytes.
func New(maxStringBytes int) *Machine {
	boundArrays()
	m := &Machine{
		maxStringBytes: maxStringBytes,
		root:           lua.NewState(lua.Options{SkipOpenLibs: true, CallStackSize: 1, RegistrySize: initialRegisters}),
		interrupt:      interrupt{Context: context.Background(), closed: make(chan struct{})},
		views:          map[*lua.LTable]*lua.LTable{},
		marker:         rand.Text(),
		begun:          map[*coroutine]struct{}{},
	}
	close(m.interrupt.closed)
	m.entry = m.root.NewFunction(enter)
	m.refuseWrite = m.function(func(call Call) int { return call.Fail(readOnlyError) })
	m.Globals = m.Strict(m.NewTable(0, 64))
	m.globalsView = m.ReadOnly(m.Globals)
	m.root.Env = m.globalsView
	m.Globals.RawSetString("_G", m.globalsView)
	m.operators = m.Table(operators())
	m.openBase()
	m.openString()
	m.Install("table", m.Table(tableLibrary()))
	m.Install("math", m.mathLibrary())
	m.Install("coroutine", m.Table(coroutineLibrary()))
	return m
}

// maxArrayIndex is where a table's array part ends. gopher-lua fills all slots below an index, so
// with its default, t[60000000] = true takes a gigabyte.
const maxArrayIndex = 1 << 20

//nolint:gochecknoglobals // gopher-lua has this setting only as a global, to be written before any use
var boundArrays = sync.OnceFunc(func() { lua.MaxArrayIndex = maxArrayIndex })

// Run calls a function, and returns its first result.
func (m *Machine) Run(function *lua.LFunction, args ...lua.LValue) (lua.LValue, *Failure) {
	thread := m.acquire()
	defer thread.release()
	thread.Push(function)
	for _, arg := range args {
		thread.Push(arg)
	}
	failure := thread.run()
	m.closeCoroutines()
	if len(m.threads) > keptThreads {
		m.threads = slices.Delete(m.threads, keptThreads, len(m.threads))
	}
	if failure == nil {
		return thread.Get(1), nil
	}
	if reason := m.interrupt.reason.Load(); reason != nil {
		failure.Value = m.Record("err", lua.LString(*reason))
	}
	return nil, failure
}

// Interrupt makes all code fail, whatever catches errors, until ClearInterrupt. Run then reports a
// table with the reason in its field err. Any goroutine may call it.
func (m *Machine) Interrupt(reason string) { m.interrupt.reason.Store(&reason) }

// ClearInterrupt lets code run again.
func (m *Machine) ClearInterrupt() { m.interrupt.reason.Store(nil) }

// interrupt is the context that gopher-lua polls before each instruction. Unlike a real one it can
// be used again, so a run needs no new one.
type interrupt struct {
	context.Context
	reason atomic.Pointer[string]
	closed chan struct{}
}

func (i *interrupt) Done() <-chan struct{} {
	if i.reason.Load() != nil {
		return i.closed
	}
	return nil
}

func (*interrupt) Err() error { return context.Canceled }

// NewTable returns a table with room for so many items and named fields.
func (m *Machine) NewTable(items, fields int) *lua.LTable { return m.root.CreateTable(items, fields) }

// Record returns a table with one field.
func (m *Machine) Record(name string, value lua.LValue) *lua.LTable {
	table := m.NewTable(0, 1)
	table.RawSetString(name, value)
	return table
}
