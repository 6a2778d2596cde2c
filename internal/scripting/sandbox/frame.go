package sandbox

import (
	"reflect"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// instruction is gopher-lua's: 6 bits of opcode, then 8 of A, 9 of C and 9 of B.
type instruction uint32

// constantBit marks an operand that is a constant instead of a register.
const constantBit = 1 << 8

func (i instruction) opcode() int { return int(i >> 26) }
func (i instruction) a() int      { return int(i>>18) & 0xff }
func (i instruction) c() int      { return int(i>>9) & 0x1ff }
func (i instruction) b() int      { return int(i) & 0x1ff }
func (i instruction) wide() int   { return int(i) & 0x3ffff }
func (i instruction) jump() int   { return i.wide() - 0x1ffff }

// frame is a Lua function in progress. It serves error messages, which name the variable at fault.
type frame struct {
	state *lua.LState
	debug *lua.Debug
	proto *lua.FunctionProto
	// counter is the index of the current instruction.
	counter int
}

// frameAt returns false if the function so many calls up is missing or written in Go.
func frameAt(state *lua.LState, level int) (frame, bool) {
	debug, ok := state.GetStack(level)
	if !ok {
		return frame{}, false
	}
	value, _ := state.GetInfo("f", debug, lua.LNil)
	function, ok := value.(*lua.LFunction)
	if !ok || function.IsG {
		return frame{}, false
	}
	// gopher-lua exports the line, but not the instruction.
	next := reflect.ValueOf(debug).Elem().FieldByName("frame").Elem().FieldByName("Pc").Int()
	return frame{state, debug, function.Proto, max(int(next)-1, 0)}, true
}

func (f frame) current() instruction { return instruction(f.proto.Code[f.counter]) }

func (f frame) line() int { return f.proto.DbgSourcePositions[f.counter] }

func (f frame) position() string { return f.proto.SourceName + ":" + strconv.Itoa(f.line()) + ": " }

func (f frame) operand(operand int) lua.LValue {
	if operand&constantBit != 0 {
		return f.proto.Constants[operand&^constantBit]
	}
	if _, value := f.state.GetLocal(f.debug, operand+1); value != nil {
		return value
	}
	return lua.LNil
}

// variable is zero for a value that was not read from one.
type variable struct{ kind, name string }

func (f frame) variable(operand int) variable {
	if operand&constantBit != 0 {
		return variable{}
	}
	if name := f.local(operand); name != "" {
		return variable{"local", name}
	}
	switch source := f.lastWrite(operand); source.opcode() {
	case lua.OP_MOVE, lua.OP_MOVEN:
		if source.b() < source.a() {
			return f.variable(source.b())
		}
	case lua.OP_GETGLOBAL:
		return variable{"global", f.proto.Constants[source.wide()].String()}
	case lua.OP_GETUPVAL:
		return variable{"upvalue", f.proto.DbgUpvalues[source.b()]}
	case lua.OP_GETTABLE, lua.OP_GETTABLEKS:
		return variable{"field", f.key(source)}
	case lua.OP_SELF:
		return variable{"method", f.key(source)}
	}
	return variable{}
}

func (f frame) local(register int) string {
	for _, local := range f.proto.DbgLocals {
		if local.StartPc > f.counter || local.EndPc < f.counter {
			continue
		}
		if register--; register < 0 && !strings.HasPrefix(local.Name, hiddenPrefix) {
			return local.Name
		} else if register < 0 {
			break
		}
	}
	return ""
}

func (f frame) key(read instruction) string {
	if read.c()&constantBit != 0 {
		if name, ok := f.operand(read.c()).(lua.LString); ok {
			return string(name)
		}
	}
	return "?"
}

// lastWrite finds what set a register, on the way that takes every forward jump.
func (f frame) lastWrite(register int) instruction {
	last := instruction(lua.OP_NOP) << 26
	for counter := 0; counter < f.counter; counter++ {
		step := instruction(f.proto.Code[counter])
		switch step.opcode() {
		case lua.OP_JMP:
			if step.jump() > 0 && counter+step.jump() < f.counter {
				counter += step.jump()
			}
			continue
		case lua.OP_SETGLOBAL, lua.OP_SETUPVAL, lua.OP_SETTABLE, lua.OP_SETTABLEKS, lua.OP_SETLIST,
			lua.OP_EQ, lua.OP_LT, lua.OP_LE, lua.OP_RETURN, lua.OP_CLOSE, lua.OP_NOP:
			continue
		case lua.OP_CLOSURE:
			counter += int(f.proto.FunctionPrototypes[step.wide()].NumUpvalues)
		}
		if step.a() == register {
			last = step
		}
	}
	return last
}
