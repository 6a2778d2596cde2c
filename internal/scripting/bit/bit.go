// Package bit is the Lua library of that name: operations on signed 32-bit integers.
package bit

import (
	"fmt"
	"math"
	"math/bits"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"baton/internal/scripting/sandbox"
)

// Library returns the library's table.
func Library(machine *sandbox.Machine) *lua.LTable {
	return machine.Table(sandbox.Functions{
		"tobit":   unary(func(value uint32) uint32 { return value }),
		"bnot":    unary(func(value uint32) uint32 { return ^value }),
		"bswap":   unary(bits.ReverseBytes32),
		"band":    fold(func(left, right uint32) uint32 { return left & right }),
		"bor":     fold(func(left, right uint32) uint32 { return left | right }),
		"bxor":    fold(func(left, right uint32) uint32 { return left ^ right }),
		"lshift":  shift(func(value uint32, count int) uint32 { return value << count }),
		"rshift":  shift(func(value uint32, count int) uint32 { return value >> count }),
		"arshift": shift(func(value uint32, count int) uint32 { return uint32(int32(value) >> count) }),
		"rol":     shift(bits.RotateLeft32),
		"ror":     shift(func(value uint32, count int) uint32 { return bits.RotateLeft32(value, -count) }),
		"tohex":   toHex,
	})
}

// argument rounds a number and wraps it around: the sum has the integer in its lowest bits.
func argument(call sandbox.Call, position int) uint32 {
	return uint32(math.Float64bits(call.Number(position) + (1<<52 + 1<<51)))
}

func result(call sandbox.Call, value uint32) int { return call.ReturnInt(int(int32(value))) }

func unary(operate func(uint32) uint32) func(sandbox.Call) int {
	return func(call sandbox.Call) int { return result(call, operate(argument(call, 1))) }
}

func fold(operate func(left, right uint32) uint32) func(sandbox.Call) int {
	return func(call sandbox.Call) int {
		value := argument(call, 1)
		for position := call.GetTop(); position > 1; position-- {
			value = operate(value, argument(call, position))
		}
		return result(call, value)
	}
}

func shift(operate func(value uint32, count int) uint32) func(sandbox.Call) int {
	return func(call sandbox.Call) int {
		return result(call, operate(argument(call, 1), int(argument(call, 2)%32)))
	}
}

func toHex(call sandbox.Call) int {
	text := fmt.Sprintf("%08x", argument(call, 1))
	digits := int64(len(text))
	if call.GetTop() > 1 {
		digits = int64(int32(argument(call, 2)))
	}
	if digits < 0 {
		text, digits = strings.ToUpper(text), -digits
	}
	return call.ReturnString(text[max(int64(len(text))-digits, 0):])
}
