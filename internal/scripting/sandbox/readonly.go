package sandbox

import (
	"maps"
	"slices"

	lua "github.com/yuin/gopher-lua"
)

const readOnlyError = "Attempt to modify a readonly table"

// Functions are the Go functions of a library, by name.
type Functions map[string]func(Call) int

func (m *Machine) function(body func(Call) int) *lua.LFunction {
	return m.root.NewFunction(func(state *lua.LState) int { return body(Call{state, m}) })
}

// Table returns a table of the functions.
func (m *Machine) Table(functions Functions) *lua.LTable {
	return m.fill(m.NewTable(0, len(functions)), functions)
}

func (m *Machine) fill(table *lua.LTable, functions Functions) *lua.LTable {
	for _, name := range slices.Sorted(maps.Keys(functions)) {
		table.RawSetString(name, m.function(functions[name]))
	}
	return table
}

// Install makes a library a read-only global.
func (m *Machine) Install(name string, library *lua.LTable) {
	m.Globals.RawSetString(name, m.ReadOnly(library))
}

// ReadOnly returns a view of a table: an empty one whose metatable forwards reads and refuses
// writes. The functions that bypass metatables ask Contents.
func (m *Machine) ReadOnly(contents *lua.LTable) *lua.LTable {
	view, metatable := m.NewTable(0, 0), m.Record("__index", contents)
	metatable.RawSetString("__newindex", m.refuseWrite)
	view.Metatable, m.views[view] = metatable, contents
	return view
}

// Contents returns the table behind a view, and any other table as it is.
func (m *Machine) Contents(table *lua.LTable) *lua.LTable {
	if table.Metatable != lua.LNil {
		if contents := m.views[table]; contents != nil {
			return contents
		}
	}
	return table
}

// Strict makes it an error to read what a table does not have, and returns the table.
func (m *Machine) Strict(table *lua.LTable) *lua.LTable {
	table.Metatable = m.sealed(m.Table(Functions{"__index": func(call Call) int {
		name, ok := ToString(call.Get(2))
		if !ok {
			return call.Fail("Second argument to luaProtectedTableError must be a string or number")
		}
		return call.Fail("Script attempted to access nonexistent global variable '%s'", name)
	}}))
	return table
}

// sealed makes getmetatable return a view in place of this metatable.
func (m *Machine) sealed(metatable *lua.LTable) *lua.LTable {
	metatable.RawSetString("__metatable", m.ReadOnly(m.Record("__index", metatable.RawGetString("__index"))))
	return metatable
}

// ShowGlobals makes all code see these globals from now on.
func (m *Machine) ShowGlobals(globals *lua.LTable) {
	m.views[m.globalsView] = globals
	m.globalsView.Metatable.(*lua.LTable).RawSetString("__index", globals)
}
