package diagnostics

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"baton/internal/command"
	"baton/internal/command/commandtest"
	"baton/internal/config"
	"baton/internal/testkit"
)

func expect(t *testing.T, got []byte, lines ...string) {
	t.Helper()
	if want := strings.Join(append(lines, ""), "\r\n"); string(got) != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestInfoSections(t *testing.T) {
	var stats Stats
	get, set, settings := &command.Spec{Name: "get", ID: 7}, &command.Spec{Name: "config|set", ID: 2}, config.DefaultServer()
	for range 99 {
		stats.RecordCall(get, 1000*time.Nanosecond, false)
	}
	stats.RecordCall(get, time.Millisecond, true)
	stats.RecordRejection(set)
	for _, reply := range []string{"ERR one", "WRONGTYPE two", "spaceless", strings.Repeat("X", 40) + " long", "A:\r\n# forged"} {
		stats.RecordError(reply)
	}
	expect(t, stats.AppendCommandStats(nil),
		"cmdstat_config|set:calls=0,usec=0,usec_per_call=0.00,rejected_calls=1,failed_calls=0",
		"cmdstat_get:calls=100,usec=1099,usec_per_call=10.99,rejected_calls=0,failed_calls=1")
	expect(t, stats.AppendErrorStats(nil), "errorstat_A____:count=1", "errorstat_ERR:count=3", "errorstat_WRONGTYPE:count=1")
	expect(t, stats.AppendLatencyStats(nil, &settings), "latency_percentiles_usec_get:p50=1.024,p99=1.024,p99.9=1015.808")

	settings, err := settings.With(config.Pair{Name: "latency-tracking-info-percentiles", Value: "0.0 100.0"})
	testkit.Must(t, err)
	expect(t, stats.AppendLatencyStats(nil, &settings), "latency_percentiles_usec_get:p0=1.024,p100=1015.808")
	settings, err = settings.With(config.Pair{Name: "latency-tracking", Value: "no"})
	testkit.Must(t, err)
	expect(t, stats.AppendLatencyStats(nil, &settings))

	stats.Reset()
	expect(t, stats.AppendErrorStats(stats.AppendCommandStats(nil)))
}

func TestErrorCodesAreBounded(t *testing.T) {
	var stats Stats
	for i := range 2000 {
		stats.RecordError(fmt.Sprint("CODE", i%1000, " text"))
	}
	if kept := strings.Count(string(stats.AppendErrorStats(nil)), "count=2\r\n"); kept != maxErrorCodes || stats.ErrorReplies() != 2000 {
		t.Errorf("%d codes, %d replies", kept, stats.ErrorReplies())
	}
}

func TestHistogramReadsCloseToTheTruth(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		var durations histogram
		duration := time.Duration(random.Int64N(1 << random.IntN(durationBits+1)))
		durations.add(duration)
		if read := durations.percentile(50, 1); read <= duration || read > duration+duration/bucketsPerDoubling+1 {
			t.Fatalf("%d ns read as %d", duration, read)
		}
	}
}

func TestLatencyHistogram(t *testing.T) {
	var stats Stats
	for _, spent := range []time.Duration{-1, 900, 3000, 3500, 100_000} {
		stats.RecordCall(&command.Spec{Name: "get"}, spent, false)
	}
	stats.RecordCall(&command.Spec{Name: "config|set", ID: 1}, time.Hour, false)
	stats.RecordRejection(&command.Spec{Name: "set", ID: 2})
	session := commandtest.New(t, new(Latency).Commands(&stats))
	session.RESP3 = true
	const get, set = `"get" {"calls" 5 "histogram_usec" {1 2 4 4 131 5}}`, `"config|set" {"calls" 1 "histogram_usec" {68719476 1}}`
	session.Play(`
		LATENCY HISTOGRAM                => {` + get + " " + set + `}
		LATENCY HISTOGRAM GET set other  => {` + get + `}
		LATENCY HISTOGRAM config         => {` + set + `}`)
}

func TestRecordingACallAllocatesNothing(t *testing.T) {
	var stats Stats
	spec := &command.Spec{Name: "get", ID: 100}
	if allocations := testing.AllocsPerRun(100, func() { stats.RecordCall(spec, time.Microsecond, false) }); allocations > 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func BenchmarkRecordCall(b *testing.B) {
	var stats Stats
	spec := &command.Spec{Name: "get", ID: 100}
	for spent := time.Duration(0); b.Loop(); spent++ {
		stats.RecordCall(spec, spent%4096, false)
	}
}
