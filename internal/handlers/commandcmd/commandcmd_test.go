package commandcmd

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"baton/internal/command"
	"baton/internal/command/commandtest"
	"baton/internal/diagnostics"
	"baton/internal/handlers/geocmd"
	"baton/internal/handlers/listcmd"
	"baton/internal/handlers/sortcmd"
	"baton/internal/handlers/stringcmd"
	"baton/internal/resp"
	"baton/internal/testkit/redistest"
)

func newSession(t *testing.T) (*commandtest.Session, *command.Table) {
	var table *command.Table
	own := Commands(func() *command.Table { return table })
	// Stand-ins for the kinds of key specification that the real families here lack.
	unusual := []command.Spec{
		{Name: "eval", Arity: -3, Flags: command.NoScript | command.Stale | command.SkipMonitor | command.NoMandatoryKeys, Categories: command.InScripting,
			Keys: []command.KeySpec{command.CountedKeys(2, command.RW|command.Access|command.Update)}},
		{Name: "xread", Arity: -4, Flags: command.ReadOnly | command.Blocking, Categories: command.InStream,
			Keys: []command.KeySpec{{Use: command.RO | command.Access, First: 1, Keyword: "streams", Half: true, Step: 1}}},
		{Name: "spublish", Arity: 3, Flags: command.PubSub | command.Loading | command.Stale | command.Fast, Keys: []command.KeySpec{command.Key(1, command.NotKey)}},
	}
	table = command.NewTable(own, unusual, stringcmd.Commands(), listcmd.Commands(), sortcmd.Commands(), geocmd.Commands(),
		new(diagnostics.SlowLog).Commands(), new(diagnostics.Latency).Commands(nil))
	return commandtest.New(t, own), table
}

// withoutHints drops from Redis's reply what Baton does not give, and orders subcommands by name.
func withoutHints(info resp.Value) resp.Value {
	const tips, keySpecs, subcommands = 7, 8, 9
	if strings.HasPrefix(info.Items[0].Text, "command|getkeys") {
		info.Items[1].Text = "-3" // since 7.2
	}
	if flags := &info.Items[2]; strings.Contains(flags.String(), "+blocking") {
		// Since 7.2 scripts may call them.
		flags.Items = slices.DeleteFunc(flags.Items, func(flag resp.Value) bool { return flag.Text == "noscript" })
	}
	info.Items[tips].Items = nil
	for i := range info.Items[keySpecs].Items {
		if fields := &info.Items[keySpecs].Items[i].Items; (*fields)[0].Text == "notes" {
			*fields = (*fields)[2:]
		}
	}
	for _, subcommand := range info.Items[subcommands].Items {
		withoutHints(subcommand)
	}
	slices.SortFunc(info.Items[subcommands].Items, func(left, right resp.Value) int { return strings.Compare(left.Items[0].Text, right.Items[0].Text) })
	return info
}

func TestInfoEqualsRedis(t *testing.T) {
	redis := redistest.Start(t)
	session, table := newSession(t)
	for _, protocol := range []string{"2", "3"} {
		redis.Call("HELLO", protocol)
		session.RESP3 = protocol == "3"
		for _, spec := range table.Commands() {
			want := "[" + withoutHints(redis.Call("COMMAND", "INFO", spec.Name).Items[0]).String() + "]"
			if got := session.Do("COMMAND INFO " + spec.Name); got != want {
				t.Errorf("%s\nRedis has\n%s", got, want)
			}
		}
	}
}

func TestKeysAndErrorsEqualRedis(t *testing.T) {
	redis := redistest.Start(t)
	session, _ := newSession(t)
	for _, line := range []string{
		"get k", "set k v", "set k v get", "mset a 1 b 2", "lmove a b left right", "blpop a b 0", "lmpop 2 a b left", "lmpop 9 a left", "eval s 0", "eval s 2 a b c",
		"xread count 1 streams a b 0 0", "sort a", "sort a by store limit 0 1 store b store c", "sort_ro a get b", "georadius a 1 1 1 m storedist b",
		"georadiusbymember a m 1 m", "geosearchstore a b frommember m byradius 1 m", "unknown k", "get k l", "slowlog get", "slowlog other", "spublish channel message",
	} {
		redis.Compare(session.Do, "COMMAND GETKEYS "+line, "COMMAND GETKEYSANDFLAGS "+line)
	}
	redis.Compare(session.Do, "COMMAND INFO unknown get|key", "COMMAND DOCS unknown", "COMMAND other", "COMMAND COUNT 1",
		"COMMAND LIST other", "COMMAND LIST FILTERBY pattern", "COMMAND LIST FILTERBY other x", "COMMAND LIST FILTERBY module x",
		"COMMAND LIST FILTERBY aclcat other", "COMMAND LIST FILTERBY pattern SL*|HELP", "COMMAND LIST FILTERBY pattern set")
}

func TestListsAndDocs(t *testing.T) {
	session, table := newSession(t)
	session.RESP3 = true
	session.Play(`
		COMMAND LIST FILTERBY ACLCAT Scripting  => ["eval"]
		COMMAND LIST FILTERBY PATTERN slowlog*  => ["slowlog" "slowlog|get" "slowlog|help" "slowlog|len" "slowlog|reset"]
		COMMAND DOCS slowlog|len other          => {"slowlog|len" {"summary" "Counts the entries." "group" "server"}}
		COMMAND DOCS GEOPOS                     => {"geopos" {"summary" "Returns members' longitudes and latitudes." "group" "geo" "arguments" [` +
		`{"name" "key" "type" "key" "key_spec_index" 0} {"name" "arg" "type" "string" "flags" ~[+optional +multiple]}]}}
		COMMAND COUNT                           => ` + strconv.Itoa(len(table.Commands())))
	for line, each := range map[string]string{"COMMAND": `\["[\w|]+" -?\d+ ~`, "COMMAND DOCS": `"summary"`, "COMMAND LIST": `"[\w|]+"`} {
		if count := len(regexp.MustCompile(each).FindAllString(session.Do(line), -1)); count != len(table.All()) {
			t.Errorf("%s gave %d of %d commands", line, count, len(table.All()))
		}
	}
}
