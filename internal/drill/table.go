package drill

import (
	"fmt"
	"math"
	"strings"

	"golang.org/x/text/language"
	"golang.org/x/text/message"
)

func grouped(number int) string { return message.NewPrinter(language.English).Sprint(number) }

// Title names the server and the setting that bounds its failovers.
func (r Report) Title() string {
	return fmt.Sprintf("%s, down-after-milliseconds %d", r.Server, r.DownAfterMs)
}

// Rows returns the headings, and then a row for each result.
func (r Report) Rows() [][]string {
	rows := [][]string{{"scenario", "acknowledged", "confirmed", "lost acknowledged", "lost confirmed", "outage", "full resyncs"}}
	for _, result := range r.Results {
		rows = append(rows, []string{
			result.Scenario, grouped(result.Acknowledged), grouped(result.Confirmed),
			grouped(result.LostAcknowledged), grouped(result.LostConfirmed), result.Outage(), grouped(result.FullResyncs),
		})
	}
	return rows
}

// Outage returns OutageMs for people.
func (r Result) Outage() string { return grouped(int(math.Round(r.OutageMs))) + " ms" }

// Text returns the table for a terminal.
func (r Report) Text() string {
	rows := r.Rows()
	widths := make([]int, len(rows[0]))
	for _, row := range rows {
		for column, cell := range row {
			widths[column] = max(widths[column], len(cell))
		}
	}
	widths[0] = -widths[0] // names align to the left
	text := r.Title() + "\n\n"
	for _, row := range rows {
		for column, cell := range row {
			row[column] = fmt.Sprintf("%*s", widths[column], cell)
		}
		text += strings.Join(row, "  ") + "\n"
	}
	if r.Verdict() == nil {
		text += "\nNo confirmed write was lost.\n"
	}
	return text
}
