package decide

import (
	"fmt"
	"slices"
	"strings"

	"baton/internal/group"
)

// primary returns the sight of the address of the last chosen primary.
func (w *Watch) primary() *Sight { return w.At(w.entry.Record.Primary.Address) }

// leading returns the report of the epoch's primary, if it answers and leads.
func (w *Watch) leading() *group.Report {
	record, sight := w.entry.Record, w.primary()
	if !record.HasPrimary() || sight == nil || !w.Answering(sight) || sight.Report.Role != group.Primary {
		return nil
	}
	if report := sight.Report; !w.entry.Enrolled() ||
		(report.RunID == record.Primary.RunID && report.Promised() == record.Epoch) {
		return report
	}
	return nil
}

// Down says why this sentinel finds the last chosen primary down, or returns "".
func (w *Watch) Down() string {
	record, sight := w.entry.Record, w.primary()
	if sight == nil {
		return ""
	}
	// What was seen before this primary was chosen may be of an earlier process.
	heard, asked := sight.HeardAt > w.termAt, sight.AnsweredAt > w.termAt
	switch {
	case asked && sight.Gone:
		return sight.Problem
	case w.now-max(sight.HeardAt, w.termAt) >= record.Settings.DownAfter:
		return strings.TrimSuffix(fmt.Sprintf("it has been silent for %v: %s", record.Settings.DownAfter, sight.Problem), ": ")
	case !heard || !w.entry.Enrolled():
		return ""
	case w.displaced():
		return "another node has taken its address"
	case sight.Report.RunID != record.Primary.RunID:
		return "it has restarted"
	case sight.Report.DiskFailure != "" && w.leading() == nil:
		return "it cannot write to its disk: " + sight.Report.DiskFailure
	}
	return ""
}

// displaced reports whether another node has answered at the primary's address since it was chosen.
func (w *Watch) displaced() bool {
	sight := w.primary()
	return sight != nil && sight.Report != nil && sight.HeardAt > w.termAt &&
		(sight.Report.NodeID != w.entry.Record.Primary.Node || !w.Concerns(sight))
}

// Suspicions counts the sentinels that find the primary down, this one included.
func (w *Watch) Suspicions() int {
	count := 0
	if w.Down() != "" {
		count++
	}
	for _, opinion := range w.opinions {
		if opinion.Down && w.current(opinion) {
			count++
		}
	}
	return count
}

func (w *Watch) current(opinion peerOpinion) bool {
	return opinion.Epoch == w.entry.Record.Epoch && w.now-opinion.heardAt <= opinionLifetime
}

// behind reports whether another sentinel knows of a failover that this one has yet to learn of.
func (w *Watch) behind() bool {
	return slices.ContainsFunc(w.opinions, func(opinion peerOpinion) bool { return opinion.Epoch > w.entry.Record.Epoch })
}

// Condemned reports whether a quorum of sentinels finds the epoch's primary down.
func (w *Watch) Condemned() bool {
	record := w.entry.Record
	return w.entry.Enrolled() && record.HasPrimary() && w.Suspicions() >= record.Settings.Quorum
}

// needsPrimary reports whether a failover is due or under way.
func (w *Watch) needsPrimary() bool { return !w.entry.Record.HasPrimary() || w.Condemned() }

// Opinion returns what to tell the other sentinels.
func (w *Watch) Opinion() Opinion {
	record := w.entry.Record
	opinion := Opinion{Epoch: record.Epoch, Down: record.HasPrimary() && w.Down() != ""}
	opinion.Able = w.leading() != nil
	if w.needsPrimary() {
		opinion.Able = w.prove(w.writable()) != unproven
	}
	return opinion
}

// Name returns the address to give to clients, or "". It is settled unless a better answer may be a moment away.
// A sentinel without a leader may be behind, so it names a node only while that node takes writes.
func (w *Watch) Name(hasLeader bool) (address string, settled bool) {
	record := w.entry.Record
	if report := w.leading(); report != nil && (hasLeader || !report.Isolated) {
		return record.Primary.Address, !report.Frozen
	}
	if record.Promoted && hasLeader && !w.displaced() {
		return record.Primary.Address, false
	}
	return "", !hasLeader && w.primary() != nil && w.primary().AnsweredAt > 0
}

// Replicas returns the addresses that clients may read from: those of members, and of stock Redis replicas.
// A Baton replica appears once it is a member, so whoever has counted the replicas can rely on a failover.
func (w *Watch) Replicas() []*Sight {
	var replicas []*Sight
	for _, sight := range w.sights {
		if sight.Address != w.Named() && (w.hasMemberAt(sight.Address) || sight.Stock) {
			replicas = append(replicas, sight)
		}
	}
	return replicas
}

// Protected reports whether the promise holds for the group's present W.
func (w *Watch) Protected() bool {
	record := w.entry.Record
	return w.entry.Enrolled() && record.Protected() && record.ProvenReplicas == record.Settings.SafeReplicas
}

// Awaited returns the addresses of the members for lack of which the group has no primary.
func (w *Watch) Awaited() []string {
	nodes := w.writable()
	if !w.needsPrimary() || w.prove(nodes) != unproven {
		return nil
	}
	var awaited []string
	for _, member := range w.entry.Record.Members {
		if !holds(nodes, member.ID) {
			awaited = append(awaited, member.Address)
		}
	}
	return awaited
}

// Obstacle says what keeps the group from having a managed primary, or returns "".
func (w *Watch) Obstacle() string {
	if w.entry.Removed {
		return ""
	}
	if !w.entry.Enrolled() {
		return w.enrolmentObstacle()
	}
	if awaited := w.Awaited(); awaited != nil {
		return fmt.Sprintf("waiting for %s: the members that answer may lack confirmed writes", strings.Join(awaited, " or "))
	}
	return ""
}

func (w *Watch) enrolmentObstacle() string {
	sight, name := w.primary(), w.entry.Record.Name
	switch report := sight.Report; {
	case len(w.heldRecords()) > 0:
		return "the group is managed by sentinels that this one has not joined; if their state is lost, run SENTINEL ADOPT " + name
	case w.Silent(sight):
		return fmt.Sprintf("waiting for %s: %s", sight.Address, w.Down())
	case report == nil:
		return ""
	case sight.Stock:
		return sight.Address + " is not a Baton server: it cannot be fenced, so it is watched but never failed over"
	case !w.Concerns(sight):
		return sight.Address + " belongs to another group"
	case report.Record != nil:
		return sight.Address + " is being released from a removed group"
	case report.Role == group.Replica:
		return fmt.Sprintf("%s is a replica of %s: monitor the primary", sight.Address, report.Following)
	}
	return ""
}
