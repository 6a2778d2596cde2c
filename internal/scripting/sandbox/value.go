package sandbox

import (
	"iter"

	lua "github.com/yuin/gopher-lua"
)

// ToString converts a string or a number, and nothing else.
func ToString(value lua.LValue) (string, bool) {
	switch value := value.(type) {
	case lua.LString:
		return string(value), true
	case lua.LNumber:
		return FormatNumber(float64(value), NumberDigits), true
	}
	return "", false
}

// ToNumber converts a number or a string that reads as one, and nothing else.
func ToNumber(value lua.LValue) (float64, bool) {
	switch value := value.(type) {
	case lua.LNumber:
		return float64(value), true
	case lua.LString:
		return ParseNumber(string(value))
	}
	return 0, false
}

// Describe is tostring without the metamethod.
func Describe(value lua.LValue) string {
	if text, ok := ToString(value); ok {
		return text
	}
	if value.Type() == lua.LTUserData {
		return "userdata: (nil)" // cjson.null is the only one
	}
	return value.String()
}

// At returns table[index], without metamethods.
func At(table *lua.LTable, index int) lua.LValue {
	if index > 0 && index < maxArrayIndex {
		return table.RawGetInt(index)
	}
	return table.RawGetH(lua.LNumber(index))
}

// Length is the operator # for a table.
func Length(table *lua.LTable) int {
	length := table.Len()
	if length < maxArrayIndex-1 {
		return length
	}
	// The rest is in the hash part, where only a search finds its end.
	missing := 2 * length
	for At(table, missing) != lua.LNil && missing < 1<<30 {
		length, missing = missing, 2*missing
	}
	for missing-length > 1 {
		if middle := length + (missing-length)/2; At(table, middle) == lua.LNil {
			missing = middle
		} else {
			length = middle
		}
	}
	return length
}

// Pairs yields the items of a table, then its other fields in the order they were first set.
func Pairs(table *lua.LTable) iter.Seq2[lua.LValue, lua.LValue] {
	return func(yield func(key, value lua.LValue) bool) {
		key, value := table.Next(lua.LNil)
		for key != lua.LNil && yield(key, value) {
			key, value = table.Next(key)
		}
	}
}

// Count returns the number of a table's keys.
func Count(table *lua.LTable) int {
	count := 0
	for range Pairs(table) {
		count++
	}
	return count
}
