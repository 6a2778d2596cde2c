package diagnostics

import (
	"maps"
	"slices"
	"time"

	"baton/internal/command"
	"baton/internal/config"
)

// Event is a kind of work that can hold clients up. The names are Redis's.
type Event string

// The events.
const (
	Command       Event = "command"
	FastCommand   Event = "fast-command"
	ExpireCycle   Event = "expire-cycle"
	EvictionCycle Event = "eviction-cycle"
)

// CommandEvent returns the event under which a command's time counts.
func CommandEvent(spec *command.Spec) Event {
	if spec.Flags.Has(command.Fast) {
		return FastCommand
	}
	return Command
}

// maxSpikes bounds each event's history.
const maxSpikes = 160

// Latency remembers when events took at least latency-monitor-threshold.
type Latency struct{ events map[Event]*history }

type history struct {
	spikes            []spike // oldest first, at most one a second, never none
	worstMilliseconds int64
}

type spike struct{ unixSeconds, milliseconds int64 }

// Record notes an event if it took long enough. The time is in Unix milliseconds.
func (l *Latency) Record(settings *config.Server, event Event, spent time.Duration, now int64) {
	if threshold := settings.LatencyMonitorThreshold; threshold > 0 && spent >= threshold {
		l.add(event, spike{now / 1000, spent.Milliseconds()})
	}
}

func (l *Latency) add(event Event, newest spike) {
	if l.events == nil {
		l.events = map[Event]*history{}
	}
	past := l.events[event]
	switch {
	case past == nil:
		past = &history{spikes: []spike{newest}}
		l.events[event] = past
	case past.latest().unixSeconds == newest.unixSeconds:
		past.latest().milliseconds = max(past.latest().milliseconds, newest.milliseconds)
	default:
		past.spikes = append(past.spikes[max(0, len(past.spikes)+1-maxSpikes):], newest)
	}
	past.worstMilliseconds = max(past.worstMilliseconds, newest.milliseconds)
}

func (h *history) latest() *spike { return &h.spikes[len(h.spikes)-1] }

func (l *Latency) names() []Event { return slices.Sorted(maps.Keys(l.events)) }

// Commands returns LATENCY, whose HISTOGRAM reads stats.
func (l *Latency) Commands(stats *Stats) []command.Spec {
	const flags = command.Admin | command.NoScript | command.Loading | command.Stale
	return []command.Spec{{
		Name: "latency", Arity: -2, Summary: "Shows what has held clients up, and for how long.",
		Subcommands: []command.Spec{
			{Name: "doctor", Arity: 2, Flags: flags, Handler: l.doctor, Summary: "Describes the latency spikes in words, with advice."},
			{Name: "graph", Arity: 3, Flags: flags, Handler: l.graph, Summary: "Draws an event's spikes as text."},
			{Name: "histogram", Arity: -2, Flags: flags, Handler: stats.replyHistograms, Summary: "Gives the spread of the named commands' durations, or of all."},
			{Name: "history", Arity: 3, Flags: flags, Handler: l.history, Summary: "Lists the time and the milliseconds of an event's spikes."},
			{Name: "latest", Arity: 2, Flags: flags, Handler: l.latest, Summary: "Gives each event's latest and worst spike."},
			{Name: "reset", Arity: -2, Flags: flags, Handler: l.reset, Summary: "Forgets the spikes of the named events, or of all."},
		},
	}}
}

func (l *Latency) history(ctx *command.Context) error {
	var spikes []spike
	if past := l.events[Event(ctx.Args[2])]; past != nil {
		spikes = past.spikes
	}
	ctx.Reply.Array(len(spikes))
	for _, each := range spikes {
		ctx.Reply.Array(2)
		ctx.Reply.Int(each.unixSeconds)
		ctx.Reply.Int(each.milliseconds)
	}
	return nil
}

func (l *Latency) latest(ctx *command.Context) error {
	ctx.Reply.Array(len(l.events))
	for _, event := range l.names() {
		past := l.events[event]
		ctx.Reply.Array(4)
		ctx.Reply.BulkString(string(event))
		ctx.Reply.Int(past.latest().unixSeconds)
		ctx.Reply.Int(past.latest().milliseconds)
		ctx.Reply.Int(past.worstMilliseconds)
	}
	return nil
}

func (l *Latency) reset(ctx *command.Context) error {
	before := len(l.events)
	if len(ctx.Args) == 2 {
		clear(l.events)
	}
	for _, name := range ctx.Args[2:] {
		maps.DeleteFunc(l.events, func(event Event, _ *history) bool { return command.Is(name, string(event)) })
	}
	ctx.Reply.Count(before - len(l.events))
	return nil
}
