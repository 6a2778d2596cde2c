package scripting

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"baton/internal/command"
	"baton/internal/resp"
	"baton/internal/testkit"
	"baton/internal/testkit/redistest"
	"baton/internal/words"
)

func source(libraryName, functionName, body string) string {
	return fmt.Sprintf("#!lua name=%s\nredis.register_function('%s', function() %s end)", libraryName, functionName, body)
}

func expect(t *testing.T, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("got  %.300s\nwant %s", got, want)
	}
}

func expectWithin(t *testing.T, got, part string) {
	t.Helper()
	if !strings.Contains(got, part) {
		t.Errorf("%.300s lacks %s", got, part)
	}
}

func TestSpecsAgreeWithRedis(t *testing.T) {
	redis := redistest.Start(t).Do
	for _, spec := range command.NewTable(New(nil).Commands()).All() {
		flags := spec.Flags.Names()
		if _, _, _, movable := spec.KeyRange(); movable {
			flags = append(flags, "movablekeys")
		}
		want := fmt.Sprintf("[[%q %d [%s] 0 0 0 [+@%s]", spec.Name, spec.Arity,
			strings.TrimPrefix(strings.Join(append([]string{""}, flags...), " +"), " "), strings.Join(spec.Categories.Names(), " +@"))
		expectWithin(t, redis("COMMAND INFO "+spec.Name), want)
	}
}

func TestHostLearnsFlags(t *testing.T) {
	session, engine, host := newSession(t)
	table := command.NewTable(engine.Commands())
	session.Play(`FUNCTION LOAD "#!lua name=a\nredis.register_function{function_name='f',flags={'no-cluster'},callback=function() end}"`)
	digest := session.Do(`SCRIPT LOAD "#!lua flags=allow-stale\n"`)
	for line, want := range map[string]Flags{
		`EVAL "" 0`:    Legacy,
		`EVAL_RO "" 0`: Legacy | ReadOnlyCommand,
		`EVAL "#!lua flags=no-writes,allow-oom\n" 0`: NoWrites | AllowOOM,
		"EVALSHA " + digest + " 0":                   AllowStale,
		"FCALL_RO f 0":                               NoCluster | ReadOnlyCommand,
	} {
		args, err := words.Split([]byte(line))
		testkit.Must(t, err)
		foreseen, known := engine.FlagsOf(table.Named(args[0]), args)
		if session.Do(line); !known || foreseen != want || host.flags != want {
			t.Errorf("%s: foresaw %b, began with %b", line, foreseen, host.flags)
		}
	}
	host.refusal = command.Error("OOM no room")
	session.Play(`EVAL "redis.call('set','k','v')" 0 => -OOM no room`)
	if len(host.values) > 0 || host.open != 0 {
		t.Error("a refused script ran")
	}
}

func TestCallOptionsLastOneRun(t *testing.T) {
	session, _, host := newSession(t)
	session.Do(evalLine("redis.setresp(3) redis.set_repl(redis.REPL_AOF) redis.call('ping')"))
	expect(t, fmt.Sprint(host.options), fmt.Sprint(CallOptions{RESP3: true, SkipReplicas: true}))
	session.Do(evalLine("redis.call('ping')"))
	expect(t, fmt.Sprint(host.options), fmt.Sprint(CallOptions{}))
}

func TestRepliesPassThroughLua(t *testing.T) {
	session, _, _ := newSession(t)
	session.RESP3 = true
	for encoded, want := range map[string]string{
		"%1 $1 a ,1.5":         `{"a" ,1.5}`,
		"~1 :7":                "~[7]",
		"*3 +a -ERR b *0":      "[+a -ERR b []]",
		"_":                    "nil",
		"|1 +key +value :5":    "5",
		"(1234567890123456789": "(1234567890123456789",
		"=6 txt:hi":            "=txt:hi",
	} {
		encoded = strings.Replace(strings.ReplaceAll(encoded+" ", " ", "\r\n"), "ERR\r\n", "ERR ", 1)
		expect(t, session.Do(`EVAL "redis.setresp(3) return redis.call('raw',ARGV[1])" 0 `+strconv.Quote(encoded)), want)
	}
}

func TestWhatDiffersFromRedis70(t *testing.T) {
	session, _, host := newSession(t)
	session.Play(`
		EVAL "return redis.call('echo',0.1)" 0                       => "0.1"
		EVAL "return {redis.REDIS_VERSION,redis.REDIS_VERSION_NUM}" 0 => ["7.2.4" 459268]
		EVAL "redis.log(redis.LOG_WARNING,'a',1.5)" 0                => nil
		EVAL "return redis.acl_check_cmd('set')" 0                   => nil
		SCRIPT DEBUG YES => -ERR SCRIPT DEBUG is not supported: Baton has no Lua debugger`)
	expectWithin(t, host.log.String(), `level=WARN msg="Script log" text="a 1.5"`)
}

func TestLibrariesChangeWholeOrNotAtAll(t *testing.T) {
	session, engine, _ := newSession(t)
	first, second, clash := source("a", "f", "return 1"), source("b", "g", "return 2"), source("c", "f", "")
	testkit.Must(t, engine.ReplaceLibraries([]string{second, first}))
	payload := session.Do("FUNCTION DUMP")
	for _, bad := range []string{clash, first, "#!lua name=d\n("} {
		if engine.ReplaceLibraries([]string{first, bad}) == nil || !slices.Equal(engine.Libraries(), []string{first, second}) {
			t.Errorf("with %q the libraries became %q", bad, engine.Libraries())
		}
	}
	session.Play(`
		FUNCTION RESTORE ` + payload + `         => -ERR Library a already exists >>
		FUNCTION RESTORE ` + payload + ` REPLACE => +OK
		FUNCTION RESTORE junk FLUSH              => -ERR payload version or checksum are wrong
		FUNCTION DELETE a                        => +OK >> FUNCTION DELETE a
		FUNCTION FLUSH                           => +OK >> FUNCTION FLUSH
		FUNCTION LOAD ` + strconv.Quote(clash) + ` => "c"
		FUNCTION RESTORE ` + payload + ` REPLACE => -ERR Function f already exists
		FCALL g 0                                => -ERR Function not found
		FUNCTION RESTORE ` + payload + ` FLUSH   => +OK
		FCALL f 0                                => 1
		SCRIPT LOAD "return 1"`)
	expect(t, fmt.Sprint(engine.Stats()), fmt.Sprint(Stats{1, len("return 1"), 2, 2, len(first) + len(second)}))
}

// The engine's share of the usual script that releases a lock.
func BenchmarkUnlock(b *testing.B) {
	session, engine, host := newSession(b)
	digest := session.Do(`SCRIPT LOAD "if redis.call('get',KEYS[1])==ARGV[1] then return redis.call('del',KEYS[1]) end return 0"`)
	args, err := words.Split([]byte("EVALSHA " + digest + " 1 lock token"))
	testkit.Must(b, err)
	ctx := command.Context{Args: args, Spec: command.NewTable(engine.Commands()).Named(args[0]), Reply: &resp.Writer{}}
	b.ReportAllocs()
	for b.Loop() {
		host.values["lock"], ctx.Reply.Buffer = "token", ctx.Reply.Buffer[:0]
		if err := ctx.Spec.Handler(&ctx); err != nil {
			b.Fatal(err)
		}
	}
}
