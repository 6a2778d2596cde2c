package sandbox

import (
	"runtime/metrics"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// maxResults bounds what unpack and string.byte return, as in Lua.
const maxResults = 8000

func (m *Machine) openBase() {
	next, nextItem := m.function(nextField), m.function(nextItem)
	m.fill(m.Globals, Functions{
		"assert": assert, "error": raiseError, "pcall": protectedCall, "xpcall": handledCall,
		"getmetatable": getMetatable, "setmetatable": setMetatable,
		"load": load, "loadstring": loadString, "select": selectArguments, "unpack": unpack,
		"tonumber": toNumber, "tostring": toString, "collectgarbage": collectGarbage,
		"gcinfo":   func(call Call) int { return call.ReturnInt(heapKilobytes()) },
		"type":     func(call Call) int { return call.ReturnString(call.Value(1).Type().String()) },
		"rawequal": func(call Call) int { return call.Return(lua.LBool(call.Value(1) == call.Value(2))) },
		"rawget":   func(call Call) int { return call.Return(call.Table(1).RawGet(call.Value(2))) },
		"rawset": func(call Call) int {
			call.Set(call.writable(), call.Value(2), call.Value(3))
			return call.Return(call.Get(1))
		},
		"pairs": func(call Call) int {
			call.Table(1)
			return call.Return(next, call.Get(1), lua.LNil)
		},
		"ipairs": func(call Call) int {
			call.Table(1)
			return call.Return(nextItem, call.Get(1), lua.LNumber(0))
		},
	})
	m.Globals.RawSetString("next", next)
	m.Globals.RawSetString("_VERSION", lua.LString(lua.LuaVersion))
}

func nextField(call Call) int {
	key, value := call.Table(1).Next(call.Get(2))
	if key == lua.LNil {
		return call.Return(key)
	}
	return call.Return(key, value)
}

func nextItem(call Call) int {
	index := call.Int(2) + 1
	if value := At(call.Table(1), index); value != lua.LNil {
		return call.Return(lua.LNumber(index), value)
	}
	return 0
}

func assert(call Call) int {
	if lua.LVIsFalse(call.Value(1)) {
		return call.Fail("%s", call.stringOr(2, "assertion failed!"))
	}
	return call.GetTop()
}

func raiseError(call Call) int {
	level := call.IntOr(2, 1)
	if text, ok := ToString(call.Get(1)); ok && level > 0 {
		return call.raiseAt(level, text)
	}
	return call.Raise(call.Get(1))
}

// protectedCall hands over an error table as its text, as Redis's pcall does.
func protectedCall(call Call) int {
	failure := call.protect(call.Value(1), 2)
	if failure == nil {
		return call.GetTop()
	}
	if table, ok := failure.Value.(*lua.LTable); ok && lua.LVCanConvToString(table.RawGetString("err")) {
		return call.Return(lua.LFalse, table.RawGetString("err"))
	}
	return call.Return(lua.LFalse, failure.Value)
}

func handledCall(call Call) int {
	handler := call.Value(2)
	failure := call.protect(call.Get(1), call.GetTop()+1)
	if failure == nil {
		return call.GetTop()
	}
	call.Push(failure.Value)
	if call.protect(handler, call.GetTop()) != nil {
		return call.Return(lua.LFalse, lua.LString("error in error handling"))
	}
	return call.Return(lua.LFalse, call.Get(2))
}

func getMetatable(call Call) int {
	value := call.Value(1)
	if value.Type() == lua.LTTable {
		value = call.Table(1)
	}
	return call.Return(call.GetMetatable(value))
}

func setMetatable(call Call) int {
	table, metatable := call.writable(), call.Get(2)
	call.Require(call.GetTop() > 1 && (metatable == lua.LNil || metatable.Type() == lua.LTTable), 2, "nil or table expected")
	if call.GetMetaField(table, "__metatable") != lua.LNil {
		return call.Fail("cannot change a protected metatable")
	}
	table.Metatable = metatable
	return call.Return(table)
}

func loadString(call Call) int { return call.load(call.String(1), call.stringOr(2, call.String(1))) }

func load(call Call) int {
	reader, name, source := call.function(1), call.stringOr(2, "=(load)"), call.NewBuffer()
	for {
		piece := call.apply(reader)
		text, ok := ToString(piece)
		if !ok && piece != lua.LNil {
			return call.Return(lua.LNil, lua.LString(call.where(1)+"reader function must return a string"))
		}
		if text == "" {
			return call.load(source.text.String(), name)
		}
		source.Add(text)
	}
}

func (c Call) load(source, name string) int {
	const maxNameBytes = 43
	if strings.HasPrefix(name, "=") || strings.HasPrefix(name, "@") {
		name = name[1:min(len(name), 2*maxNameBytes)]
	} else if line, _, cut := strings.Cut(name, "\n"); cut || len(line) > maxNameBytes {
		name = `[string "` + line[:min(len(line), maxNameBytes)] + `..."]`
	} else {
		name = `[string "` + name + `"]`
	}
	function, err := c.Machine.Compile(source, name)
	if err != nil {
		return c.Return(lua.LNil, lua.LString(err.Error()))
	}
	return c.Return(function)
}

func selectArguments(call Call) int {
	count := call.GetTop()
	if text, ok := call.Get(1).(lua.LString); ok && strings.HasPrefix(string(text), "#") {
		return call.ReturnInt(count - 1)
	}
	index := call.Int(1)
	if index < 0 {
		index += count
	}
	call.Require(index >= 1, 1, "index out of range")
	return max(count-index, 0)
}

func unpack(call Call) int {
	table := call.Table(1)
	first, last := call.IntOr(2, 1), call.IntOr(3, Length(table))
	if int64(last)-int64(first)+1+int64(call.GetTop()) > maxResults {
		return call.Fail("too many results to unpack")
	}
	count := max(last-first+1, 0)
	for offset := range count {
		call.Push(At(table, first+offset))
	}
	return count
}

func toNumber(call Call) int {
	base := call.IntOr(2, 10)
	if base == 10 {
		if number, ok := ToNumber(call.Value(1)); ok {
			return call.ReturnNumber(number)
		}
		return call.Return(lua.LNil)
	}
	digits := strings.ToLower(strings.Trim(call.String(1), spaces))
	call.Require(base >= 2 && base <= 36, 2, "base out of range")
	digits, negative := strings.CutPrefix(strings.TrimPrefix(digits, "+"), "-")
	if base == 16 {
		digits = strings.TrimPrefix(digits, "0x")
	}
	number, err := strconv.ParseUint(digits, base, 64)
	if err != nil && number == 0 {
		return call.Return(lua.LNil)
	}
	if negative && err == nil {
		number = -number // as C's strtoul does
	}
	return call.ReturnNumber(float64(number))
}

func toString(call Call) int {
	value := call.Value(1)
	if handler := call.GetMetaField(value, "__tostring"); handler != lua.LNil {
		return call.Return(call.apply(handler, value))
	}
	return call.ReturnString(Describe(value))
}

// collectGarbage only counts: Go's collector serves the whole server, and no script steers it.
func collectGarbage(call Call) int {
	switch option := call.stringOr(1, "collect"); option {
	case "count":
		return call.ReturnInt(heapKilobytes())
	case "step":
		return call.Return(lua.LTrue)
	case "collect", "stop", "restart", "setpause", "setstepmul":
		return call.ReturnInt(0)
	default:
		return call.BadArgument(1, "invalid option '"+option+"'")
	}
}

func heapKilobytes() int {
	sample := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
	metrics.Read(sample)
	return int(sample[0].Value.Uint64() >> 10)
}
