package integration

import (
	"encoding/csv"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"baton/internal/local"
	"baton/internal/testkit"
)

// figures are one round's measurements, by name with unit.
type figures map[string]float64

// scope ends the processes of one round before the next begins.
type scope struct {
	testing.TB
	cleanups []func()
}

func (s *scope) Cleanup(cleanup func()) { s.cleanups = append(s.cleanups, cleanup) }

func measureOnce(b *testing.B, programs local.Programs, measure func(testing.TB, local.Programs) figures) figures {
	round := &scope{TB: b}
	defer func() {
		for _, cleanup := range slices.Backward(round.cleanups) {
			cleanup()
		}
	}()
	return measure(round, programs)
}

// compare measures Baton and Redis in alternating rounds, and prints the medians and their ratio.
func compare(b *testing.B, rounds int, measure func(testing.TB, local.Programs) figures) {
	samples := map[string]*[2][]float64{}
	for range rounds {
		for side, programs := range []local.Programs{baton(), redis(b)} {
			for name, value := range measureOnce(b, programs, measure) {
				if samples[name] == nil {
					samples[name] = &[2][]float64{}
				}
				samples[name][side] = append(samples[name][side], value)
			}
		}
	}
	median := func(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
	fmt.Printf("\n%-52s %12s %12s %7s\n", b.Name(), "Baton", "Redis", "ratio")
	for _, name := range slices.Sorted(maps.Keys(samples)) {
		ours, theirs := median(samples[name][0]), median(samples[name][1])
		ratio := "-"
		if theirs != 0 {
			ratio = strconv.FormatFloat(ours/theirs, 'f', 2, 64)
		}
		fmt.Printf("  %-50s %12.1f %12.1f %7s\n", name, ours, theirs, ratio)
	}
}

// onCore pins a command line, where the system can.
func onCore(core int, line ...string) []string {
	if _, err := exec.LookPath("taskset"); err != nil || runtime.NumCPU() < 2 {
		return line
	}
	return append([]string{"taskset", "-c", strconv.Itoa(core)}, line...)
}

func startPinned(t testing.TB, programs local.Programs, lines ...string) *local.Process {
	return startServer(t, local.Programs{Server: onCore(0, programs.Server...)}, append([]string{`save ""`}, lines...)...)
}

// runLoad runs redis-benchmark, and returns each test's rate and p99.
func runLoad(t testing.TB, node *local.Process, arguments string) figures {
	line := onCore(1, append([]string{testkit.Program(t, "redis-benchmark"), "--csv", "-p", strconv.Itoa(node.Port.Number)}, strings.Fields(arguments)...)...)
	output, err := exec.CommandContext(t.Context(), line[0], line[1:]...).Output()
	testkit.Must(t, err)
	rows, err := csv.NewReader(strings.NewReader(string(output))).ReadAll()
	testkit.Must(t, err)
	measured := figures{}
	for _, row := range rows[1:] {
		const rateColumn, p99Column = 1, 6
		measured[row[0]+", per second"], measured[row[0]+", p99 ms"] = parseNumber(t, row[rateColumn]), parseNumber(t, row[p99Column])
	}
	return measured
}

func parseNumber(t testing.TB, text string) float64 {
	number, err := strconv.ParseFloat(text, 64)
	testkit.Must(t, err)
	return number
}

// residentMB reads VmRSS, or for the peak VmHWM.
func residentMB(t testing.TB, node *local.Process, name string) float64 {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", node.PID()))
	if err != nil {
		testkit.Missing(t, "Linux's /proc")
	}
	_, rest, _ := strings.Cut(string(status), name+":")
	return parseNumber(t, strings.Fields(rest)[0]) / 1024
}

func milliseconds(duration time.Duration) float64 { return duration.Seconds() * 1000 }

// worstReplyDuring returns the slowest of the SETs that one client sends while work runs.
func worstReplyDuring(t testing.TB, node *local.Process, work func()) float64 {
	client, done, worst := connect(t, node).Conn, make(chan struct{}), make(chan time.Duration)
	go func() {
		var slowest time.Duration
		for number := 0; ; number++ {
			select {
			case <-done:
				worst <- slowest
				return
			default:
			}
			started := time.Now()
			if _, err := client.Do("SET", "key:"+strconv.Itoa(number*7919%3_000_000), "written meanwhile"); err != nil {
				t.Error(err)
			}
			slowest = max(slowest, time.Since(started))
		}
	}()
	work()
	close(done)
	return milliseconds(<-worst)
}
