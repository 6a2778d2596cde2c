package drill

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"baton/internal/status"
)

const (
	// A result's samples are multiples of shortestSample long, and there are at most maxSamples of them.
	shortestSample = 50 * time.Millisecond
	maxSamples     = 600
)

// Report is the outcome of some scenarios on one kind of server.
type Report struct {
	// Server is its name and version.
	Server      string   `json:"server"`
	DownAfterMs int64    `json:"down_after_ms"`
	Results     []Result `json:"results"`
}

// Counts are numbers of writes. The confirmed ones are among the acknowledged.
type Counts struct {
	Acknowledged     int `json:"acknowledged"`
	Confirmed        int `json:"confirmed"`
	LostAcknowledged int `json:"lost_acknowledged"`
	LostConfirmed    int `json:"lost_confirmed"`
}

func (c *Counts) add(write Write) {
	c.Acknowledged++
	if write.Confirmed {
		c.Confirmed++
	}
	if write.Lost {
		c.LostAcknowledged++
	}
	if write.Lost && write.Confirmed {
		c.LostConfirmed++
	}
}

// Result is the outcome of one scenario. Times count from the start of its load.
type Result struct {
	Scenario    string `json:"scenario"`
	Description string `json:"description"`
	Counts
	// OutageMs is the longest time in which no client had a write confirmed.
	OutageMs      float64 `json:"outage_ms"`
	OutageStartMs float64 `json:"outage_start_ms"`
	FullResyncs   int     `json:"full_resyncs"`
	// Problem says why the scenario did not run to its end.
	Problem string  `json:"problem,omitempty"`
	Events  []Event `json:"events"`
	// Samples count the writes of each SampleMs.
	SampleMs float64  `json:"sample_ms"`
	Samples  []Counts `json:"samples"`
}

// summarize takes the writes in order of time. An outage that lasts to the end counts up to there.
func summarize(writes []Write, start, end time.Time) (result Result) {
	width := shortestSample * (1 + end.Sub(start)/(shortestSample*maxSamples))
	result.SampleMs, result.Samples = milliseconds(width), make([]Counts, end.Sub(start)/width+1)
	for _, write := range writes {
		result.add(write)
		result.Samples[min(int(write.At.Sub(start)/width), len(result.Samples)-1)].add(write)
	}
	confirmed := slices.DeleteFunc(slices.Clone(writes), func(write Write) bool { return !write.Confirmed })
	from, to := LongestGap(append(confirmed, Write{At: end}))
	result.OutageMs, result.OutageStartMs = milliseconds(to.Sub(from)), milliseconds(from.Sub(start))
	return result
}

// Verdict is nil if every scenario ran to its end and lost no confirmed write.
func (r Report) Verdict() error {
	var failures []string
	for _, result := range r.Results {
		if result.LostConfirmed > 0 {
			failures = append(failures, fmt.Sprintf("%s lost %s confirmed writes", result.Scenario, grouped(result.LostConfirmed)))
		}
		if result.Problem != "" {
			failures = append(failures, result.Scenario+" did not finish: "+status.Printable(result.Problem))
		}
	}
	if failures == nil {
		return nil
	}
	return errors.New(strings.Join(failures, "; "))
}
