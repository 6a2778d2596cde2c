package acl

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"baton/internal/command"
	"baton/internal/testkit"
)

func testGrammar() grammar {
	return grammar{table: command.NewTable([]command.Spec{
		{Name: "get", Flags: command.ReadOnly}, {Name: "select", Categories: command.InConnection},
		{Name: "config", Subcommands: []command.Spec{{Name: "get", Flags: command.Admin}, {Name: "set", Flags: command.Admin}}},
		{Name: "own", Flags: command.Admin, GrantedWith: []string{"config"}},
	})}
}

// Whatever is accepted must read back from a file as the same user, under either acl-pubsub-default.
func TestUsersReadBackAsTheyWereWritten(t *testing.T) {
	words := strings.Split("on off nopass resetpass reset >a >b <a skip-sanitize-payload clearselectors ~* ~a ~ %R~* %W~* %W~a ~a) ~(a "+
		"~\u00a0 ~\"' ~a\tb resetkeys &* &c & resetchannels +@all -@all +@admin -@read +get -get +select|1 +select|) -select "+
		"+config -config|set +config|set +own -own +memory|doctor -module|load ( ) () (~s +get) (+@all &*)", " ")
	random, writer := rand.New(rand.NewPCG(1, 1)), testGrammar()
	rules, edits := writer.newProfile(), 0
	for range 5000 {
		var change []string
		for range 1 + random.IntN(4) {
			change = append(change, words[random.IntN(len(words))])
		}
		before := (&User{name: "u", profile: rules}).line()
		edited, refused := writer.edit(rules, change)
		if after := (&User{name: "u", profile: rules}).line(); after != before {
			t.Fatalf("%q changed the original from %s to %s", change, before, after)
		}
		if refused != nil {
			continue
		}
		rules, edits = edited, edits+1
		written, reader := &User{name: "u", profile: rules}, grammar{writer.table, random.IntN(2) == 0}
		declared, err := reader.parseFile("users.acl", written.line())
		testkit.Must(t, err)
		read := &User{name: "u", profile: declared["u"]}
		if read.line() != written.line() || !slices.EqualFunc(read.selectors, written.selectors, func(left, right selector) bool {
			return slices.Equal(left.commands.allowed, right.commands.allowed) && reflect.DeepEqual(left.commands.firstArgs, right.commands.firstArgs)
		}) {
			t.Fatalf("%s\nreads back as\n%s", written.line(), read.line())
		}
	}
	if edits < 1000 {
		t.Errorf("only %d changes were accepted", edits)
	}
}

func TestOnlyAUserWhoMayDoEverythingGoesUnchecked(t *testing.T) {
	g := testGrammar()
	for rules, restricted := range map[string]bool{
		"+@all ~* &*": false, "+@all %R~* %W~* &*": false, "(+@all ~* &*)": false, "+@all ~* &* -get +get": false,
		"+@all ~*": true, "+@all &*": true, "+@all %R~* &*": true, "+@all ~* &* -config|set": true, "+@all ~* (+@all &*)": true,
	} {
		parsed, err := g.parseUser(strings.Fields("u " + rules))
		testkit.Must(t, err)
		var user User
		if user.take(parsed); user.Restricted() != restricted {
			t.Errorf("%s: restricted is %v", rules, !restricted)
		}
	}
}
