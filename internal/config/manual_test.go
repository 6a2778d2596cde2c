package config

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"baton/internal/testkit"
)

const (
	manualPath   = "../../docs/configuration.md"
	manualMarker = "<!-- Generated from here on: go test ./internal/config -run Manual -args update -->\n"
)

func TestManualListsEverySetting(t *testing.T) {
	server := new(Server).table()
	sentinel := slices.DeleteFunc(new(Sentinel).table(), func(row setting) bool { return !strings.HasPrefix(row.names, sentinelPrefix) })
	both := slices.Concat(server, sentinel)

	manual := contentOf(t, manualPath)
	prose, _, _ := strings.Cut(manual, manualMarker)
	want := prose + manualMarker +
		"\n## Server settings\n\n" + manualTable(server, true) +
		"\n## Sentinel directives\n\n" + manualTable(sentinel, false) +
		"\n## Settings with no effect\n\n" + manualList(both, noEffect) +
		"\n## Settings that are not supported\n\n" + manualList(both, unsupported)
	if slices.Contains(flag.Args(), "update") {
		testkit.Must(t, os.WriteFile(manualPath, []byte(want), 0o600))
	} else if manual != want {
		t.Errorf("%s is out of step with the tables. %s", manualPath, manualMarker)
	}
}

func manualTable(settings table, withConfigSet bool) string {
	text := "| name | default |\n| --- | --- |\n"
	if withConfigSet {
		text = "| name | default | `CONFIG SET` |\n| --- | --- | --- |\n"
	}
	for _, row := range settings {
		if !row.is(effective) {
			continue
		}
		name, initial := manualName(row), "none"
		if row.is(perGroup) {
			name += " NAME …"
		}
		if row.initial != "" {
			initial = "`" + row.initial + "`"
		}
		text += fmt.Sprintf("| %s | %s |", name, initial)
		if withConfigSet {
			text += map[trait]string{0: " yes |", immutable: " no |", fileOnly: " no |", protected: " protected |"}[row.traits&(immutable|fileOnly|protected)]
		}
		text += "\n"
	}
	return text
}

func manualList(settings table, status trait) string {
	const widthColumns = 110
	var names []string
	for _, row := range settings {
		if row.is(status) {
			names = append(names, manualName(row))
		}
	}
	slices.Sort(names)
	text, line := "", names[0]
	for _, name := range names[1:] {
		if len(line)+len(name) > widthColumns {
			text, line = text+line+",\n", name
		} else {
			line += ", " + name
		}
	}
	return text + line + "\n"
}

func manualName(row setting) string {
	return "`" + strings.Join(row.spellings(), "` or `") + "`"
}
