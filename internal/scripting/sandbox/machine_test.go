package sandbox

import (
	"strings"
	"testing"
)

// What the sandbox has in common with Redis is tested against it, in package scripting.

func evaluate(machine *Machine, code string) string {
	function, err := machine.Compile(code, "test")
	if err != nil {
		return err.Error()
	}
	result, failure := machine.Run(function)
	if failure != nil {
		return failure.Error()
	}
	return Describe(result)
}

func TestLimits(t *testing.T) {
	const tooLong = "string longer than the limit of 10000 bytes"
	machine := New(10000)
	for code, want := range map[string]string{
		"return #('x'):rep(10000)":                                                            "10000",
		"return ('xy'):rep(2^40)":                                                             tooLong,
		"local s='x' while true do s=s..s end":                                                tooLong,
		"local s=('x'):rep(6000) table.concat({s,s})":                                         tooLong,
		"table.concat({1,2,3},('x'):rep(6000))":                                               tooLong,
		"local s=('x'):rep(200) s:gsub('.',s)":                                                tooLong,
		"local s=('x'):rep(6000) string.format('%s%s',s,s)":                                   tooLong,
		"string.format('%q',('\\0'):rep(6000))":                                               tooLong,
		"load(function() return ' ' end)":                                                     tooLong,
		"local function f() f() end f()":                                                      "stack overflow",
		"local function f(...) f(1,...) end f()":                                              "stack overflow",
		"local function f() ('x'):gsub('.',f) end f()":                                        "stack overflow",
		"return setmetatable({},{__index=function(t) return (t.x) end}).x":                    "stack overflow",
		"local function f() error(select(2,pcall(f)),0) end f()":                              tooManyThreads,
		"local function f() error(select(2,coroutine.resume(coroutine.create(f))),0) end f()": tooManyThreads,
		"table.insert({},-2^31,1)":                                                            "position out of bounds",
		"string.find('',('a?'):rep(2000))":                                                    "pattern too complex",
		"return " + strings.Repeat("{", 1e4) + strings.Repeat("}", 1e4):                       "too many syntax levels",
		"return 1" + strings.Repeat("+1", 1e4):                                                "too many syntax levels",
		"return select(2,loadstring('\\27Lua'))":                                              "unexpected symbol",
	} {
		if got := evaluate(machine, code); !strings.Contains(got, want) {
			t.Errorf("%.80s: got %.200s", code, got)
		}
	}
}

func TestListsGoOnPastTheArrayPart(t *testing.T) {
	got := evaluate(New(100), `local t = {} for i = 1, 2^20 + 5 do t[i] = true end
		table.insert(t, 'last') local length = #t
		return length .. table.remove(t) .. #t`)
	if got != "1048582last1048581" {
		t.Fatal(got)
	}
}

func TestSuspendedCoroutinesEndWithTheRun(t *testing.T) {
	machine := New(100)
	code := "for i=1,10 do coroutine.wrap(function() while true do pcall(coroutine.yield) end end)() end return 1"
	if got := evaluate(machine, code); got != "1" || len(machine.begun) > 0 || len(machine.threads) > keptThreads {
		t.Fatalf("got %s, with %d coroutines and %d threads left", got, len(machine.begun), len(machine.threads))
	}
}
