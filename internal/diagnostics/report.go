package diagnostics

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"baton/internal/command"
)

const (
	graphColumns = 80
	graphRows    = 4
	// graphGlyphs fill a third, two thirds and all of a cell.
	graphGlyphs = "_o#"
)

func (l *Latency) graph(ctx *command.Context) error {
	past := l.events[Event(ctx.Args[2])]
	if past == nil {
		return command.Errorf("ERR No samples available for event '%s'", ctx.Args[2])
	}
	low, high, _ := past.summary()
	text := fmt.Appendf(nil, "%s - high %d ms, low %d ms (all time high %d ms)\n%s\n",
		ctx.Args[2], high, low, past.worstMilliseconds, strings.Repeat("-", graphColumns))
	var columns []string
	for i, each := range past.spikes {
		columns = append(columns, bar(each.milliseconds-low, high-low)+" "+age(ctx.Now()/1000-each.unixSeconds))
		if len(columns) == graphColumns || i == len(past.spikes)-1 {
			text, columns = appendColumns(text, columns), nil
		}
	}
	ctx.Reply.Verbatim("txt", string(text))
	return nil
}

func (h *history) summary() (low, high, mean int64) {
	low = math.MaxInt64
	var sum int64
	for _, each := range h.spikes {
		low, high, sum = min(low, each.milliseconds), max(high, each.milliseconds), sum+each.milliseconds
	}
	return low, high, sum / int64(len(h.spikes))
}

// bar returns a column of the graph, from the top down.
func bar(value, fullValue int64) string {
	const steps = graphRows * len(graphGlyphs)
	step := min(int(value*int64(steps)/max(1, fullValue)), steps-1)
	fullCells := step / len(graphGlyphs)
	return strings.Repeat(" ", graphRows-1-fullCells) + string(graphGlyphs[step%len(graphGlyphs)]) + strings.Repeat("|", fullCells)
}

func age(seconds int64) string {
	const minute, hour, day = 60, 60 * 60, 24 * 60 * 60
	switch {
	case seconds < minute:
		return strconv.FormatInt(seconds, 10) + "s"
	case seconds < hour:
		return strconv.FormatInt(seconds/minute, 10) + "m"
	case seconds < day:
		return strconv.FormatInt(seconds/hour, 10) + "h"
	}
	return strconv.FormatInt(seconds/day, 10) + "d"
}

// appendColumns writes texts downwards, side by side.
func appendColumns(text []byte, columns []string) []byte {
	rows := 0
	for _, column := range columns {
		rows = max(rows, len(column))
	}
	for row := range rows {
		for _, column := range columns {
			if row < len(column) {
				text = append(text, column[row])
			} else {
				text = append(text, ' ')
			}
		}
		text = append(text, '\n')
	}
	return text
}

func (l *Latency) doctor(ctx *command.Context) error {
	var text string
	switch {
	case len(l.events) > 0:
	case ctx.Settings.LatencyMonitorThreshold == 0:
		text = "Latency monitoring is off. Turn it on with CONFIG SET latency-monitor-threshold MILLISECONDS.\n"
	default:
		text = fmt.Sprintf("Nothing has taken %v or longer.\n", ctx.Settings.LatencyMonitorThreshold)
	}
	for _, event := range l.names() {
		past := l.events[event]
		low, high, mean := past.summary()
		text += fmt.Sprintf("%s: %d spikes of %d to %d ms (mean %d ms), the latest %s ago. Worst ever: %d ms.\n  %s\n",
			event, len(past.spikes), low, high, mean, age(ctx.Now()/1000-past.latest().unixSeconds), past.worstMilliseconds, event.advice())
	}
	ctx.Reply.Verbatim("txt", text)
	return nil
}

func (e Event) advice() string {
	switch e {
	case FastCommand:
		return "These commands do little work, so the process was kept waiting. Look for swapping, a CPU limit or a busy neighbor."
	case ExpireCycle:
		return "Many keys, or large ones, expired together. Spread their expiry times."
	case EvictionCycle:
		return "Much had to be evicted at once. Lower maxmemory-eviction-tenacity, and lower maxmemory in small steps."
	default:
		return "SLOWLOG GET names the slow commands. Read large collections in parts, with SCAN and its relatives."
	}
}
