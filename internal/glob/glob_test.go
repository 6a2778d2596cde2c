package glob

import (
	"strings"
	"testing"
)

func TestMatch(t *testing.T) {
	for _, test := range []struct {
		pattern, text string
		want          bool
	}{
		{"*", "", true},
		{"", "a", false},
		{"h?llo", "hello", true},
		{"h?llo", "hllo", false},
		{"h*o*d", "hello world", true},
		{"h*o", "hello world", false},
		{"h[ae]llo", "hallo", true},
		{"h[^e]llo", "hello", false},
		{"[z-a]", "m", true},
		{`[\]]`, "]", true},
		{`a\*`, "a*", true},
		{`a\*`, "ab", false},
		{`a\`, `a\`, true},
		{"[ab", "b", true},
		{"[]", "a", false},
		{strings.Repeat("a*", 200) + "b", strings.Repeat("a", 5000), false},
	} {
		if got := Match(test.pattern, []byte(test.text)); got != test.want {
			t.Errorf("Match(%.20q, %.20q) = %v", test.pattern, test.text, got)
		}
	}
}
