package integration

import (
	"encoding/csv"
	"fmt"
	"maps"
	"math"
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

// contender is a server under measurement.
type contender struct {
	name     string
	programs local.Programs
}

// contenders are Baton, then Redis, then Valkey where it is installed.
func contenders(b *testing.B) []contender {
	all := []contender{{"Baton", baton()}, {"Redis", redis(b)}}
	if _, err := exec.LookPath("valkey-server"); err == nil {
		all = append(all, contender{"Valkey", local.Programs{Server: []string{"valkey-server"}, Sentinel: []string{"valkey-sentinel"}}})
	}
	return all
}

func isBaton(programs local.Programs) bool { return slices.Contains(programs.Server, binary()) }

// compare measures the contenders in alternating rounds, and prints the medians and Baton's ratio to each.
func compare(b *testing.B, rounds int, measure func(testing.TB, local.Programs) figures) {
	sides := contenders(b)
	samples := map[string][][]float64{}
	for range rounds {
		for side, each := range sides {
			for name, value := range measureOnce(b, each.programs, measure) {
				if samples[name] == nil {
					samples[name] = make([][]float64, len(sides))
				}
				samples[name][side] = append(samples[name][side], value)
			}
		}
	}
	fmt.Printf("\n%-58s %12s", b.Name(), sides[0].name)
	for _, peer := range sides[1:] {
		fmt.Printf(" %12s %7s", peer.name, "ratio")
	}
	for _, name := range slices.Sorted(maps.Keys(samples)) {
		ours := median(samples[name][0])
		fmt.Printf("\n  %-56s %12.2f", name, ours)
		for _, values := range samples[name][1:] {
			fmt.Printf(" %12.2f %7.2f", median(values), ours/median(values))
		}
	}
	fmt.Println()
}

// median is NaN for a figure that a contender does not have.
func median(values []float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	return slices.Sorted(slices.Values(values))[len(values)/2]
}

func canPin() bool {
	_, err := exec.LookPath("taskset")
	return err == nil && runtime.NumCPU() >= 2
}

// onCore pins a command line, where the system can.
func onCore(core int, line ...string) []string {
	if !canPin() {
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
