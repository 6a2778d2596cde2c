package integration

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"baton/internal/drill"
	"baton/internal/local"
)

// outcome is what a user sees of one command.
type outcome struct {
	stdout, stderr string
	code           int
}

func runBaton(t testing.TB, input string, args ...string) outcome {
	t.Helper()
	var stdout, stderr bytes.Buffer
	command := exec.CommandContext(t.Context(), binary(), args...)
	command.Stdin, command.Stdout, command.Stderr = strings.NewReader(input), &stdout, &stderr
	if err := command.Run(); command.ProcessState == nil {
		t.Fatal(err)
	}
	return outcome{stdout.String(), stderr.String(), command.ProcessState.ExitCode()}
}

// onlyResult expects a drill with --json to have ended with the given code.
func (o outcome) onlyResult(t *testing.T, code int) drill.Result {
	t.Helper()
	var report drill.Report
	if err := json.Unmarshal([]byte(o.stdout), &report); err != nil || o.code != code || len(report.Results) != 1 {
		t.Fatalf("exit code %d, %v:\n%s%s", o.code, err, o.stderr, o.stdout)
	}
	return report.Results[0]
}

func (o outcome) expectOneLine(t *testing.T, part string) {
	t.Helper()
	if o.code != 1 || !strings.Contains(o.stderr, part) || strings.Count(o.stderr, "\n") != 1 {
		t.Errorf("want exit code 1 and one line with %q, got %+v", part, o)
	}
}

func TestEveryDrillKeepsBatonsConfirmedWrites(t *testing.T) {
	t.Parallel()
	for _, scenario := range drill.Scenarios() {
		t.Run(scenario.Name, func(t *testing.T) {
			t.Parallel()
			if scenario.CutsLinks {
				needPartitions(t)
			}
			planned, downAfter := scenario.Name == "switchover" || scenario.Name == "rolling-restart", "500ms"
			if planned {
				downAfter = calmDownAfter.String()
			}
			seen := runBaton(t, "", "drill", scenario.Name, "--json", "--down-after", downAfter, "--duration", "2s", "--seed", "1")
			result := seen.onlyResult(t, 0)
			failedOver := slices.ContainsFunc(result.Events, func(event drill.Event) bool { return event.Channel == "+switch-master" })
			if result.Confirmed == 0 || result.Acknowledged <= result.Confirmed || result.LostConfirmed != 0 ||
				(!failedOver && scenario.Name != "random") || (planned && result.LostAcknowledged != 0) {
				t.Fatalf("%+v\n%s", result.Counts, seen.stderr)
			}
		})
	}
}

func TestADrillFindsWhatRedisLosesAndFails(t *testing.T) {
	t.Parallel()
	redis(t)
	page := filepath.Join(t.TempDir(), "drill.html")
	seen := runBaton(t, "", "drill", "empty-restart", "--against", "redis", "--down-after", "30s", "--json", "--html", page)
	if result := seen.onlyResult(t, 1); result.LostConfirmed == 0 || result.FullResyncs != 2 || !strings.Contains(seen.stderr, "empty-restart lost") {
		t.Fatalf("%+v, %d full resyncs\n%s", result.Counts, result.FullResyncs, seen.stderr)
	}
	if drawn, err := os.ReadFile(page); err != nil || !bytes.Contains(drawn, []byte("kill -9 node1")) {
		t.Fatalf("the page is %q, %v", drawn, err)
	}
}

func TestADrillOfADeploymentAsksFirstAndLeavesOnlyItsOwnersKeys(t *testing.T) {
	t.Parallel()
	group := startGroup(t, local.Plan{})
	old := connect(t, group.Nodes[0])
	args := []string{"drill", "--sentinel", group.Sentinels[1].Address(), "--name", local.GroupName, "--json"}
	for _, answer := range []string{"", "\n", "no\n"} {
		if seen := runBaton(t, answer, args...); seen.code != 1 || !strings.Contains(seen.stderr, "nothing was changed") {
			t.Fatalf("the answer %q: %+v", answer, seen)
		}
	}
	old.Play("DBSIZE => 0\nSET job 42 => +OK")
	runBaton(t, "", append(args, "--name", "other")...).expectOneLine(t, "No such master")

	result := runBaton(t, "y\n", args...).onlyResult(t, 0)
	if result.Confirmed == 0 || result.LostAcknowledged != 0 || result.FullResyncs != 0 {
		t.Fatalf("%+v, %d full resyncs", result.Counts, result.FullResyncs)
	}
	connect(t, awaitNewPrimary(t, group, group.Nodes[0])).Play(`KEYS * => ["job"]`)
}

func TestADrillRefusesWhatItCannotDoBeforeItStarts(t *testing.T) {
	t.Parallel()
	deployment := "--name mymaster --sentinel " + prepare(t, baton().Sentinel).Address()
	for args, want := range map[string]string{
		"meteor":                     `unknown scenario "meteor"; there are crash,`,
		"--against memcached":        "--against takes baton or redis",
		"--down-after 1ms":           "--down-after must be from",
		"--duration 2h":              "--duration must be",
		"--html /dev/null/page.html": "--html: open /dev/null/page.html: not a directory",
		"--dir /dev/null/data":       "not a directory",
		"--yes":                      "--yes needs --sentinel",
		"--name mymaster":            "--name needs --sentinel",
		deployment:                   "nothing listens there",
		deployment + " crash":        "the only scenario for --sentinel is switchover",
		deployment + " --seed 1":     "--seed is for a local group",
	} {
		runBaton(t, "", strings.Fields("drill "+args)...).expectOneLine(t, want)
	}
}
