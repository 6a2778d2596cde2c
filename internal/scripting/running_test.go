package scripting

import (
	"errors"
	"strconv"
	"strings"
	"testing"

	"baton/internal/command/commandtest"
	"baton/internal/resp"
	"baton/internal/testkit"
)

// runInBackground returns once the command has called PING, with a second client and the reply to come.
func runInBackground(t *testing.T, lines ...string) (*Engine, *commandtest.Session, <-chan string) {
	session, engine, host := newSession(t)
	reply := make(chan string, 1)
	go func() {
		last := ""
		for _, line := range lines {
			last = session.Do(line)
		}
		reply <- last
	}()
	<-host.pinged
	return engine, commandtest.New(t, engine.Commands()), reply
}

func TestKillEndsAnyLoop(t *testing.T) {
	for _, loop := range []string{
		"while true do end",
		"while true do pcall(function() while true do redis.pcall('ping') end end) end",
		"return pcall(function() while true do end end)",
		"local function spin() while true do end end xpcall(spin, spin)",
		"while true do coroutine.resume(coroutine.create(function() while true do end end)) end",
		"string.find(('a'):rep(99), ('a*'):rep(99)..'b')",
	} {
		engine, other, reply := runInBackground(t, evalLine("redis.call('ping') "+loop))
		if !errors.Is(engine.Busy(), busyScript) {
			t.Errorf("%s: busy with %v", loop, engine.Busy())
		}
		expect(t, other.Do("FUNCTION KILL"), "-"+busyScript.Error())
		expect(t, other.Do("FUNCTION STATS"), "-"+busyScript.Error())
		expect(t, other.Do("SCRIPT KILL"), "+OK")
		expectWithin(t, <-reply, "-"+killedByUser+" script: ")
		expect(t, other.Do(evalLine("return 1")), "1")
		if engine.Busy() != nil {
			t.Errorf("%s: still busy", loop)
		}
	}
}

func TestKillFunction(t *testing.T) {
	load := "FUNCTION LOAD " + strconv.Quote(source("a", "f", "redis.call('ping') while true do end"))
	_, other, reply := runInBackground(t, load, "FCALL f 0")
	expectWithin(t, other.Do("FUNCTION STATS"), `["running_script" ["name" "f" "command" ["FCALL" "f" "0"] "duration_ms"`)
	expect(t, other.Do("SCRIPT KILL"), "-"+busyFunction.Error())
	expect(t, other.Do("FUNCTION KILL"), "+OK")
	expect(t, <-reply, "-"+killedByUser+" script: f, on @user_function:2.")
}

func TestOnlyAbortEndsAScriptThatWrote(t *testing.T) {
	engine, other, reply := runInBackground(t, evalLine("redis.call('set','k','v') redis.call('ping') while true do end"))
	expectWithin(t, other.Do("SCRIPT KILL"), "-UNKILLABLE ")
	engine.Abort()
	expectWithin(t, <-reply, killedByAbort)
	expectWithin(t, other.Do(evalLine("while true do end")), killedByAbort)
}

func TestLoadingTimesOut(t *testing.T) {
	session, _, _ := newSession(t)
	expect(t, session.Do(`FUNCTION LOAD "#!lua name=a\nwhile true do end"`), "-ERR Error registering functions: ERR FUNCTION LOAD timeout")
	session.Replaying = true // so that a busy machine cannot time this one out
	expect(t, session.Do("FUNCTION LOAD "+strconv.Quote(source("a", "f", ""))), `"a"`)
}

func TestNestingIsBounded(t *testing.T) {
	session, engine, _ := newSession(t)
	for code, want := range map[string]string{
		"return cmsgpack.unpack(('\\145'):rep(1e5))":                                  "nested deeper than 4000",
		"local c=cjson.new() c.decode_max_depth(1e9) return c.decode(('['):rep(1e5))": "too many nested data structures (4001)",
		"local c,t=cjson.new(),{} t[1]=t c.encode_max_depth(1e9) return c.encode(t)":  "excessive nesting (4001)",
	} {
		expectWithin(t, session.Do(evalLine(code)), want)
	}
	cycle := engine.evals.machine.NewTable(1, 0)
	cycle.Append(cycle)
	var reply resp.Writer
	testkit.Must(t, writeResult(&reply, cycle, false))
	expect(t, string(reply.Buffer), strings.Repeat("*1\r\n", maxResultDepth+1)+"-ERR reached lua stack limit\r\n")
}
