package command

import (
	"bytes"
	"fmt"
	"math"
	"strings"
	"testing"
)

func split(line string) [][]byte { return bytes.Fields([]byte(line)) }

func TestFind(t *testing.T) {
	table := NewTable([]Spec{
		{Name: "get", Arity: 2},
		{Name: "object", Arity: -2, Subcommands: []Spec{{Name: "freq", Arity: 3}}},
	})
	for line, want := range map[string]string{
		"GeT k":         "get",
		"OBJECT Freq k": "object|freq",
		"object help":   "object|help",
		"get":           "ERR wrong number of arguments for 'get' command",
		"object":        "ERR wrong number of arguments for 'object' command",
		"object freq":   "ERR wrong number of arguments for 'object|freq' command",
		"object x":      "ERR unknown subcommand 'x'. Try OBJECT HELP.",
		"nope a b":      "ERR unknown command 'nope', with args beginning with: 'a' 'b' ",
	} {
		spec, err := table.Find(split(line))
		if (err != nil && err.Error() != want) || (err == nil && spec.Name != want) {
			t.Errorf("%s: got %v, %v", line, spec, err)
		}
	}
}

func TestKeysIn(t *testing.T) {
	for _, test := range []struct {
		keys       []KeySpec
		line, want string
	}{
		{[]KeySpec{{First: 1, Last: -1, Step: 2}}, "mset a 1 b 2", "a b"},
		{[]KeySpec{{First: 1, Last: -2, Step: 1}}, "blpop a b 0", "a b"},
		{[]KeySpec{Key(1, OW), CountedKeys(2, RO)}, "zunionstore d 2 a b weights 1 2", "d a b"},
		{[]KeySpec{CountedKeys(2, RO)}, "eval s 0", ""},
		{[]KeySpec{CountedKeys(2, RO)}, "eval s 2 a", "invalid"},
		{[]KeySpec{{First: 1, Keyword: "streams", Half: true, Step: 1}}, "xread count 1 STREAMS a b 0 0", "a b"},
	} {
		args := split(test.line)
		found, ok := (&Spec{Keys: test.keys}).KeysIn(args)
		var names []string
		for _, key := range found {
			names = append(names, string(args[key.Index]))
		}
		if !ok {
			names = []string{"invalid"}
		}
		if got := strings.Join(names, " "); got != test.want {
			t.Errorf("%s: got %q", test.line, got)
		}
	}
}

func TestFloat(t *testing.T) {
	for text, want := range map[string]float64{"1.5": 1.5, "+.5e1": 5, "-inf": math.Inf(-1), "0x10": 16, "0e999": 0} {
		if got, err := Float([]byte(text)); err != nil || got != want {
			t.Errorf("%s: got %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", " 1", "1 ", "nan", "1e999", "1e-999", "0x1_0", "1x"} {
		if got, err := Float([]byte(text)); err == nil {
			t.Errorf("%q read as %v", text, got)
		}
	}
}

func TestFlagsImplyCategories(t *testing.T) {
	spec := NewTable([]Spec{{Name: "blpop", Flags: Write | Blocking, Categories: InList}}).Named([]byte("BLPOP"))
	if got := fmt.Sprint(spec.Flags.Names(), spec.Categories.Names()); got != "[write blocking] [write list slow blocking]" {
		t.Fatal(got)
	}
}
