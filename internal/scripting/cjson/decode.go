package cjson

import (
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"

	lua "github.com/yuin/gopher-lua"

	"baton/internal/scripting/sandbox"
)

// kind is the name of a token in error messages, or what is wrong with it.
type kind string

const (
	objectBegin kind = "T_OBJ_BEGIN"
	objectEnd   kind = "T_OBJ_END"
	arrayBegin  kind = "T_ARR_BEGIN"
	arrayEnd    kind = "T_ARR_END"
	colon       kind = "T_COLON"
	comma       kind = "T_COMMA"
	stringToken kind = "T_STRING"
	numberToken kind = "T_NUMBER"
	boolean     kind = "T_BOOLEAN"
	nullToken   kind = "T_NULL"
	end         kind = "T_END"

	invalidToken  kind = "invalid token"
	invalidNumber kind = "invalid number"
)

// What C's strtod takes beyond decimals, and the starts of numbers that JSON does not have.
var (
	unusualNumber = regexp.MustCompile(`^(?i)[-+]?(inf(inity)?|nan|0x([0-9a-f]+\.?[0-9a-f]*|\.[0-9a-f]+)(p[-+]?\d+)?)`)
	foreignNumber = regexp.MustCompile(`^(?i)(\+|-?(0[x0-9]|inf|nan))`)
)

type token struct {
	kind   kind
	offset int
	// value is nil for all but scalars.
	value lua.LValue
}

type decoder struct {
	*codec
	call   sandbox.Call
	data   string
	offset int
}

func (c *codec) decode(call sandbox.Call) int {
	call.Require(call.GetTop() == 1, 1, "expected 1 argument")
	data := call.String(1)
	if len(data) >= 2 && (data[0] == 0 || data[1] == 0) {
		return call.Fail("JSON parser does not support UTF-16 or UTF-32")
	}
	data, _, _ = strings.Cut(data, "\x00")
	decoder := decoder{codec: c, call: call, data: data}
	value := decoder.value(decoder.next(), 1)
	decoder.expect(decoder.next(), end, "the end")
	return call.Return(value)
}

func (d *decoder) expect(found token, wanted kind, description string) {
	if found.kind != wanted {
		d.refuse(found, description)
	}
}

func (d *decoder) refuse(found token, expected string) {
	d.call.Fail("Expected %s but found %s at character %d", expected, found.kind, found.offset+1)
}

func (d *decoder) value(first token, depth int) lua.LValue {
	switch {
	case first.value != nil:
		return first.value
	case first.kind != objectBegin && first.kind != arrayBegin:
		d.refuse(first, "value")
	case depth > min(d.decodeDepth, maxDepth):
		d.call.Fail("Found too many nested data structures (%d) at character %d", depth, d.offset)
	case first.kind == arrayBegin:
		return d.array(depth)
	}
	return d.object(depth)
}

// each calls read with the first token of every element, up to the closing token.
func (d *decoder) each(closing kind, description string, read func(first token)) {
	next := d.next()
	if next.kind == closing {
		return
	}
	for ; ; next = d.next() {
		d.call.CheckInterrupt()
		read(next)
		if next = d.next(); next.kind == closing {
			return
		}
		d.expect(next, comma, description)
	}
}

// smallTable is the room that a table starts with, in place of gopher-lua's 32.
const smallTable = 4

func (d *decoder) array(depth int) *lua.LTable {
	table, count := d.call.Machine.NewTable(smallTable, 0), 0
	d.each(arrayEnd, "comma or array end", func(first token) {
		count++
		table.RawSetInt(count, d.value(first, depth+1))
	})
	return table
}

func (d *decoder) object(depth int) *lua.LTable {
	table := d.call.Machine.NewTable(0, smallTable)
	d.each(objectEnd, "comma or object end", func(key token) {
		d.expect(key, stringToken, "object key string")
		d.expect(d.next(), colon, "colon")
		table.RawSet(key.value, d.value(d.next(), depth+1))
	})
	return table
}

