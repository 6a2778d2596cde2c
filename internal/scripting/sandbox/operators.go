package sandbox

import (
	"math"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// operators are what the rewriter has scripts call.
func operators() Functions {
	return Functions{"concatenate": concatenate, "length": length, "bound": loopBound, "extend": extend}
}

// misuseArgument fails as an operator does, naming the variable that an argument was read from.
func (c Call) misuseArgument(action string, position int) int {
	var holder variable
	if caller, ok := frameAt(c.LState, 1); ok {
		holder = caller.variable(caller.current().a() + position)
	}
	return c.Fail("%s", misuse(action, holder, c.Get(position)))
}

// concatenate works from the right, and joins each run of strings and numbers in one step.
func concatenate(call Call) int {
	for last := call.GetTop(); last > 1; {
		first := last + 1
		for first > 1 && lua.LVCanConvToString(call.Get(first-1)) {
			first--
		}
		if first < last {
			call.Replace(first, lua.LString(call.join(first, last)))
			last = first
			continue
		}
		left, right := call.Get(last-1), call.Get(last)
		result, found := call.metamethod("__concat", left, right)
		if !found && lua.LVCanConvToString(left) {
			return call.misuseArgument("concatenate", last)
		} else if !found {
			return call.misuseArgument("concatenate", last-1)
		}
		last--
		call.Replace(last, result)
	}
	return call.Return(call.Get(1))
}

func (c Call) join(first, last int) string {
	parts, size := make([]string, 0, 8), 0
	for position := first; position <= last; position++ {
		text, _ := ToString(c.Get(position))
		parts, size = append(parts, text), size+len(text)
		c.checkSize(size)
	}
	return strings.Join(parts, "")
}

// metamethod calls the first handler that an operand other than a string has for an event.
func (c Call) metamethod(event string, left, right lua.LValue) (lua.LValue, bool) {
	for _, operand := range [...]lua.LValue{left, right} {
		if handler := c.GetMetaField(operand, event); handler != lua.LNil && operand.Type() != lua.LTString {
			return c.apply(handler, left, right), true
		}
	}
	return lua.LNil, false
}

func length(call Call) int {
	switch value := call.Get(1).(type) {
	case lua.LString:
		return call.ReturnInt(len(value))
	case *lua.LTable:
		return call.ReturnInt(Length(value))
	}
	return call.misuseArgument("get length of", 1)
}

func loopBound(call Call) int {
	if call.Get(2).Type() == lua.LTNumber {
		return 1
	}
	number, ok := ToNumber(call.Get(2))
	if !ok {
		return call.Fail("'for' %s must be a number", call.String(1))
	}
	return call.ReturnNumber(number)
}

// extend takes a table, the number of its items, and further items.
func extend(call Call) int {
	table, count := call.Table(1), call.Int(2)
	for position := 3; position <= call.GetTop(); position++ {
		table.RawSetInt(count+position-2, call.Get(position))
	}
	return call.Return(table)
}

// stringArithmetic goes in the metatable of strings, where it comes before gopher-lua's own
// conversion, which reads "010" as octal.
func stringArithmetic() Functions {
	functions := Functions{}
	for event, operate := range map[string]func(left, right float64) float64{
		"__add": func(left, right float64) float64 { return left + right },
		"__sub": func(left, right float64) float64 { return left - right },
		"__mul": func(left, right float64) float64 { return left * right },
		"__div": func(left, right float64) float64 { return left / right },
		"__mod": func(left, right float64) float64 { return left - float64(math.Floor(left/right)*right) },
		"__pow": math.Pow,
		"__unm": func(operand, _ float64) float64 { return -operand },
	} {
		functions[event] = func(call Call) int {
			left, leftOK := ToNumber(call.Get(1))
			right, rightOK := ToNumber(call.Get(call.GetTop()))
			if leftOK && rightOK {
				return call.ReturnNumber(operate(left, right))
			}
			if result, found := call.metamethod(event, call.Get(1), call.Get(2)); found {
				return call.Return(result)
			}
			caller, _ := frameAt(call.LState, 1)
			return call.Fail("%s", caller.arithmeticError())
		}
	}
	return functions
}
