package scripting

import (
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"baton/internal/testkit"
	"baton/internal/testkit/redistest"
)

func evalLine(code string) string { return "EVAL " + strconv.Quote(code) + " 0" }

// playCases runs the files in testdata. Each line is a script, or in commands.txt a command, and
// then Redis's reply, with SHA in place of the script's digest.
func playCases(t *testing.T, ask func(line string) string) {
	digest := regexp.MustCompile(`script: [0-9a-f]{40}`)
	for _, name := range []string{"language.txt", "library.txt", "api.txt", "commands.txt"} {
		cases, err := os.ReadFile(filepath.Join("testdata", name))
		testkit.Must(t, err)
		for line := range strings.Lines(string(cases)) {
			given, want, _ := strings.Cut(strings.TrimSuffix(line, "\n"), "  => ")
			request := given
			if name != "commands.txt" {
				request = evalLine(given)
			}
			if got := digest.ReplaceAllString(ask(request), "script: SHA"); got != want {
				t.Errorf("%s: %s\n     %s\nwant %s", name, given, got, want)
			}
		}
	}
}

func TestCases(t *testing.T) {
	session, _, host := newSession(t)
	playCases(t, session.Do)
	if host.open != 0 {
		t.Errorf("%d scripts began and did not end", host.open)
	}
}

func TestCasesHoldInRedis(t *testing.T) { playCases(t, redistest.Start(t).Do) }
