package scripting

import (
	"context"
	"crypto/sha1"
	"encoding/hex"
	"log/slog"
	"math"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"baton/internal/logging"
	"baton/internal/resp"
	"baton/internal/scripting/sandbox"
)

// The targets of redis.set_repl.
const (
	toAOF = 1 << iota
	toReplicas
)

const (
	// maxCommandBytes bounds the arguments of one command together.
	maxCommandBytes = 2 * maxStringBytes
	// keptArgumentBytes bounds the buffer that stays from one command to the next.
	keptArgumentBytes = 64 << 10
)

// runAPI returns the functions of the redis library that both scripts and functions have.
func (in *interpreter) runAPI() sandbox.Functions {
	return sandbox.Functions{
		"call":          in.call,
		"pcall":         func(call sandbox.Call) int { reply, _ := in.command(call); return call.Return(reply) },
		"acl_check_cmd": in.checkACL,
		"error_reply":   errorReplyTable,
		"status_reply":  statusReplyTable,
		"log":           in.log,
		"set_repl":      in.setReplication,
		"setresp":       in.setProtocol,
		"sha1hex":       sha1Hex,
	}
}

func (in *interpreter) withRunConstants(library *lua.LTable) *lua.LTable {
	library.RawSetString("REPL_NONE", lua.LNumber(0))
	library.RawSetString("REPL_AOF", lua.LNumber(toAOF))
	library.RawSetString("REPL_SLAVE", lua.LNumber(toReplicas))
	library.RawSetString("REPL_REPLICA", lua.LNumber(toReplicas))
	library.RawSetString("REPL_ALL", lua.LNumber(toAOF|toReplicas))
	return in.withConstants(library)
}

// withConstants adds those that a library also sees while it loads.
func (in *interpreter) withConstants(library *lua.LTable) *lua.LTable {
	for level, name := range []string{"LOG_DEBUG", "LOG_VERBOSE", "LOG_NOTICE", "LOG_WARNING"} {
		library.RawSetString(name, lua.LNumber(level))
	}
	version, packed := in.engine.host.RedisVersion(), int64(0)
	for part := range strings.SplitSeq(version, ".") {
		number, _ := resp.ParseInt([]byte(part))
		packed = packed<<8 | number
	}
	library.RawSetString("REDIS_VERSION", lua.LString(version))
	library.RawSetString("REDIS_VERSION_NUM", lua.LNumber(packed))
	return library
}

// raise fails the call with an error table, as the redis library does.
func raise(call sandbox.Call, text string) int {
	return call.Raise(call.Machine.Record("err", lua.LString(text)))
}

func (in *interpreter) call(call sandbox.Call) int {
	reply, failed := in.command(call)
	if failed {
		return call.Raise(reply)
	}
	return call.Return(reply)
}

// command runs the command in the call's arguments. If that fails, the reply is an error table.
func (in *interpreter) command(call sandbox.Call) (reply lua.LValue, failed bool) {
	args, refusal := in.commandArguments(call)
	if refusal != "" {
		return in.machine.Record("err", lua.LString(refusal)), true
	}
	encoded := in.callHost(call, args)
	reader := replyReader{machine: in.machine, rest: encoded}
	return reader.value(), len(encoded) > 0 && resp.Kind(encoded[0]) == resp.Error
}

func (in *interpreter) callHost(call sandbox.Call, args [][]byte) []byte {
	running := &in.engine.running
	in.engine.host.BeginCall()
	defer in.engine.host.EndCall()
	running.calling.Lock()
	defer running.calling.Unlock()
	call.CheckInterrupt()
	reply, wrote := in.engine.host.Call(args, in.options)
	running.wrote = running.wrote || wrote
	return reply
}

func (in *interpreter) commandArguments(call sandbox.Call) (args [][]byte, refusal string) {
	count := call.GetTop()
	if count == 0 {
		return nil, "ERR Please specify at least one argument for this redis lib call"
	}
	// Sized first, as the arguments point into the buffer.
	const maxNumberBytes = 32
	size := 0
	for i := 1; i <= count; i++ {
		switch value := call.Get(i).(type) {
		case lua.LString:
			size += len(value)
		case lua.LNumber:
			size += maxNumberBytes
		default:
			return nil, "ERR Lua redis lib command arguments must be strings or integers"
		}
		if size > maxCommandBytes {
			return nil, "ERR Lua redis lib command arguments are longer than 1 GB"
		}
	}
	args, buffer := in.arguments[:0], in.argumentBytes[:0]
	if size > cap(buffer) {
		buffer = make([]byte, 0, size)
	}
	for i := 1; i <= count; i++ {
		start := len(buffer)
		switch value := call.Get(i).(type) {
		case lua.LString:
			buffer = append(buffer, value...)
		case lua.LNumber:
			buffer = appendArgument(buffer, float64(value))
		}
		args = append(args, buffer[start:len(buffer):len(buffer)])
	}
	if size <= keptArgumentBytes {
		in.arguments, in.argumentBytes = args, buffer
	} else {
		clear(in.arguments[:cap(in.arguments)])
	}
	return args, ""
}

