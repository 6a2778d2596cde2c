package drill

import (
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"baton/internal/testkit"
)

func at(ms int) time.Time { return time.UnixMilli(int64(ms)) }

func TestOnlyAConfirmedWriteEndsAnOutage(t *testing.T) {
	writes := []Write{
		{At: at(10), Confirmed: true},
		{At: at(20), Confirmed: true, Lost: true},
		{At: at(60), Lost: true},
		{At: at(110), Confirmed: true},
		{At: at(400)}, // answered while the writers were being stopped
	}
	result := summarize(writes, at(0), at(120))
	if result.Counts != (Counts{5, 3, 2, 1}) || result.OutageStartMs != 20 || result.OutageMs != 90 ||
		!slices.Equal(result.Samples, []Counts{{2, 2, 1, 1}, {1, 0, 1, 0}, {2, 1, 0, 0}}) {
		t.Fatalf("%+v", result)
	}
	if long := summarize(writes, at(0), at(3_600_000)); long.OutageMs != 3_599_890 || len(long.Samples) > maxSamples {
		t.Fatalf("an outage to the end is %v ms, in %d samples", long.OutageMs, len(long.Samples))
	}
}

func TestTheVerdictFailsOnConfirmedLossesAndUnfinishedScenarios(t *testing.T) {
	report := Report{Server: "Baton 1.0", DownAfterMs: 1000, Results: []Result{
		{Scenario: "partition", Counts: Counts{12345, 6000, 800, 0}, OutageMs: 1040.6, FullResyncs: 1},
	}}
	const want = `Baton 1.0, down-after-milliseconds 1000

scenario   acknowledged  confirmed  lost acknowledged  lost confirmed    outage  full resyncs
partition        12,345      6,000                800               0  1,041 ms             1

No confirmed write was lost.
`
	if err := report.Verdict(); err != nil || report.Text() != want {
		t.Fatalf("%v\n%s", err, report.Text())
	}
	report.Results = append(report.Results, Result{Scenario: "crash", Counts: Counts{LostConfirmed: 1000}}, Result{Scenario: "freeze", Problem: "no primary"})
	if err := report.Verdict(); err == nil || err.Error() != "crash lost 1,000 confirmed writes; freeze did not finish: no primary" ||
		strings.Contains(report.Text(), "No confirmed") {
		t.Fatalf("%v\n%s", err, report.Text())
	}
}

func TestThePageDrawsEachSampleAndKeepsTextAsText(t *testing.T) {
	const markup = "<script>"
	result := summarize([]Write{{At: at(10), Confirmed: true}, {At: at(60), Lost: true}, {At: at(70)}}, at(0), at(99))
	result.Problem, result.Events = markup, []Event{{AtMs: 25, Channel: markup, Text: markup}}
	var page strings.Builder
	testkit.Must(t, Report{Server: markup, Results: []Result{result}}.WriteHTML(&page))
	for _, part := range []string{"M0 200V100H440V0H880V200Z", "M0 200V100H440V200H880V200Z", "M0 200V200H440V100H880V200Z", `cx="220"`, "&lt;script&gt;"} {
		if !strings.Contains(page.String(), part) {
			t.Errorf("the page lacks %s", part)
		}
	}
	if strings.Contains(page.String(), markup) {
		t.Error("text became markup")
	}
}

func TestOnlyTheGroupsOwnFailoverIsExplained(t *testing.T) {
	events := &timeline{progress: io.Discard, names: map[string]string{"10.0.0.2:6379": "node2"}}
	for message, want := range map[string]string{
		"+switch-master jobs 10.0.0.1 6379 10.0.0.2 6379":  "node2 is the primary",
		"+switch-master cache 10.0.0.1 6379 10.0.0.2 6379": "",
		"+switch-master jobs":                              "",
		"+try-failover master jobs \x1b[2J 6379":           "a failover from \ufffd[2J:6379 begins",
		"+try-failover master cache 10.0.0.1 6379":         "",
		"+tilt": "",
	} {
		if words := strings.Fields(message); events.explain("jobs", words[0], words[1:]) != want {
			t.Errorf("%q became %q", message, events.explain("jobs", words[0], words[1:]))
		}
	}
}
