package scripting

import (
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"
	"time"

	"baton/internal/testkit"
	"baton/internal/testkit/redistest"
)

// grammar gives the choices for each placeholder. The first half of them lead to an end soonest.
func grammar() map[string][]string {
	return map[string][]string{
		"program": {`local u, v, t = 1, 2, {3, 4, x = 5} local kept = {}
			local function two(p, q) return q, p end
			local function main(a, b, ...) local c = 6 <block> <block> return a, b, c end
			local out = {main(7, 8, 9, false)}
			for i = 1, 3 do out[i] = tostring(out[i]) end
			for _, f in ipairs(kept) do out[#out + 1] = tostring(f()) end
			return {out, tostring(u), tostring(v), tostring(t[1]), tostring(t[2]), tostring(t.x)}`},
		"block": {"<step>", "<step> <step>", "<step> <step> <step>"},
		"step": {
			"<place> = <value>;", "<place>, <place> = <value>, <value>;", "<place>, <place>, <place> = <value>, two(<value>, <value>);",
			"local <name> = <value>;", "local <name>, <name> = <value>;", "local <name>;",
			"kept[#kept + 1] = function() <name> = <name> return <name> end;", "pcall(function() <place> = 0 error() end);",
			"if <value> then <block> end", "if <value> then <block> elseif <value> then <block> else <block> end", "do <block> end",
			"for i = 1, 2 do local c = i <block> end", "for _, b in ipairs({5, 6}) do <block> if <value> then break end end",
			"do local n = 0 while false or <value> do n = n + 1 if n > 2 then break end <block> end end",
			"for i = 1, 3 do local a = i if <value> then <block> break end <block> end",
			"do local n = 0 while n < 2 do n = n + 1 local b = n <block> if <value> then <block> break end end end",
			"do local n = 0 repeat n = n + 1 local a = n <block> until n > 1 or <value> end",
		},
		"name":  {"a", "b", "c", "u", "v"},
		"place": {"<name>", "<name>", "t[1]", "t[2]", "t.x"},
		"value": {
			"<place>", "<place>", "<name>", "1", "'s'", "nil", "false", "true",
			"(<value> and <value>)", "(<value> or <value>)", "<value> and <value> or <value>", "not <value>", "(<value> == <value>)",
			"two(<value>, <value>)", "({<value>, <value>, k = <value>})[2]", "(<number> <operator> <number>)",
		},
		"number":   {"2", "(tonumber((<name>)) or 3)", "#tostring((<value>))", "-(<value> and 4 or 5)"},
		"operator": {"+", "-", "<=", ">", "~=", ".."},

		"search": {
			"return {string.find('<text>', '<pattern>')}", "return {string.gsub('<text>', '<pattern>', '[%0]')}",
			"local o = {} for m in string.gmatch('<text>', '<pattern>') do o[#o + 1] = m end return o",
		},
		"text":    {"", "a", "ab(1)", "<text>b<text>", "<text> A-<text>", "a<text>]<text>"},
		"pattern": {"<class>", "<class><repeat>", "()", "$", "%b()", "^<pattern>", "(<pattern>)", "<pattern><pattern>", "<pattern><pattern>", "%f[%w]<pattern>%1"},
		"class":   {"a", "b", ".", "%a", "%W", "[a-c]", "[^a]", "[%d-]", "[]a]", "%(", "["},
		"repeat":  {"*", "+", "-", "?"},

		"printing": {"return {string.format('%<flag><width><precision><verb>', <float>), tostring(<float>), cjson.encode(<float>)}"},
		"flag":     {"", "", "-", "+", " ", "0", "+0"},
		"width":    {"", "3", "12"}, "precision": {"", ".1", ".2", ".15"},
		"verb":  {"d", "x", "o", "u", "e", "f", "g", "G", "s"},
		"float": {"0", "1", "255", "0.5", "2.5", "123456789", "(<float>/7)", "(<float>*1e5)", "(<float>/1e5)", "(1-<float>)"},
	}
}

func TestRandomScriptsAgreeWithRedis(t *testing.T) {
	const rounds, maxDepth = 150, 5
	redis, rules, random := redistest.Start(t).Do, grammar(), rand.New(rand.NewPCG(1, 2))
	placeholder := regexp.MustCompile(`<[a-z]+>`)
	var expand func(text string, depth int) string
	expand = func(text string, depth int) string {
		return placeholder.ReplaceAllStringFunc(text, func(name string) string {
			choices := rules[strings.Trim(name, "<>")]
			if depth > maxDepth {
				choices = choices[:len(choices)/2]
			}
			return expand(choices[random.IntN(len(choices))], depth+1)
		})
	}
	session, engine, _ := newSession(t)
	// A fault of the compiler may be an endless loop.
	defer time.AfterFunc(testkit.Patience, engine.Abort).Stop()
	for range rounds {
		for _, start := range []string{"<program>", "<search>", "<printing>"} {
			code := expand(start, 0)
			if got, want := session.Do(evalLine(code)), redis(evalLine(code)); got != want {
				t.Fatalf("%s\n     %s\nwant %s", code, got, want)
			}
		}
	}
}
