package cjson

import (
	"fmt"
	"math"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"baton/internal/scripting/sandbox"
)

// escaped holds the bytes that have a short escape, and escapes the letter of each.
const (
	escaped = "\"\\/\b\f\n\r\t"
	escapes = `"\/bfnrt`
)

type encoder struct {
	*codec
	*sandbox.Buffer
	call sandbox.Call
}

func (c *codec) encode(call sandbox.Call) int {
	call.Require(call.GetTop() == 1, 1, "expected 1 argument")
	encoder := encoder{c, call.NewBuffer(), call}
	encoder.value(call.Get(1), 1)
	return encoder.Return()
}

func (e *encoder) refuse(value lua.LValue, reason string) {
	e.call.Fail("Cannot serialise %s: %s", value.Type(), reason)
}

func (e *encoder) value(value lua.LValue, depth int) {
	switch value := value.(type) {
	case lua.LString:
		e.text(string(value))
	case lua.LNumber:
		e.number(value)
	case lua.LBool:
		e.Add(value.String())
	case *lua.LTable:
		if depth > min(e.encodeDepth, maxDepth) {
			e.call.Fail("Cannot serialise, excessive nesting (%d)", depth)
		}
		table := e.call.Machine.Contents(value)
		if length := e.arrayLength(table); length > 0 {
			e.array(table, length, depth)
		} else {
			e.object(table, depth)
		}
	default:
		if value != lua.LNil && value != e.null {
			e.refuse(value, "type not supported")
		}
		e.Add("null")
	}
}

func (e *encoder) text(text string) {
	e.Add(`"`)
	copied := 0
	for i := range len(text) {
		character := text[i]
		if character >= ' ' && character != '"' && character != '\\' && character != '/' && character != 0x7f {
			continue
		}
		e.Add(text[copied:i])
		if short := strings.IndexByte(escaped, character); short >= 0 {
			e.AddBytes('\\', escapes[short])
		} else {
			e.Add(fmt.Sprintf(`\u%04x`, character))
		}
		copied = i + 1
	}
	e.Add(text[copied:])
	e.Add(`"`)
}

func (e *encoder) number(value lua.LNumber) {
	switch number := float64(value); {
	case !math.IsNaN(number) && (!math.IsInf(number, 0) || e.encodeInvalid == on):
		e.Add(sandbox.FormatNumber(number, e.precision))
	case e.encodeInvalid == on:
		e.Add("nan")
	case e.encodeInvalid == asNull:
		e.Add("null")
	default:
		e.refuse(value, "must not be NaN or Inf")
	}
}

// arrayLength returns zero for a table that is to be an object.
func (e *encoder) arrayLength(table *lua.LTable) int {
	var highest, count float64
	for key := range sandbox.Pairs(table) {
		index, ok := key.(lua.LNumber)
		if !ok || index < 1 || math.Floor(float64(index)) != float64(index) {
			return 0
		}
		highest, count = max(highest, float64(index)), count+1
	}
	if e.sparseRatio > 0 && highest > count*float64(e.sparseRatio) && highest > float64(e.sparseSafe) {
		if e.convertSparse == off {
			e.refuse(table, "excessively sparse array")
		}
		return 0
	}
	return int(min(highest, math.MaxInt32))
}

func (e *encoder) array(table *lua.LTable, length, depth int) {
	separator := "["
	for index := range length {
		e.Add(separator)
		e.value(sandbox.At(table, index+1), depth+1)
		separator = ","
	}
	e.Add("]")
}

func (e *encoder) object(table *lua.LTable, depth int) {
	e.Add("{")
	separator := ""
	for key, value := range sandbox.Pairs(table) {
		e.Add(separator)
		switch key := key.(type) {
		case lua.LString:
			e.text(string(key))
		case lua.LNumber:
			e.Add(`"`)
			e.number(key)
			e.Add(`"`)
		default:
			e.refuse(key, "table key must be a number or string")
		}
		e.Add(":")
		e.value(value, depth+1)
		separator = ","
	}
	e.Add("}")
}
