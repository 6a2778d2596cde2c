package sandbox

import (
	"strings"

	lua "github.com/yuin/gopher-lua"
)

const (
	maxCaptures = 32
	// maxPatternDepth bounds the captures and repetitions in one pattern, each of which recurses.
	maxPatternDepth = 1000

	noMatch = -1
	// What a capture has in place of its end.
	unfinished   = -1
	onlyPosition = -2
)

// matcher matches Lua's patterns. gopher-lua's own recurses for each byte, and cannot be stopped.
// Methods take offsets: at in the text, and item in the pattern.
type matcher struct {
	call          Call
	text, pattern string
	anchored      bool

	// The last match.
	start, end int
	captures   []capture
}

type capture struct{ start, end int }

func newMatcher(call Call, text, pattern string) *matcher {
	pattern, anchored := strings.CutPrefix(pattern, "^")
	return &matcher{call: call, text: text, pattern: pattern, anchored: anchored}
}

// search finds the first match at or after an offset.
func (m *matcher) search(from int) bool {
	for m.start = from; m.start <= len(m.text); m.start++ {
		m.captures = m.captures[:0]
		if m.end = m.match(m.start, 0, 0); m.end != noMatch || m.anchored {
			return m.end != noMatch
		}
	}
	return false
}

// values returns the captures, or the whole match if there are none and one is wanted.
func (m *matcher) values(atLeast int) []lua.LValue {
	values := make([]lua.LValue, max(len(m.captures), atLeast))
	for i := range values {
		values[i] = m.value(i)
	}
	return values
}

func (m *matcher) value(index int) lua.LValue {
	if index == 0 && len(m.captures) == 0 {
		return lua.LString(m.text[m.start:m.end])
	}
	if index >= len(m.captures) {
		m.call.Fail("invalid capture index")
	}
	found := m.captures[index]
	switch found.end {
	case unfinished:
		m.call.Fail("unfinished capture")
	case onlyPosition:
		return lua.LNumber(found.start + 1)
	}
	return lua.LString(m.text[found.start:found.end])
}

// match returns where the rest of the pattern ends in the text, or noMatch.
func (m *matcher) match(at, item, depth int) int {
	if m.call.CheckInterrupt(); depth > maxPatternDepth {
		m.call.Fail("pattern too complex")
	}
	for at != noMatch && item < len(m.pattern) {
		switch rest := m.pattern[item:]; {
		case rest[0] == '(':
			return m.open(at, item+1, depth+1)
		case rest[0] == ')':
			return m.close(at, item+1, depth+1)
		case rest == "$" && at == len(m.text):
			return at
		case rest == "$":
			return noMatch
		case strings.HasPrefix(rest, "%b"):
			at, item = m.balanced(at, rest[2:]), item+4
		case strings.HasPrefix(rest, "%f"):
			at, item = m.frontier(at, item+2)
		case rest[0] == '%' && len(rest) > 1 && isDigit(rest[1]):
			at, item = m.sameAs(at, int(rest[1])-'1'), item+2
		default:
			class := m.class(item)
			if item += len(class); item < len(m.pattern) && strings.IndexByte("?*+-", m.pattern[item]) >= 0 {
				return m.repetition(at, class, item, depth+1)
			}
			if !m.accepts(class, at) {
				return noMatch
			}
			at++
		}
	}
	return at
}

func (m *matcher) repetition(at int, class string, item, depth int) int {
	quantifier, least, most := m.pattern[item], at, at
	if quantifier == '-' {
		for ; ; at++ {
			if end := m.match(at, item+1, depth); end != noMatch || !m.accepts(class, at) {
				return end
			}
		}
	}
	for m.accepts(class, most) && (quantifier != '?' || most == at) {
		most++
	}
	if quantifier == '+' {
		least++
	}
	for ; most >= least; most-- {
		if end := m.match(most, item+1, depth); end != noMatch {
			return end
		}
	}
	return noMatch
}

func (m *matcher) open(at, item, depth int) int {
	if len(m.captures) == maxCaptures {
		m.call.Fail("too many captures")
	}
	opened := capture{at, unfinished}
	if strings.HasPrefix(m.pattern[item:], ")") {
		opened.end, item = onlyPosition, item+1
	}
	m.captures = append(m.captures, opened)
	end := m.match(at, item, depth)
	if end == noMatch {
		m.captures = m.captures[:len(m.captures)-1]
	}
	return end
}

