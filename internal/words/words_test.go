package words

import (
	"bytes"
	"errors"
	"fmt"
	"testing"
)

func TestSplit(t *testing.T) {
	for line, want := range map[string]string{
		"  set\ta  b\r\n":   `["set" "a" "b"]`,
		`"a b" 'c d' ""`:    `["a b" "c d" ""]`,
		`"\x41\n\q\xZZ"`:    `["A\nqxZZ"]`,
		`'it\'s \n' x"y z"`: `["it's \\n" "xy z"]`,
		"":                  `[]`,
	} {
		found, err := Split([]byte(line))
		if got := fmt.Sprintf("%q", found); err != nil || got != want {
			t.Errorf("Split(%q) = %s, %v; want %s", line, got, err, want)
		}
	}
}

func TestSplitRefusesUnbalancedQuotes(t *testing.T) {
	for _, line := range []string{`"open`, `'open`, `"a"b`, `"a\"`} {
		if _, err := Split([]byte(line)); !errors.Is(err, ErrUnbalancedQuotes) {
			t.Errorf("Split(%q) = %v", line, err)
		}
	}
}

func TestEveryByteSurvivesQuoting(t *testing.T) {
	var word []byte
	for code := range 256 {
		word = append(word, byte(code))
	}
	found, err := Split(AppendQuoted(nil, word))
	if err != nil || len(found) != 1 || !bytes.Equal(found[0], word) {
		t.Fatalf("read back %q, %v", found, err)
	}
}