func (d *decoder) next() token {
	rest := strings.TrimLeft(d.data[d.offset:], " \t\r\n")
	d.offset = len(d.data) - len(rest)
	if rest == "" {
		return d.take(end, 0, nil)
	}
	switch mark := strings.IndexByte("{}[]:,", rest[0]); {
	case mark >= 0:
		return d.take([...]kind{objectBegin, objectEnd, arrayBegin, arrayEnd, colon, comma}[mark], 1, nil)
	case rest[0] == '"':
		return d.text()
	case strings.HasPrefix(rest, "true"):
		return d.take(boolean, len("true"), lua.LTrue)
	case strings.HasPrefix(rest, "false"):
		return d.take(boolean, len("false"), lua.LFalse)
	case strings.HasPrefix(rest, "null"):
		return d.take(nullToken, len("null"), d.null)
	case rest[0] == '-' || rest[0]-'0' < 10:
		if d.decodeInvalid == off && foreignNumber.MatchString(rest) {
			return d.take(invalidNumber, 0, nil)
		}
		return d.number(rest)
	case d.decodeInvalid == on && foreignNumber.MatchString(rest):
		return d.number(rest)
	}
	return d.take(invalidToken, 0, nil)
}

func (d *decoder) take(kind kind, size int, value lua.LValue) token {
	d.offset += size
	return token{kind, d.offset - size, value}
}

func (d *decoder) number(rest string) token {
	size := decimalSize(rest)
	if size < len(rest) && strings.IndexByte("xXiInN", rest[size]) >= 0 {
		size = max(size, len(unusualNumber.FindString(rest)))
	}
	number, ok := sandbox.ParseNumber(rest[:size])
	if !ok {
		return d.take(invalidNumber, 0, nil)
	}
	return d.take(numberToken, size, lua.LNumber(number))
}

// decimalSize measures the sign, digits, fraction and exponent at the start of text.
func decimalSize(text string) int {
	one := func(text, among string) string {
		if text != "" && strings.IndexByte(among, text[0]) >= 0 {
			return text[1:]
		}
		return text
	}
	digits := func(text string) string { return strings.TrimLeft(text, "0123456789") }
	rest := digits(one(digits(one(text, "+-")), "."))
	if signed := one(rest, "eE"); len(signed) < len(rest) {
		if exponent := one(signed, "+-"); len(digits(exponent)) < len(exponent) {
			rest = digits(exponent)
		}
	}
	return len(text) - len(rest)
}

func (d *decoder) text() token {
	start := d.offset
	d.offset++
	var text strings.Builder
	for {
		rest := d.data[d.offset:]
		plain := strings.IndexAny(rest, `"\`)
		if plain < 0 {
			return token{kind: "unexpected end of string", offset: len(d.data)}
		}
		text.WriteString(rest[:plain])
		if d.offset += plain; rest[plain] == '"' {
			d.offset++
			return token{stringToken, start, lua.LString(text.String())}
		}
		character, size, fault := unescape(rest[plain:])
		if fault != "" {
			return d.take(fault, 0, nil)
		}
		text.WriteRune(character)
		d.offset += size
	}
}

// unescape reads the escape at the start of text.
func unescape(text string) (character rune, size int, fault kind) {
	const unitBytes = len(`\u0000`)
	if len(text) > 1 && text[1] != 'u' {
		if short := strings.IndexByte(escapes, text[1]); short >= 0 {
			return rune(escaped[short]), 2, ""
		}
	}
	if !strings.HasPrefix(text, `\u`) {
		return 0, 0, "invalid escape code"
	}
	unit := func(text string) rune {
		if len(text) >= unitBytes && strings.HasPrefix(text, `\u`) {
			if code, err := strconv.ParseUint(text[2:unitBytes], 16, 16); err == nil {
				return rune(code)
			}
		}
		return -1
	}
	character = unit(text)
	if character >= 0 && !utf16.IsSurrogate(character) {
		return character, unitBytes, ""
	}
	if character >= 0 {
		if pair := utf16.DecodeRune(character, unit(text[unitBytes:])); pair != unicode.ReplacementChar {
			return pair, 2 * unitBytes, ""
		}
	}
	return 0, 0, "invalid unicode escape code"
}
