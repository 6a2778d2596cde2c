// Package cjson is the Lua library of that name: JSON over bytes, with cjson's settings and errors.
package cjson

import (
	"fmt"
	"math"
	"slices"

	lua "github.com/yuin/gopher-lua"

	"baton/internal/scripting/sandbox"
)

// maxDepth bounds nesting, whatever a script sets.
const maxDepth = 4000

// The values of a switch. Only encode_invalid_numbers has the third.
const (
	off = iota
	on
	asNull
)

// codec is one instance of the library. Its settings last from one script to the next, as in Redis.
type codec struct {
	null *lua.LUserData

	convertSparse, sparseRatio, sparseSafe int
	encodeDepth, decodeDepth               int
	encodeInvalid, decodeInvalid           int
	precision, keepBuffer                  int
}

// Library returns the library's table.
func Library(machine *sandbox.Machine) *lua.LTable {
	return newLibrary(machine, &lua.LUserData{Metatable: lua.LNil})
}

func newLibrary(machine *sandbox.Machine, null *lua.LUserData) *lua.LTable {
	c := &codec{
		null: null, sparseRatio: 2, sparseSafe: 10, encodeDepth: 1000, decodeDepth: 1000,
		decodeInvalid: on, precision: sandbox.NumberDigits, keepBuffer: on,
	}
	library := machine.Table(sandbox.Functions{
		"encode": c.encode, "decode": c.decode,
		"encode_sparse_array":     settings(choice(&c.convertSparse, on), number(&c.sparseRatio, 0, math.MaxInt32), number(&c.sparseSafe, 0, math.MaxInt32)),
		"encode_max_depth":        settings(number(&c.encodeDepth, 1, math.MaxInt32)),
		"decode_max_depth":        settings(number(&c.decodeDepth, 1, math.MaxInt32)),
		"encode_number_precision": settings(number(&c.precision, 1, sandbox.NumberDigits)),
		"encode_keep_buffer":      settings(choice(&c.keepBuffer, on)),
		"encode_invalid_numbers":  settings(choice(&c.encodeInvalid, asNull)),
		"decode_invalid_numbers":  settings(choice(&c.decodeInvalid, on)),
		"new":                     func(call sandbox.Call) int { return call.Return(newLibrary(machine, null)) },
	})
	library.RawSetString("null", null)
	library.RawSetString("_NAME", lua.LString("cjson"))
	library.RawSetString("_VERSION", lua.LString("2.1.0"))
	return library
}

// setting takes a new value from an argument that is not nil, and returns the value in force.
type setting func(call sandbox.Call, position int) lua.LValue

func settings(all ...setting) func(sandbox.Call) int {
	return func(call sandbox.Call) int {
		call.Require(call.GetTop() <= len(all), len(all)+1, "found too many arguments")
		call.SetTop(len(all))
		for i, setting := range all {
			call.Push(setting(call, i+1))
		}
		return len(all)
	}
}

func number(value *int, low, high int) setting {
	return func(call sandbox.Call, position int) lua.LValue {
		given := call.IntOr(position, *value)
		call.Require(given >= low && given <= high, 1, fmt.Sprintf("expected integer between %d and %d", low, high))
		*value = given
		return lua.LNumber(given)
	}
}

func choice(value *int, last int) setting {
	names := []string{off: "off", on: "on", asNull: "null"}[:last+1]
	return func(call sandbox.Call, position int) lua.LValue {
		switch call.Get(position) {
		case lua.LNil:
		case lua.LFalse:
			*value = off
		case lua.LTrue:
			*value = on
		default:
			given := slices.Index(names, call.String(position))
			call.Require(given >= 0, position, "invalid option '"+call.String(position)+"'")
			*value = given
		}
		if *value == asNull {
			return lua.LString(names[asNull])
		}
		return lua.LBool(*value == on)
	}
}
