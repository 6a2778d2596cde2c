package server

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"baton/internal/command"
	"baton/internal/handlers/commandcmd"
	"baton/internal/testkit"
	"baton/internal/testkit/redistest"
)

const (
	manualPath   = "../docs/commands.md"
	manualMarker = "<!-- Generated from the command table: go test ./server -run Manual -args update -->\n"
)

func readManual(t *testing.T) (written, generated string) {
	text, err := os.ReadFile(manualPath)
	testkit.Must(t, err)
	written, generated, _ = strings.Cut(string(text), manualMarker)
	return written, generated
}

func TestManualListsTheTable(t *testing.T) {
	groups := map[string]string{}
	for _, spec := range launch(t, "").server.table.Commands() {
		for _, each := range append([]command.Spec{*spec}, spec.Subcommands...) {
			if each.Handler != nil && !strings.HasSuffix(each.Name, "|help") {
				groups[commandcmd.Group(spec)] += fmt.Sprintf("| `%s` | %s |\n", spoken(each.Name), each.Summary)
			}
		}
	}
	var want string
	for _, group := range slices.Sorted(maps.Keys(groups)) {
		want += "\n## " + group + "\n\n| command | what it does |\n| --- | --- |\n" + groups[group]
	}
	written, generated := readManual(t)
	if flag.Arg(0) == "update" {
		testkit.Must(t, os.WriteFile(manualPath, []byte(written+manualMarker+want), 0o600))
	} else if generated != want {
		t.Fatalf("%s is out of date; its marker says how to update it", manualPath)
	}
}

func spoken(name string) string { return strings.ToUpper(strings.Replace(name, "|", " ", 1)) }

func TestEveryRedisCommandExistsOrTheManualSaysWhyNot(t *testing.T) {
	table := launch(t, "").server.table
	written, _ := readManual(t)
	for _, listed := range redistest.Start(t).Call("COMMAND", "LIST").Items {
		parent, _, _ := strings.Cut(listed.Text, "|")
		explained := strings.Contains(written, "`"+spoken(listed.Text)+"`") || strings.Contains(written, "`"+spoken(parent)+" …`")
		if table.Named([]byte(listed.Text)) == nil && !explained {
			t.Errorf("%s is missing", listed.Text)
		}
	}
}
