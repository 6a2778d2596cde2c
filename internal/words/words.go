// Package words splits and quotes lines the way Redis does for inline commands and config files.
package words

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// ErrUnbalancedQuotes reports a quote that never closes, or one that text follows directly.
var ErrUnbalancedQuotes = errors.New("unbalanced quotes")

// The characters that have a one-letter escape, and their letters in the same order.
const (
	escapedCharacters = "\n\r\t\b\a"
	escapeLetters     = "nrtba"
)

// Split cuts a line at white space. Double quotes allow \n, \xHH and the like; single quotes only \'.
func Split(line []byte) ([][]byte, error) {
	var found [][]byte
	for {
		for len(line) > 0 && isSpace(line[0]) {
			line = line[1:]
		}
		if len(line) == 0 {
			return found, nil
		}
		word, rest, err := nextWord(line)
		if err != nil {
			return nil, err
		}
		found, line = append(found, word), rest
	}
}

func nextWord(line []byte) (word, rest []byte, err error) {
	word = []byte{}
	for i, character := range line {
		switch {
		case isSpace(character):
			return word, line[i:], nil
		case character == '"' || character == '\'':
			return finishQuoted(word, line[i+1:], character)
		}
		word = append(word, character)
	}
	return word, nil, nil
}

func finishQuoted(start, line []byte, quote byte) (word, rest []byte, err error) {
	word = start
	for len(line) > 0 {
		character, width := line[0], 1
		switch {
		case character == quote:
			if len(line) > 1 && !isSpace(line[1]) {
				return nil, nil, ErrUnbalancedQuotes
			}
			return word, line[1:], nil
		case character == '\\' && len(line) > 1 && quote == '"':
			character, width = unescape(line)
		case character == '\\' && len(line) > 1 && line[1] == '\'':
			character, width = '\'', 2
		}
		word, line = append(word, character), line[width:]
	}
	return nil, nil, ErrUnbalancedQuotes
}

func unescape(escape []byte) (character byte, width int) {
	if escape[1] == 'x' && len(escape) >= 4 {
		if code, err := strconv.ParseUint(string(escape[2:4]), 16, 8); err == nil {
			return byte(code), 4
		}
	}
	if i := strings.IndexByte(escapeLetters, escape[1]); i >= 0 {
		return escapedCharacters[i], 2
	}
	return escape[1], 2
}

func isSpace(character byte) bool {
	return character == ' ' || (character >= '\t' && character <= '\r')
}

// AppendQuoted appends word in double quotes, as printable ASCII that Split reads back unchanged.
func AppendQuoted(line, word []byte) []byte {
	line = append(line, '"')
	for _, character := range word {
		switch i := strings.IndexByte(escapedCharacters, character); {
		case i >= 0:
			line = append(line, '\\', escapeLetters[i])
		case character == '"' || character == '\\':
			line = append(line, '\\', character)
		case character < ' ' || character > '~':
			line = fmt.Appendf(line, `\x%02x`, character)
		default:
			line = append(line, character)
		}
	}
	return append(line, '"')
}
