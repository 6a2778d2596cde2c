package server

import (
	"time"

	"baton/internal/command"
	"baton/internal/diagnostics"
	"baton/replication"
)

// rateSamples is how many upkeep periods the instantaneous rates look back.
const rateSamples = 16

// stats is what INFO, SLOWLOG and LATENCY report.
type stats struct {
	counters
	commands diagnostics.Stats
	slowLog  diagnostics.SlowLog
	latency  diagnostics.Latency
	timings  timings
}

// counters are what CONFIG RESETSTAT sets back to zero.
type counters struct {
	lookups                                        command.LookupCounts
	calls, connections, rejectedConnections        int64
	inputBytes, outputBytes, replicationInputBytes int64
	expiredKeys, evictedKeys, evictedClients       int64
	queryLimitClosures, outputLimitClosures        int64
	unexpectedErrors                               int64
	peakMemory                                     int64
	samples                                        []rateSample
}

type rateSample struct {
	at                             time.Time
	calls, inputBytes, outputBytes int64
}

func (s *Server) resetStats() {
	s.stats.counters, s.source.Counts = counters{}, replication.Counts{}
	s.stats.commands.Reset()
	clear(s.users.Log.Counts[:])
	s.transport.Refusals.Store(0)
}

func (t *stats) sample(now time.Time, usedMemory int64) {
	t.peakMemory = max(t.peakMemory, usedMemory)
	t.samples = append(t.samples[max(0, len(t.samples)-rateSamples):], rateSample{now, t.calls, t.inputBytes, t.outputBytes})
}

// rates returns commands, input bytes and output bytes per second.
func (t *stats) rates() (calls, input, output float64) {
	if len(t.samples) < 2 {
		return 0, 0, 0
	}
	first, last := t.samples[0], t.samples[len(t.samples)-1]
	seconds := last.at.Sub(first.at).Seconds()
	return float64(last.calls-first.calls) / seconds, float64(last.inputBytes-first.inputBytes) / seconds,
		float64(last.outputBytes-first.outputBytes) / seconds
}

func (s *Server) noteCall(c *client, spec *command.Spec, args [][]byte, spent time.Duration, failed bool) {
	s.stats.calls++
	s.stats.commands.RecordCall(spec, spent, failed)
	if s.settings.LatencyMonitorThreshold > 0 {
		s.stats.latency.Record(&s.settings, diagnostics.CommandEvent(spec), spent, s.keys.Now)
	}
	if diagnostics.IsSlow(&s.settings, spec, spent) && !s.loading.active {
		c.ctx.Spec, c.ctx.Args = spec, args
		s.stats.slowLog.Record(&c.ctx, spent, s.addressOf(s.clients.current), s.clients.current.name)
	}
}
