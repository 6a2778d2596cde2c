// Package diagnostics keeps what a server tells of its own work: statistics by command and by error,
// the slow log, latency events and the lines of MONITOR.
//
// Nothing here locks: the server feeds and reads it under its one lock. Zero values are ready for use.
package diagnostics

import (
	"fmt"
	"iter"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"baton/internal/command"
	"baton/internal/config"
)

// Scripts can invent error codes, so both their length and their number are bounded.
const (
	maxErrorCodeBytes = 32
	maxErrorCodes     = 128
)

// Stats counts calls by command, and error replies by code.
type Stats struct {
	// commands is indexed by Spec.ID, and nil for a command that has not been seen.
	commands    []*commandStats
	errorCounts map[string]int64
	errorTotal  int64
}

type commandStats struct {
	name             string
	rejected, failed int64
	calls            Durations
}

func (s *Stats) of(spec *command.Spec) *commandStats {
	if spec.ID >= len(s.commands) || s.commands[spec.ID] == nil {
		s.add(spec)
	}
	return s.commands[spec.ID]
}

func (s *Stats) add(spec *command.Spec) {
	s.commands = append(s.commands, make([]*commandStats, max(0, spec.ID+1-len(s.commands)))...)
	s.commands[spec.ID] = &commandStats{name: spec.Name}
}

// RecordCall counts a command that ran, and whether it answered with an error.
func (s *Stats) RecordCall(spec *command.Spec, spent time.Duration, failed bool) {
	stats := s.of(spec)
	stats.calls.Add(spent)
	if failed {
		stats.failed++
	}
}

// RecordRejection counts a command that was refused before it ran.
func (s *Stats) RecordRejection(spec *command.Spec) { s.of(spec).rejected++ }

// RecordError counts an error reply, given without its leading minus sign.
func (s *Stats) RecordError(reply string) {
	s.errorTotal++
	code, _, found := strings.Cut(reply[:min(len(reply), maxErrorCodeBytes)], " ")
	if !found {
		code = "ERR"
	}
	code = strings.Map(safeInInfo, code)
	if s.errorCounts == nil {
		s.errorCounts = map[string]int64{}
	}
	if count := s.errorCounts[code]; count > 0 || len(s.errorCounts) < maxErrorCodes {
		s.errorCounts[strings.Clone(code)] = count + 1 // a clone, so as not to hold on to a long reply
	}
}

func safeInInfo(character rune) rune {
	if character < ' ' || character == '#' || character == ':' {
		return '_'
	}
	return character
}

// ErrorReplies returns INFO's total_error_replies. It includes codes beyond maxErrorCodes.
func (s *Stats) ErrorReplies() int64 { return s.errorTotal }

// Reset forgets everything, for CONFIG RESETSTAT.
func (s *Stats) Reset() { *s = Stats{} }

func (s *Stats) seen() iter.Seq[*commandStats] {
	return func(yield func(*commandStats) bool) {
		for _, stats := range s.commands {
			if stats != nil && !yield(stats) {
				return
			}
		}
	}
}

// AppendCommandStats appends the lines of INFO commandstats, without the heading.
func (s *Stats) AppendCommandStats(text []byte) []byte {
	for stats := range s.seen() {
		microseconds := stats.calls.total.Microseconds()
		text = fmt.Appendf(text, "cmdstat_%s:calls=%d,usec=%d,usec_per_call=%.2f,rejected_calls=%d,failed_calls=%d\r\n",
			stats.name, stats.calls.count, microseconds, float64(microseconds)/float64(max(1, stats.calls.count)), stats.rejected, stats.failed)
	}
	return text
}

// AppendErrorStats appends the lines of INFO errorstats, without the heading.
func (s *Stats) AppendErrorStats(text []byte) []byte {
	for _, code := range slices.Sorted(maps.Keys(s.errorCounts)) {
		text = fmt.Appendf(text, "errorstat_%s:count=%d\r\n", code, s.errorCounts[code])
	}
	return text
}

// AppendLatencyStats appends the lines of INFO latencystats, without the heading.
func (s *Stats) AppendLatencyStats(text []byte, settings *config.Server) []byte {
	percentiles := percentilesOf(settings)
	for stats := range s.seen() {
		if stats.calls.count == 0 || len(percentiles) == 0 {
			continue
		}
		fields := make([]string, len(percentiles))
		for i, percentile := range percentiles {
			microseconds := float64(stats.calls.buckets.percentile(percentile, stats.calls.count)) / float64(time.Microsecond)
			fields[i] = fmt.Sprintf("p%s=%.3f", strconv.FormatFloat(percentile, 'f', -1, 64), microseconds)
		}
		text = fmt.Appendf(text, "latency_percentiles_usec_%s:%s\r\n", stats.name, strings.Join(fields, ","))
	}
	return text
}

func percentilesOf(settings *config.Server) (percentiles []float64) {
	if !settings.LatencyTracking {
		return nil
	}
	for _, word := range settings.LatencyPercentiles {
		if percentile, err := strconv.ParseFloat(word, 64); err == nil {
			percentiles = append(percentiles, percentile)
		}
	}
	return percentiles
}
