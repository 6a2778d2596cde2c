package sandbox

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// directive is one of printf's, such as %-8.3f.
type directive struct {
	flags string
	// width and precision are -1 where not given.
	width, precision int
	verb             byte
}

func format(call Call) int {
	template, result := call.String(1), call.NewBuffer()
	for position := 1; ; {
		plain, rest, found := strings.Cut(template, "%")
		if result.Add(plain); !found {
			return result.Return()
		}
		if template, found = strings.CutPrefix(rest, "%"); found {
			result.Add("%")
			continue
		}
		position++
		call.Require(position <= call.GetTop(), position, "no value")
		var next directive
		if next, template = parseDirective(call, template); next.verb == 'q' {
			addQuoted(result, call.String(position))
		} else {
			result.Add(next.apply(call, position))
		}
	}
}

func parseDirective(call Call, template string) (parsed directive, rest string) {
	const flags = "-+ #0"
	rest = strings.TrimLeft(template, flags)
	if parsed.flags = template[:len(template)-len(rest)]; len(parsed.flags) > len(flags) {
		call.Fail("invalid format (repeated flags)")
	}
	number := func() int {
		digits := rest[:len(rest)-len(strings.TrimLeft(rest, "0123456789"))]
		if rest = rest[len(digits):]; len(digits) > 2 {
			call.Fail("invalid format (width or precision too long)")
		}
		value, err := strconv.Atoi(digits)
		if err != nil {
			return -1
		}
		return value
	}
	parsed.width, parsed.precision = number(), -1
	if strings.HasPrefix(rest, ".") {
		rest = rest[1:]
		parsed.precision = max(number(), 0)
	}
	if rest == "" {
		call.Fail("invalid option '%%' to 'format'")
	}
	parsed.verb = rest[0]
	return parsed, rest[1:]
}

func (d directive) apply(call Call, position int) string {
	switch d.verb {
	case 'c':
		return d.pad(string([]byte{byte(call.Int(position))}))
	case 's':
		text := call.String(position)
		if d.precision >= 0 {
			text = text[:min(len(text), d.precision)]
		}
		return d.pad(text)
	case 'd', 'i':
		return fmt.Sprintf(d.inGo('d'), Truncate(call.Number(position)))
	case 'o', 'u', 'x', 'X':
		return d.unsigned(call.Number(position))
	case 'e', 'E', 'f', 'g', 'G':
		return d.float(call.Number(position))
	}
	call.Fail("invalid option '%%%s' to 'format'", []byte{d.verb})
	return ""
}

func (d directive) unsigned(number float64) string {
	value, verb := ToUnsigned(number), d.verb
	if verb == 'u' {
		verb = 'd'
	}
	d.flags = strings.NewReplacer("+", "", " ", "").Replace(d.flags)
	if value == 0 {
		d.flags = strings.ReplaceAll(d.flags, "#", "")
	}
	return fmt.Sprintf(d.inGo(verb), value)
}

func (d directive) float(number float64) string {
	if !math.IsInf(number, 0) && !math.IsNaN(number) {
		if d.precision < 0 {
			d.precision = 6
		}
		return fmt.Sprintf(d.inGo(d.verb), number)
	}
	text := FormatNumber(number, NumberDigits)
	if strings.Contains(d.flags, "+") && !math.Signbit(number) {
		text = "+" + text
	}
	if d.verb&lowerCaseBit == 0 {
		text = strings.ToUpper(text)
	}
	return d.pad(text)
}

// inGo spells the directive for package fmt, which formats finite numbers as C does.
func (d directive) inGo(verb byte) string {
	text := "%" + d.flags
	if d.width >= 0 {
		text += strconv.Itoa(d.width)
	}
	if d.precision >= 0 {
		text += "." + strconv.Itoa(d.precision)
	}
	return text + string(verb)
}

// pad counts bytes, where package fmt would count runes.
func (d directive) pad(text string) string {
	padding := strings.Repeat(" ", max(d.width-len(text), 0))
	if strings.Contains(d.flags, "-") {
		return text + padding
	}
	return padding + text
}

func addQuoted(result *Buffer, text string) {
	result.Add(`"`)
	for i := range len(text) {
		switch character := text[i]; character {
		case '"', '\\', '\n':
			result.AddBytes('\\', character)
		case '\r':
			result.Add(`\r`)
		case 0:
			result.Add(`\000`)
		default:
			result.AddBytes(character)
		}
	}
	result.Add(`"`)
}
