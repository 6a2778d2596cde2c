package sandbox

import (
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

func (m *Machine) openString() {
	library := m.Table(Functions{
		"byte": byteValues, "char": fromByteValues, "format": format, "rep": repeat, "reverse": reverse, "dump": dump,
		"find": find, "match": match, "gmatch": matchAll, "gfind": matchAll, "gsub": substitute,
		"lower": shiftLetters('A', 'a'), "upper": shiftLetters('a', 'A'),
		"len": func(call Call) int { return call.ReturnInt(len(call.String(1))) },
		"sub": func(call Call) int {
			return call.ReturnString(substring(call.String(1), call.Int(2), call.IntOr(3, -1)))
		},
	})
	m.Install("string", library)
	metatable := m.Table(stringArithmetic())
	metatable.RawSetString("__index", m.Globals.RawGetString("string"))
	m.sealed(metatable).RawSetString("__index", library) // only scripts need the view
	m.root.SetMetatable(lua.LString(""), metatable)
}

// fromStart resolves an index that counts from the end if it is negative.
func fromStart(text string, index int) int {
	if index < 0 {
		return max(len(text)+index+1, 0)
	}
	return index
}

func substring(text string, first, last int) string {
	first, last = max(fromStart(text, first), 1), min(fromStart(text, last), len(text))
	if first > last {
		return ""
	}
	return text[first-1 : last]
}

func byteValues(call Call) int {
	text, first := call.String(1), call.IntOr(2, 1)
	part := substring(text, first, call.IntOr(3, first))
	if len(part)+call.GetTop() > maxResults {
		return call.Fail("stack overflow (string slice too long)")
	}
	for i := range len(part) {
		call.Push(lua.LNumber(part[i]))
	}
	return len(part)
}

func fromByteValues(call Call) int {
	text := call.NewBuffer()
	for position := 1; position <= call.GetTop(); position++ {
		value := call.Int(position)
		call.Require(value >= 0 && value <= 0xff, position, "invalid value")
		text.AddBytes(byte(value))
	}
	return text.Return()
}

func repeat(call Call) int {
	text, count := call.String(1), max(call.Int(2), 0)
	call.checkSize(int(min(int64(len(text))*int64(count), int64(call.Machine.maxStringBytes)+1)))
	return call.ReturnString(strings.Repeat(text, count))
}

func reverse(call Call) int {
	text := []byte(call.String(1))
	slices.Reverse(text)
	return call.Return(lua.LString(text))
}

// dump returns only the signature of bytecode, as nothing can load any.
func dump(call Call) int {
	call.function(1)
	return call.ReturnString("\x1bLua")
}

// shiftLetters changes the case of ASCII letters, and leaves all other bytes.
func shiftLetters(from, to byte) func(Call) int {
	return func(call Call) int {
		text := []byte(call.String(1))
		for i, character := range text {
			if character-from < 26 {
				text[i] = character - from + to
			}
		}
		return call.Return(lua.LString(text))
	}
}

func (c Call) searchStart(text string) int {
	return min(max(fromStart(text, c.IntOr(3, 1))-1, 0), len(text))
}

func find(call Call) int {
	text, pattern := call.String(1), call.String(2)
	from := call.searchStart(text)
	if lua.LVAsBool(call.Get(4)) || !strings.ContainsAny(pattern, "^$*+?.([%-") {
		if offset := strings.Index(text[from:], pattern); offset >= 0 {
			return call.ReturnInt(from+offset+1) + call.ReturnInt(from+offset+len(pattern))
		}
		return call.Return(lua.LNil)
	}
	matcher := newMatcher(call, text, pattern)
	if !matcher.search(from) {
		return call.Return(lua.LNil)
	}
	return call.ReturnInt(matcher.start+1) + call.ReturnInt(matcher.end) + call.Return(matcher.values(0)...)
}

func match(call Call) int {
	matcher := newMatcher(call, call.String(1), call.String(2))
	if !matcher.search(call.searchStart(matcher.text)) {
		return call.Return(lua.LNil)
	}
	return call.Return(matcher.values(1)...)
}

func matchAll(call Call) int {
	matcher, from := &matcher{text: call.String(1), pattern: call.String(2)}, 0
	return call.Return(call.Machine.function(func(call Call) int {
		if matcher.call = call; !matcher.search(from) {
			return 0
		}
		from = max(matcher.end, matcher.start+1)
		return call.Return(matcher.values(1)...)
	}))
}

func substitute(call Call) int {
	text := call.String(1)
	matcher, limit := newMatcher(call, text, call.String(2)), call.IntOr(4, len(text)+1)
	kind := call.Get(3).Type()
	call.Require(lua.LVCanConvToString(call.Get(3)) || kind == lua.LTFunction || kind == lua.LTTable, 3, "string/function/table expected")
	if matcher.anchored {
		limit = min(limit, 1)
	}
	result, copied, count := call.NewBuffer(), 0, 0
	for from := 0; count < limit && matcher.search(from); count++ {
		result.Add(text[copied:matcher.start])
		matcher.replace(result, call.Get(3))
		copied, from = matcher.end, max(matcher.end, matcher.start+1)
	}
	result.Add(text[copied:])
	return result.Return() + call.ReturnInt(count)
}

func (m *matcher) replace(result *Buffer, replacement lua.LValue) {
	var value lua.LValue
	switch replacement.Type() {
	case lua.LTFunction:
		value = m.call.apply(replacement, m.values(1)...)
	case lua.LTTable:
		value = m.call.GetTable(replacement, m.value(0))
	default:
		m.expand(result, Describe(replacement))
		return
	}
	switch {
	case lua.LVIsFalse(value):
		result.Add(m.text[m.start:m.end])
	case lua.LVCanConvToString(value):
		result.Add(Describe(value))
	default:
		m.call.Fail("invalid replacement value (a %s)", value.Type())
	}
}

func (m *matcher) expand(result *Buffer, template string) {
	for {
		plain, rest, found := strings.Cut(template, "%")
		if result.Add(plain); !found {
			return
		}
		switch {
		case rest == "":
			result.AddBytes(0) // Lua reads the end of its C string
			return
		case rest[0] == '0':
			result.Add(m.text[m.start:m.end])
		case isDigit(rest[0]):
			result.Add(Describe(m.value(int(rest[0] - '1'))))
		default:
			result.Add(rest[:1])
		}
		template = rest[1:]
	}
}
