package decide

import (
	"cmp"
	"math"
	"slices"
	"time"

	"baton/internal/group"
)

// stragglerTime is how long a proven election waits for the other nodes that answer. One of them may hold
// unconfirmed writes, which it would lose, and need a full resync.
const stragglerTime = 100 * time.Millisecond

// proof says how sure it is that the best of some nodes holds every confirmed write.
type proof int

const (
	unproven proof = iota
	// exhaustive: every member is there, so a write that none of them holds is gone anyway.
	exhaustive
	proven
)

// prove weighs the answers of nodes that are fenced, or could be.
func (w *Watch) prove(nodes []*Sight) proof {
	record := w.entry.Record
	answers, intact := 0, 0
	for _, node := range nodes {
		report := node.Report
		if _, isMember := record.Member(report.NodeID); !isMember {
			continue
		}
		answers++
		if !report.Intact {
			continue
		}
		intact++
		if report.NodeID == record.Primary.Node && report.Position.Epoch == record.Primary.Epoch {
			return proven
		}
	}
	switch {
	case intact >= max(1, len(record.Members)-record.ProvenReplicas):
		return proven
	case answers == len(record.Members):
		return exhaustive
	}
	return unproven
}

// writable returns the nodes that can be expected to store a promise.
func (w *Watch) writable() []*Sight {
	return slices.DeleteFunc(w.nodes(), func(node *Sight) bool { return node.Report.DiskFailure != "" })
}

// fenced returns the nodes that have promised the record's epoch.
func (w *Watch) fenced() []*Sight {
	record := w.entry.Record
	return slices.DeleteFunc(w.nodes(), func(node *Sight) bool {
		return node.Report.Promised() != record.Epoch || node.Report.Cluster != record.Cluster
	})
}

func holds(nodes []*Sight, nodeID string) bool {
	return slices.ContainsFunc(nodes, func(node *Sight) bool { return node.Report.NodeID == nodeID })
}

// fence returns the entry that begins a failover: an epoch above all that were promised, with no primary.
func (w *Watch) fence(failover Failover) *Entry {
	next, record := w.entry.nextRecord()
	failover.From = record.Primary.Address
	if !record.Promoted {
		failover.From = cmp.Or(next.Failover.From, failover.From)
		failover.Warning = next.Failover.Warning
	}
	next.Failover, next.Switchover = failover, nil
	record.Epoch, record.Promoted = max(record.Epoch, w.inheritedPromise())+1, false
	for i := range record.Members {
		record.Members[i].Leaving = false
	}
	return next
}

// elect returns the entry that names the new primary, or nil while it must wait.
func (w *Watch) elect(forced bool) *Entry {
	fenced := w.fenced()
	sureness := w.prove(fenced)
	if len(fenced) == 0 || (sureness == unproven && !forced) || w.expectsMore(fenced, sureness) {
		return nil
	}
	// Any node of the group may win, member or not: a higher position holds all that a lower one has confirmed.
	winner := slices.MaxFunc(fenced, w.compareCandidates)
	next, record := w.entry.nextRecord()
	switch sureness {
	case unproven:
		next.Failover.Warning = "confirmed writes may be lost: the failover was forced"
		record.Members = nil
		for _, node := range fenced {
			admit(next, node)
		}
	case exhaustive:
		next.Failover.Warning = "confirmed writes may be lost: too many members restarted without all their data on disk"
	case proven:
	}
	admit(next, winner)
	report := winner.Report
	record.Primary = group.Term{Epoch: record.Epoch, Node: report.NodeID, RunID: report.RunID, Address: winner.Address}
	if heir := slices.MaxFunc(append(fenced, w.writable()...), compareFitness); next.Failover.Target == "" && compareFitness(heir, winner) > 0 {
		next.Switchover = &Switchover{Target: heir.Report.NodeID, Cause: "a replica with a better priority was behind"}
	}
	return next
}

// expectsMore reports whether an answer worth waiting for is outstanding.
func (w *Watch) expectsMore(fenced []*Sight, sureness proof) bool {
	if w.entry.Failover.Target != "" && !holds(fenced, w.entry.Record.Primary.Node) && w.Down() == "" {
		return true // Only the old primary knows every write that it has acknowledged.
	}
	patience := stragglerTime
	switch target := w.entry.Failover.Target; {
	case sureness != proven:
		patience = w.entry.Record.Settings.DownAfter
	case holds(w.writable(), target) && !holds(fenced, target):
		patience = catchUpTime // or a target with a slow disk would never win
	}
	return w.now-w.epochAt < patience && slices.ContainsFunc(w.writable(), func(node *Sight) bool {
		return !slices.Contains(fenced, node)
	})
}

// compareCandidates returns a positive number if a is the better primary.
func (w *Watch) compareCandidates(a, b *Sight) int {
	target := w.entry.Failover.Target
	return cmp.Or(
		prefer(!a.Report.Joining, !b.Report.Joining),
		a.Report.Position.Compare(b.Report.Position),
		prefer(a.Report.NodeID == target, b.Report.NodeID == target),
		compareFitness(a, b),
		cmp.Compare(b.Report.RunID, a.Report.RunID),
	)
}

// compareFitness is compareCandidates for nodes that hold the same data.
func compareFitness(a, b *Sight) int { return cmp.Compare(rank(b.Report), rank(a.Report)) }

// unfit is the rank of a node that should not be primary.
const unfit = math.MaxInt

func rank(report *group.Report) int {
	if report.Priority == 0 || report.DiskFailure != "" {
		return unfit
	}
	return report.Priority
}

func prefer(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return 1
	}
	return -1
}
