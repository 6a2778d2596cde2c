package decide

import (
	"fmt"
	"slices"
	"time"

	"baton/internal/status"
)

// maxRecentFailovers bounds Entry.History, which travels with every commit.
const maxRecentFailovers = 12

// Chronicle notes in an entry that is about to be committed what it does to a failover, and on what grounds.
// It must follow the decision at once, while the watch holds what was decided on. No decision reads the history.
func (w *Watch) Chronicle(next *Entry, at time.Time, sentinels []status.Sentinel) {
	before, after, history := w.entry.Record, next.Record, &next.History
	var current status.Failover
	earlier := history.Recent
	switch {
	case len(earlier) > 0 && !earlier[0].Ended():
		current, earlier = earlier[0], earlier[1:]
	case after.Epoch > before.Epoch && next.Failover.Cause != "":
		current = w.beginning(next.Failover, at, sentinels)
		current.StartedAt = current.StartedAt.Truncate(time.Millisecond)
	default:
		return
	}
	current.Epoch, current.Warning = after.Epoch, next.Failover.Warning
	switch {
	case !after.HasPrimary():
		current.To, current.Answers, current.Reason = "", nil, ""
	case after.Primary != before.Primary:
		current.To, current.Answers, current.Reason = after.Primary.Address, w.answers(), w.reasonFor(after.Primary.Node)
	}
	if after.Promoted {
		current.EndedAt = at.Truncate(time.Millisecond)
		history.Count++
		history.TotalMilliseconds += current.Length().Milliseconds()
	}
	history.Recent = append([]status.Failover{current}, earlier[:min(len(earlier), maxRecentFailovers-1)]...)
}

func (w *Watch) beginning(failover Failover, at time.Time, sentinels []status.Sentinel) status.Failover {
	begun := status.Failover{Cause: failover.Cause, From: failover.From, StartedAt: at}
	if freezing := w.leader.switchover.freezing; w.entry.Switchover != nil && failover.Target != "" {
		if begun.Planned = true; freezing.running {
			begun.StartedAt = at.Add(freezing.startAt - w.now)
		}
		return begun
	}
	if sight := w.primary(); sight != nil {
		begun.StartedAt = at.Add(w.lostAt(sight) - w.now)
	}
	if failover.Cause == w.Down() {
		begun.Cause = "the primary was lost: " + failover.Cause
	}
	for _, sentinel := range sentinels {
		suspects := func(opinion peerOpinion) bool {
			return opinion.sentinel == sentinel.ID && opinion.Down && w.current(opinion)
		}
		if (sentinel.Self && w.Down() != "") || slices.ContainsFunc(w.opinions, suspects) {
			begun.SuspectedBy = append(begun.SuspectedBy, sentinel.Address)
		}
	}
	return begun
}

// lostAt returns when a node fell silent, or was found to be gone. The leader may act on other sentinels' word
// before it has announced the node down itself.
func (w *Watch) lostAt(sight *Sight) time.Duration {
	switch {
	case sight.announced.down:
		return sight.announced.lostAt
	case sight.Gone:
		return w.now
	}
	return sight.HeardAt
}

// ranked returns the candidates, the best first.
func (w *Watch) ranked() []*Sight {
	return slices.SortedFunc(slices.Values(w.fenced()), func(a, b *Sight) int { return w.compareCandidates(b, a) })
}

func (w *Watch) answers() (answers []status.Answer) {
	for _, node := range w.ranked() {
		_, isMember := w.entry.Record.Member(node.Report.NodeID)
		answers = append(answers, status.Answer{Address: node.Address, Position: node.Report.Position, Member: isMember, Intact: node.Report.Intact})
	}
	return answers
}

// reasonFor names the step of compareCandidates that put the winner before the next best.
func (w *Watch) reasonFor(winnerID string) string {
	others := slices.DeleteFunc(w.ranked(), func(node *Sight) bool { return node.Report.NodeID == winnerID })
	if len(others) == 0 {
		return "it alone answered"
	}
	winner, second := w.Find(winnerID), others[0]
	level := fmt.Sprintf("it is level with %s, and ", second.Address)
	switch {
	case second.Report.Joining && !winner.Report.Joining:
		return "the others have never caught up with the group"
	case winner.Report.Position != second.Report.Position:
		return "it has the highest position"
	case winnerID == w.entry.Failover.Target:
		return level + "was meant to take over"
	case second.Report.DiskFailure != "" && winner.Report.DiskFailure == "":
		return level + "has a working disk"
	case compareFitness(winner, second) > 0:
		return level + "has the better replica-priority"
	}
	return level + "has the lower run id"
}

// chronicled returns what the history says of the present epoch. A leader of an older release keeps none.
func (w *Watch) chronicled() (status.Failover, bool) {
	if recent := w.entry.History.Recent; len(recent) > 0 && recent[0].Epoch == w.entry.Record.Epoch {
		return recent[0], true
	}
	return status.Failover{}, false
}