func (m *matcher) close(at, item, depth int) int {
	index := len(m.captures) - 1
	for index >= 0 && m.captures[index].end != unfinished {
		index--
	}
	if index < 0 {
		m.call.Fail("invalid pattern capture")
	}
	m.captures[index].end = at
	end := m.match(at, item, depth)
	if end == noMatch {
		m.captures[index].end = unfinished
	}
	return end
}

func (m *matcher) balanced(at int, pair string) int {
	if len(pair) < 2 {
		m.call.Fail("unbalanced pattern")
	}
	if at == len(m.text) || m.text[at] != pair[0] {
		return noMatch
	}
	for open, next := 1, at+1; next < len(m.text); next++ {
		switch m.text[next] {
		case pair[1]:
			if open--; open == 0 {
				return next + 1
			}
		case pair[0]:
			open++
		}
	}
	return noMatch
}

func (m *matcher) frontier(at, item int) (nextAt, nextItem int) {
	if !strings.HasPrefix(m.pattern[item:], "[") {
		m.call.Fail("missing '[' after '%%f' in pattern")
	}
	var before, after byte
	if at > 0 {
		before = m.text[at-1]
	}
	if at < len(m.text) {
		after = m.text[at]
	}
	set := m.class(item)
	if inSet(set, before) || !inSet(set, after) {
		at = noMatch
	}
	return at, item + len(set)
}

func (m *matcher) sameAs(at, index int) int {
	if index < 0 || index >= len(m.captures) || m.captures[index].end == unfinished {
		m.call.Fail("invalid capture index")
	}
	earlier := m.captures[index]
	if earlier.end == onlyPosition || !strings.HasPrefix(m.text[at:], m.text[earlier.start:earlier.end]) {
		return noMatch
	}
	return at + earlier.end - earlier.start
}

// class returns the part of the pattern that stands for one byte: x, %x or [set].
func (m *matcher) class(item int) string {
	rest := m.pattern[item:]
	switch {
	case rest == "%":
		m.call.Fail("malformed pattern (ends with '%%')")
	case rest[0] == '%':
		return rest[:2]
	case rest[0] == '[':
		first := len(rest) - len(strings.TrimPrefix(rest[1:], "^"))
		for end := first; end < len(rest); end++ {
			if rest[end] == '%' {
				end++
			} else if rest[end] == ']' && end > first {
				return rest[:end+1]
			}
		}
		m.call.Fail("malformed pattern (missing ']')")
	}
	return rest[:1]
}

func (m *matcher) accepts(class string, at int) bool {
	if at >= len(m.text) {
		return false
	}
	switch class[0] {
	case '.':
		return true
	case '%':
		return inNamedClass(class[1], m.text[at])
	case '[':
		m.call.CheckInterrupt() // a set may be as long as the text
		return inSet(class, m.text[at])
	}
	return class[0] == m.text[at]
}

func inSet(set string, character byte) bool {
	members, negated := strings.CutPrefix(set[1:len(set)-1], "^")
	for found := false; members != ""; {
		switch {
		case members[0] == '%' && len(members) > 1:
			found, members = inNamedClass(members[1], character), members[2:]
		case len(members) > 2 && members[1] == '-':
			found, members = members[0] <= character && character <= members[2], members[3:]
		default:
			found, members = members[0] == character, members[1:]
		}
		if found {
			return !negated
		}
	}
	return negated
}

const lowerCaseBit = 0x20

func isDigit(character byte) bool  { return character-'0' < 10 }
func isLetter(character byte) bool { return character|lowerCaseBit-'a' < 26 }

// inNamedClass tests %a and its like, where a capital names the complement.
func inNamedClass(name, character byte) bool {
	var found bool
	switch name | lowerCaseBit {
	case 'a':
		found = isLetter(character)
	case 'c':
		found = character < ' ' || character == 0x7f
	case 'd':
		found = isDigit(character)
	case 'l':
		found = character-'a' < 26
	case 'p':
		found = character > ' ' && character < 0x7f && !isLetter(character) && !isDigit(character)
	case 's':
		found = strings.IndexByte(spaces, character) >= 0
	case 'u':
		found = character-'A' < 26
	case 'w':
		found = isLetter(character) || isDigit(character)
	case 'x':
		found = isDigit(character) || character|lowerCaseBit-'a' < 6
	case 'z':
		found = character == 0
	default:
		return name == character
	}
	return found == (name&lowerCaseBit != 0)
}