// appendArgument writes a number without loss, and a whole one without an exponent.
func appendArgument(buffer []byte, number float64) []byte {
	if number == math.Trunc(number) && math.Abs(number) <= 1<<62 {
		return strconv.AppendInt(buffer, int64(number), 10)
	}
	return resp.AppendDouble(buffer, number)
}

func (in *interpreter) checkACL(call sandbox.Call) int {
	args, refusal := in.commandArguments(call)
	if refusal != "" {
		return raise(call, refusal)
	}
	permitted, err := in.engine.host.Permits(args)
	if err != nil {
		return raise(call, err.Error())
	}
	return call.Return(lua.LBool(permitted))
}

const badReplyArguments = "ERR wrong number or type of arguments"

func errorReplyTable(call sandbox.Call) int {
	given, ok := call.Get(1).(lua.LString)
	if !ok || call.GetTop() != 1 {
		return call.Return(call.Machine.Record("err", lua.LString(badReplyArguments)))
	}
	code, message, hasCode := strings.Cut(strings.TrimPrefix(string(given), "-"), " ")
	if !hasCode {
		code, message = "ERR", code
	}
	return call.Return(call.Machine.Record("err", lua.LString(code+" "+strings.Trim(message, "\r\n"))))
}

func statusReplyTable(call sandbox.Call) int {
	if call.Get(1).Type() != lua.LTString || call.GetTop() != 1 {
		return call.Return(call.Machine.Record("err", lua.LString(badReplyArguments)))
	}
	return call.Return(call.Machine.Record("ok", call.Get(1)))
}

func (in *interpreter) log(call sandbox.Call) int {
	levels := [...]slog.Level{slog.LevelDebug, logging.LevelVerbose, slog.LevelInfo, slog.LevelWarn}
	level, isNumber := sandbox.ToNumber(call.Get(1))
	switch {
	case call.GetTop() < 2:
		return raise(call, "ERR redis.log() requires two arguments or more.")
	case !isNumber:
		return raise(call, "ERR First argument must be a number (log level).")
	case !(level > -1 && level < float64(len(levels))):
		return raise(call, "ERR Invalid debug level.")
	}
	// Redis cuts its log lines at the same length.
	const maxMessageBytes = 1024
	var message []byte
	for i := 2; i <= call.GetTop() && len(message) < maxMessageBytes; i++ {
		if text, ok := sandbox.ToString(call.Get(i)); ok {
			if i > 2 {
				message = append(message, ' ')
			}
			message = append(message, text[:min(len(text), maxMessageBytes-len(message))]...)
		}
	}
	in.engine.host.Logger().Log(context.Background(), levels[int(level)], "Script log", "text", string(message))
	return 0
}

func (in *interpreter) setReplication(call sandbox.Call) int {
	if call.GetTop() != 1 {
		return raise(call, "ERR redis.set_repl() requires one argument.")
	}
	number, _ := sandbox.ToNumber(call.Get(1))
	targets := sandbox.Truncate(number)
	if targets&^(toAOF|toReplicas) != 0 {
		return raise(call, "ERR Invalid replication flags. Use REPL_AOF, REPL_REPLICA, REPL_ALL or REPL_NONE.")
	}
	in.options.SkipAOF, in.options.SkipReplicas = targets&toAOF == 0, targets&toReplicas == 0
	return 0
}

func (in *interpreter) setProtocol(call sandbox.Call) int {
	if call.GetTop() != 1 {
		return raise(call, "ERR redis.setresp() requires one argument.")
	}
	number, _ := sandbox.ToNumber(call.Get(1))
	version := sandbox.Truncate(number)
	if version != 2 && version != 3 {
		return raise(call, "ERR RESP version must be 2 or 3.")
	}
	in.options.RESP3 = version == 3
	return 0
}

func sha1Hex(call sandbox.Call) int {
	if call.GetTop() != 1 {
		return raise(call, "ERR wrong number of arguments")
	}
	text, _ := sandbox.ToString(call.Get(1))
	sum := sha1.Sum([]byte(text))
	return call.ReturnString(hex.EncodeToString(sum[:]))
}
