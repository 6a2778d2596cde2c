package integration

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"reflect"
	"slices"
	"strings"
	"syscall"
	"testing"

	"baton/internal/local"
	"baton/internal/status"
	"baton/internal/testkit"
	"baton/internal/testkit/webtest"
)

const httpLine = "http-address 127.0.0.1:0"

func siteOf(t testing.TB, process *local.Process) webtest.Site {
	return webtest.Site(field(t, process, "http_address"))
}

// runStatus returns all that `baton status` prints, and its exit code.
func runStatus(t testing.TB, args ...string) (string, int) {
	command := exec.CommandContext(patiently(t), binary(), append([]string{"status"}, args...)...)
	output, _ := command.CombinedOutput()
	return string(output), command.ProcessState.ExitCode()
}

// awaitState returns the group once `baton status --json` shows it in that state, with the exit code that it implies.
func awaitState(t testing.TB, sentinel *local.Process, want status.State) status.Group {
	t.Helper()
	var report status.Report
	testkit.Eventually(t, "the group is "+string(want), func() bool {
		output, code := runStatus(t, "--json", sentinel.Address())
		report = status.Report{}
		if json.NewDecoder(strings.NewReader(output)).Decode(&report) != nil {
			return false
		}
		if state := report.Groups[0].State; (code == 0) != state.CanFailOver() {
			t.Fatalf("exit code %d for a group that is %s", code, state)
		}
		return report.Groups[0].State == want
	})
	return report.Groups[0]
}

func TestStatusMetricsAndLogsThroughAFailoverAndAWait(t *testing.T) {
	t.Parallel()
	lines := []string{httpLine, "log-format json"}
	group := startGroup(t, local.Plan{NodeLines: lines, SentinelLines: lines})
	old, sentinel := group.Nodes[0], group.Sentinels[0]
	awaitState(t, sentinel, status.Healthy)
	siteOf(t, sentinel).Await(t, "/readyz", "200 ok")
	if output, code := runStatus(t, old.Address()); code != 0 || !strings.Contains(output, "data server, and ready") {
		t.Errorf("a ready server gave %d: %s", code, output)
	}

	old.Kill()
	primary := awaitNewPrimary(t, group, old)
	var exposed status.Group
	testkit.Eventually(t, "this sentinel has the failover too", func() bool {
		exposed = awaitState(t, sentinel, status.Exposed)
		return exposed.History.Count > 0
	})
	failover := exposed.History.Recent[0]
	if failover.From != old.Address() || failover.To != primary.Address() || len(failover.SuspectedBy) < 2 || len(failover.Answers) != 2 {
		t.Errorf("the history has %+v", failover)
	}
	siteOf(t, sentinel).Scrape(t).Expect(t, webtest.Metrics{
		`baton_group_can_fail_over{group="mymaster"}`: 0, `baton_group_state{group="mymaster",state="exposed"}`: 1,
		`baton_group_failovers_total{group="mymaster"}`: 1, `baton_group_last_failover_seconds{group="mymaster"}`: failover.Length().Seconds(),
		`baton_node_up{group="mymaster",node="` + old.Address() + `"}`:          0,
		`baton_node_primary{group="mymaster",node="` + primary.Address() + `"}`: 1,
	})
	for _, each := range group.Sentinels {
		expectStory(t, each, failover)
	}
	expectMetricsInManual(t, siteOf(t, sentinel), siteOf(t, primary))

	sentinel.Kill()
	start(t, sentinel)
	testkit.Eventually(t, "a restarted sentinel has the history", func() bool {
		return reflect.DeepEqual(awaitState(t, sentinel, status.Exposed).History, exposed.History)
	})

	primary.Kill()
	awaitState(t, sentinel, status.Waiting)
	testkit.Eventually(t, "the status names the awaited member", func() bool {
		output, code := runStatus(t, old.Address(), sentinel.Address())
		return code == 1 && slices.ContainsFunc(strings.Split(output, "\n"), func(line string) bool {
			return strings.Contains(line, primary.Address()) && strings.Contains(line, "AWAITED")
		})
	})
	survivor := group.Nodes[slices.IndexFunc(group.Nodes, func(node *local.Process) bool { return node != old && node != primary })]
	if output, code := runStatus(t, survivor.Address()); code != 1 || !strings.Contains(output, "not ready") {
		t.Errorf("a replica without a primary gave %d: %s", code, output)
	}

	group.Sentinels[1].Kill()
	group.Sentinels[2].Kill()
	siteOf(t, sentinel).Await(t, "/readyz", "503 the sentinels have no leader")
}

