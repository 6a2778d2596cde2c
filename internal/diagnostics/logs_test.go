package diagnostics

import (
	"bytes"
	"strconv"
	"strings"
	"testing"
	"time"

	"baton/internal/command"
	"baton/internal/command/commandtest"
)

func TestSlowLog(t *testing.T) {
	var log SlowLog
	slow := command.Spec{Name: "auth", Arity: -1, Handler: func(ctx *command.Context) error {
		log.Record(ctx, 12*time.Millisecond, "127.0.0.1:1", "worker")
		ctx.Reply.OK()
		return nil
	}}
	other := slow
	other.Name = "slow"
	session := commandtest.New(t, log.Commands(), []command.Spec{slow, other})
	entry := func(id int, args string) string {
		return "[" + strconv.Itoa(id) + " 1700000000 12000 [" + args + `] "127.0.0.1:1" "worker"]`
	}
	session.Settings.SlowlogMaxLen = 2
	session.Play(`
		SLOW dropped
		AUTH secret
		SLOW ` + strings.Repeat("x", 130) + strings.Repeat(" y", 31) + `
		SLOWLOG LEN      => 2
		SLOWLOG GET 1    => [` + entry(2, `"SLOW" "`+strings.Repeat("x", 128)+`... (2 more bytes)"`+strings.Repeat(` "y"`, 29)+` "... (2 more arguments)"`) + `]
		SLOW
		AUTH secret
		SLOWLOG GET -1   => [` + entry(4, `"AUTH" "(redacted)"`) + " " + entry(3, `"SLOW"`) + `]
		SLOWLOG GET 0    => []
		SLOWLOG GET -2   => -ERR count should be greater than or equal to -1
		SLOWLOG get 1 2  => -ERR unknown subcommand or wrong number of arguments for 'get'. Try SLOWLOG HELP.`)
	session.Settings.SlowlogMaxLen = 1
	session.Play("SLOWLOG LEN => 1 \n SLOWLOG RESET => +OK \n SLOWLOG GET => []")

	settings, skipped := &session.Settings, &command.Spec{Flags: command.SkipSlowlog}
	if !IsSlow(settings, &slow, 10*time.Millisecond) || IsSlow(settings, &slow, 9*time.Millisecond) || IsSlow(settings, skipped, time.Hour) {
		t.Error("the default threshold is not applied")
	}
	if settings.SlowlogLogSlowerThan = -1; IsSlow(settings, &slow, time.Hour) {
		t.Error("a negative threshold logs")
	}
}

func TestMonitorLines(t *testing.T) {
	for _, test := range []struct{ name, request, want string }{
		{"set", "set k\" \xff\n", `"set" "k\"" "\xff\n"`},
		{"auth", "AUTH ann secret", `"AUTH" "(redacted)" "(redacted)"`},
		{"hello", "hello 3 auth ann auth setname n", `"hello" "3" "auth" "(redacted)" "(redacted)" "setname" "n"`},
		{"migrate", "migrate h 1 auth 0 5 AUTH secret COPY", `"migrate" "h" "1" "auth" "0" "5" "AUTH" "(redacted)" "COPY"`},
		{"migrate", "migrate h 1 k 0 5 AUTH2 ann secret", `"migrate" "h" "1" "k" "0" "5" "AUTH2" "(redacted)" "(redacted)"`},
		{"config|set", "config set port 1 masterauth secret", `"config" "set" "port" "1" "masterauth" "(redacted)"`},
		{"acl|setuser", "acl setuser ann >secret", `"acl" "setuser" "(redacted)" "(redacted)"`},
	} {
		args := bytes.Split([]byte(test.request), []byte{' '})
		expect(t, AppendMonitorLine(nil, time.Unix(17, 42_000), 3, "lua", &command.Spec{Name: test.name}, args), "+17.000042 [3 lua] "+test.want)
		if string(bytes.Join(args, []byte{' '})) != test.request {
			t.Errorf("%q was changed", test.request)
		}
	}
}

func TestLatencyEvents(t *testing.T) {
	var latency Latency
	session := commandtest.New(t, latency.Commands(nil))
	record := func(event Event, milliseconds time.Duration, secondsAgo int64) {
		latency.Record(&session.Settings, event, milliseconds*time.Millisecond, commandtest.StartTime-1000*secondsAgo)
	}
	record(Command, 999, 100)
	session.Play(`LATENCY DOCTOR => "Latency monitoring is off. Turn it on with CONFIG SET latency-monitor-threshold MILLISECONDS.\n"`)
	session.Settings.LatencyMonitorThreshold = 100 * time.Millisecond
	record(Command, 99, 99)
	record(Command, 500, 90)
	record(Command, 300, 12)
	record(Command, 200, 12)
	record(Command, 100, 1)
	for secondsAgo := int64(200); secondsAgo >= 0; secondsAgo-- {
		record(ExpireCycle, time.Duration(100+secondsAgo), secondsAgo)
	}
	if kept := strings.Count(session.Do("LATENCY HISTORY expire-cycle"), "[") - 1; kept != maxSpikes {
		t.Errorf("%d spikes are kept", kept)
	}
	if report := session.Do("LATENCY DOCTOR"); !strings.Contains(report, "command: 3 spikes of 100 to 500 ms (mean 300 ms), the latest 1s ago") {
		t.Error(report)
	}
	session.Play(`
		LATENCY HISTORY command  => [[1699999910 500] [1699999988 300] [1699999999 100]]
		LATENCY HISTORY other    => []
		LATENCY LATEST           => [["command" 1699999999 100 500] ["expire-cycle" 1700000000 100 300]]
		LATENCY GRAPH command    => "command - high 500 ms, low 100 ms (all time high 500 ms)\n` + strings.Repeat("-", 80) + `\n#  \n|_ \n|| \n||_\n   \n111\nm2s\n s \n"
		LATENCY GRAPH other      => -ERR No samples available for event 'other'
		LATENCY RESET other COMMAND  => 1
		LATENCY RESET            => 1
		LATENCY DOCTOR           => "Nothing has taken 100ms or longer.\n"`)
}
