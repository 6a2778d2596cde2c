package scripting

import (
	"bytes"
	"strconv"

	lua "github.com/yuin/gopher-lua"

	"baton/internal/resp"
	"baton/internal/scripting/sandbox"
)

// countedField marks the error table of a command, as in Redis.
const countedField = "ignore_error_stats_update"

// attribute starts RESP3's side notes to a reply, which scripts do not see.
const attribute resp.Kind = '|'

// replyReader turns the reply of a command into a Lua value. The server wrote it, so it is whole.
type replyReader struct {
	machine *sandbox.Machine
	rest    []byte
}

func (r *replyReader) value() lua.LValue {
	end := bytes.IndexByte(r.rest, '\r')
	if end < 1 {
		return lua.LNil
	}
	kind, line := resp.Kind(r.rest[0]), r.rest[1:end]
	r.rest = r.rest[end+2:]
	switch kind {
	case resp.Status:
		return r.machine.Record("ok", lua.LString(line))
	case resp.Error:
		table := r.machine.Record("err", lua.LString(line))
		table.RawSetString(countedField, lua.LTrue)
		return table
	case resp.Null:
		return lua.LNil
	case resp.Boolean:
		return lua.LBool(line[0] == 't')
	case resp.Double:
		number, _ := strconv.ParseFloat(string(line), 64)
		return r.machine.Record("double", lua.LNumber(number))
	case resp.BigNumber:
		return r.machine.Record("big_number", lua.LString(line))
	}
	number, _ := resp.ParseInt(line)
	switch {
	case kind == resp.Integer:
		return lua.LNumber(number)
	case number < 0:
		return lua.LFalse
	}
	return r.sized(kind, int(number))
}

func (r *replyReader) sized(kind resp.Kind, size int) lua.LValue {
	switch kind {
	case resp.Bulk:
		return r.text(size)
	case resp.Verbatim:
		text := r.text(size)
		table := r.machine.Record("string", text[len("txt:"):])
		table.RawSetString("format", text[:len("txt")])
		return r.machine.Record("verbatim_string", table)
	case resp.Map:
		return r.machine.Record("map", r.pairs(size, r.value))
	case resp.Set:
		return r.machine.Record("set", r.pairs(size, func() lua.LValue { return lua.LTrue }))
	case attribute:
		r.pairs(size, r.value)
		return r.value()
	}
	table := r.machine.NewTable(size, 0)
	for i := range size {
		table.RawSetInt(i+1, r.value())
	}
	return table
}

func (r *replyReader) text(size int) lua.LString {
	text := lua.LString(r.rest[:size])
	r.rest = r.rest[size+2:]
	return text
}

func (r *replyReader) pairs(count int, value func() lua.LValue) *lua.LTable {
	table := r.machine.NewTable(0, count)
	for range count {
		table.RawSet(r.value(), value())
	}
	return table
}