// expectStory reads a sentinel's JSON log.
func expectStory(t *testing.T, sentinel *local.Process, failover status.Failover) {
	t.Helper()
	told := map[string]string{}
	testkit.Eventually(t, sentinel.Name+" has logged the switch", func() bool {
		log, err := os.ReadFile(sentinel.LogPath())
		testkit.Must(t, err)
		for line := range strings.Lines(string(log)) {
			var record struct{ Msg, Event string }
			if err := json.Unmarshal([]byte(line), &record); err != nil && strings.HasSuffix(line, "\n") {
				t.Fatalf("%s logged %q: %v", sentinel.Name, line, err)
			}
			told[record.Event] = record.Msg
		}
		return told["+switch-master"] != ""
	})
	for event, want := range map[string]string{
		"+try-failover":   "suspected by " + strings.Join(failover.SuspectedBy, ", "),
		"+selected-slave": fmt.Sprintf("%s wins: %s; answers (epoch/offset): %[1]s at %[3]v intact", failover.To, failover.Reason, failover.Answers[0].Position),
		"+switch-master":  fmt.Sprintf("%s is the primary; the failover took %v", failover.To, failover.Length()),
	} {
		if !strings.Contains(told[event], want) {
			t.Errorf("%s logged %s as %q, which lacks %q", sentinel.Name, event, told[event], want)
		}
	}
}

func expectMetricsInManual(t *testing.T, sites ...webtest.Site) {
	t.Helper()
	manual, err := os.ReadFile("../docs/monitoring.md")
	testkit.Must(t, err)
	for _, site := range sites {
		for line := range strings.Lines(site.Ask(t, "GET", "/metrics")) {
			if rest, isOurs := strings.CutPrefix(line, "# TYPE baton_"); isOurs && !strings.Contains(string(manual), "`"+strings.Fields(rest)[0]+"`") {
				t.Errorf("the manual lacks %s", line)
			}
		}
	}
}

func TestStatusWithoutASentinelIsOneLine(t *testing.T) {
	t.Parallel()
	absent, frozen, stock := prepare(t, baton().Sentinel), start(t, prepare(t, baton().Sentinel)), startServer(t, redis(t))
	frozen.Signal(syscall.SIGSTOP)
	for address, cause := range map[string]string{absent.Address(): "nothing listens there", stock.Address(): "that is Redis, or an older Baton"} {
		if output, code := runStatus(t, "--timeout", "1m", address); code != 1 || output != fmt.Sprintf("baton: no status from a sentinel at %s (%s)\n", address, cause) {
			t.Errorf("got %d: %s", code, output)
		}
	}
	if output, code := runStatus(t, "--timeout", "50ms", frozen.Address()); code != 1 || !strings.HasSuffix(output, "(it does not answer in time)\n") {
		t.Errorf("got %d: %s", code, output)
	}
}

func TestWatchOutlastsAnAbsentSentinel(t *testing.T) {
	t.Parallel()
	sentinel := prepare(t, baton().Sentinel)
	watch := exec.CommandContext(patiently(t), binary(), "status", "--watch", sentinel.Address())
	output, err := watch.StdoutPipe()
	testkit.Must(t, err)
	testkit.Must(t, watch.Start())
	lines := bufio.NewScanner(output)
	awaitLine := func(want string) {
		for !strings.Contains(lines.Text(), want) {
			if !lines.Scan() {
				t.Fatalf("the watch ended before it said %q", want)
			}
		}
	}
	awaitLine("nothing listens there")
	start(t, sentinel)
	awaitLine("gave this report")
	testkit.Must(t, watch.Process.Signal(os.Interrupt))
	testkit.Must(t, watch.Wait())
}
