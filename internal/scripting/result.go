package scripting

import (
	"strings"

	lua "github.com/yuin/gopher-lua"

	"baton/internal/command"
	"baton/internal/resp"
	"baton/internal/scripting/sandbox"
)

// maxResultDepth bounds the nesting of a reply. What lies deeper becomes an error in its place.
const maxResultDepth = 1000

// resultWriter turns what a script returned into its reply. It runs no metamethod.
type resultWriter struct {
	*resp.Writer
	// booleans says that the script chose RESP3, where false is no longer a null.
	booleans bool
	// end is the size of the buffer past which nothing more is begun.
	end      int
	overflow bool
}

func writeResult(reply *resp.Writer, result lua.LValue, booleans bool) error {
	if table, ok := result.(*lua.LTable); ok {
		if text, failed := table.RawGetString("err").(lua.LString); failed {
			return errorReply(table, strings.TrimRight(string(text), "\r\n"))
		}
	}
	start := reply.Mark()
	writer := resultWriter{Writer: reply, booleans: booleans, end: start + maxStringBytes}
	writer.value(result, 0)
	if writer.overflow {
		reply.Buffer = reply.Buffer[:start]
		return command.Error("ERR the script's reply is longer than 512 MB")
	}
	return nil
}

func (w *resultWriter) value(value lua.LValue, depth int) {
	if w.overflow = len(w.Buffer) > w.end; w.overflow {
		return
	}
	if depth > maxResultDepth {
		w.Error("ERR reached lua stack limit")
		return
	}
	switch value := value.(type) {
	case lua.LString:
		w.BulkString(string(value))
	case lua.LNumber:
		w.Int(sandbox.Truncate(float64(value)))
	case lua.LBool:
		switch {
		case w.booleans:
			w.Bool(bool(value))
		case bool(value):
			w.Int(1)
		default:
			w.Null()
		}
	case *lua.LTable:
		if !w.scalar(value) {
			w.aggregate(value, depth+1)
		}
	default:
		w.Null()
	}
}

// scalar writes a table that stands for a single value, and reports whether it is one.
func (w *resultWriter) scalar(table *lua.LTable) bool {
	if text, ok := table.RawGetString("err").(lua.LString); ok {
		w.Error(strings.TrimRight(string(text), "\r\n"))
	} else if text, ok := table.RawGetString("ok").(lua.LString); ok {
		w.Status(string(text))
	} else if number, ok := table.RawGetString("double").(lua.LNumber); ok {
		w.Double(float64(number))
	} else if digits, ok := table.RawGetString("big_number").(lua.LString); ok {
		w.BigNumber([]byte(strings.NewReplacer("\r", " ", "\n", " ").Replace(string(digits))))
	} else if verbatim, ok := table.RawGetString("verbatim_string").(*lua.LTable); ok {
		format, hasFormat := verbatim.RawGetString("format").(lua.LString)
		text, hasText := verbatim.RawGetString("string").(lua.LString)
		if !hasFormat || !hasText {
			return false
		}
		w.Verbatim(string(format + "   ")[:3], string(text))
	} else {
		return false
	}
	return true
}

func (w *resultWriter) aggregate(table *lua.LTable, depth int) {
	if pairs, ok := table.RawGetString("map").(*lua.LTable); ok {
		w.Map(sandbox.Count(pairs))
		for key, value := pairs.Next(lua.LNil); key != lua.LNil && !w.overflow; key, value = pairs.Next(key) {
			w.value(key, depth)
			w.value(value, depth)
		}
		return
	}
	if members, ok := table.RawGetString("set").(*lua.LTable); ok {
		w.Set(sandbox.Count(members))
		for key, _ := members.Next(lua.LNil); key != lua.LNil && !w.overflow; key, _ = members.Next(key) {
			w.value(key, depth)
		}
		return
	}
	count := 0
	for sandbox.At(table, count+1) != lua.LNil {
		count++
	}
	w.Array(count)
	for i := 1; i <= count && !w.overflow; i++ {
		w.value(sandbox.At(table, i), depth)
	}
}
