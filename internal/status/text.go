package status

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"
)

// Text lays the report out for a terminal.
func (r Report) Text() string {
	var text strings.Builder
	for _, group := range r.Groups {
		text.WriteString(group.text(r.TakenAt) + "\n")
	}
	if r.Sharding != nil {
		text.WriteString(r.Sharding.text(r.Groups) + "\n")
	}
	rows := [][]string{{"SENTINEL", "RAFT", "NOTE"}}
	for _, sentinel := range r.Sentinels {
		row := []string{sentinel.Address, either(sentinel.Leader, "leader", "follower"), either(sentinel.Self, "gave this report", "")}
		if !sentinel.Answering {
			row[1], row[2] = "-", "does not answer"
		}
		rows = append(rows, row)
	}
	return text.String() + table(rows)
}

func (g Group) text(now time.Time) string {
	rows := [][]string{{"NODE", "ROLE", "EPOCH", "OFFSET", "LAG", "INTACT", "NOTE"}}
	for _, node := range g.Nodes {
		rows = append(rows, node.cells())
	}
	text := fmt.Sprintf("%s\n\n%s", Printable(g.Verdict), table(rows))
	if len(g.History.Recent) > 0 {
		text += "\n" + Printable(g.History.Recent[0].sentence(now)) + "\n"
	}
	return text
}

func (n Node) cells() []string {
	note := cmp.Or(n.Problem, either(n.Member, "", "not a member"))
	if n.Awaited {
		note = "AWAITED: " + note
	}
	role := either(n.Answering, string(n.Role), "down")
	if n.Role == Unknown {
		return []string{n.Address, role, "-", "-", "-", "-", note}
	}
	return []string{
		n.Address, role, strconv.FormatUint(n.Epoch, 10), strconv.FormatInt(n.Offset, 10), fmt.Sprintf("%d B", n.LagBytes),
		either(n.Answering, either(n.Intact, "yes", "no"), "-"), note,
	}
}

func (f Failover) sentence(now time.Time) string {
	kind, age := f.Kind(), max(0, now.Sub(f.StartedAt)).Round(time.Second)
	if !f.Ended() {
		return fmt.Sprintf("A %s from %s began %v ago (%s).", kind, f.From, age, f.Cause)
	}
	text := fmt.Sprintf("The last %s, %v ago, went from %s to %s in %v (%s).", kind, age, f.From, f.To, f.Length(), f.Cause)
	if f.Warning != "" {
		text += " WARNING: " + f.Warning + "."
	}
	return text
}

func table(rows [][]string) string {
	var padded, text strings.Builder
	columns := tabwriter.NewWriter(&padded, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		for _, cell := range row {
			_, _ = fmt.Fprint(columns, "\t", Printable(cell)) // a strings.Builder does not fail
		}
		_, _ = fmt.Fprintln(columns)
	}
	_ = columns.Flush()
	for line := range strings.Lines(padded.String()) {
		text.WriteString(strings.TrimRight(line, " \n") + "\n")
	}
	return text.String()
}

// Printable keeps a name or a node's reply from moving a terminal's cursor.
func Printable(text string) string {
	return strings.Map(func(character rune) rune {
		if unicode.IsPrint(character) {
			return character
		}
		return unicode.ReplacementChar
	}, text)
}

func either(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}
