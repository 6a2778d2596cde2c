package decide

import (
	"cmp"
	"slices"
	"time"

	"baton/internal/group"
)

// barrier is where the primary stood when it was first seen with a record. Once W members that count under that
// record have acknowledged the offset, they hold every write that was confirmed under earlier records.
type barrier struct {
	version uint64
	offset  int64
}

// tendMembers returns the next change of members or of W under a live primary, or nil.
func (w *Watch) tendMembers(primary *group.Report) *Entry {
	if next := cmp.Or(w.admitReplicas(primary), w.noteExternal()); next != nil {
		return next
	}
	if departed := w.departed(); departed >= 0 {
		return w.seeOff(primary, departed)
	}
	record := w.entry.Record
	leaving := slices.IndexFunc(record.Members, func(member group.Member) bool { return member.Leaving })
	if leaving >= 0 && (attached(primary, record.Members[leaving].ID) || !record.Protected()) {
		next, changed := w.entry.nextRecord()
		changed.Members[leaving].Leaving = false
		return next
	}
	if (leaving >= 0 || record.ProvenReplicas < record.Settings.SafeReplicas) && w.secured(primary, record.Settings.SafeReplicas) {
		next, changed := w.entry.nextRecord()
		changed.ProvenReplicas = changed.Settings.SafeReplicas
		changed.Members = slices.DeleteFunc(changed.Members, func(member group.Member) bool { return member.Leaving })
		return next
	}
	if leaving >= 0 {
		return nil
	}
	return w.dismiss(primary, w.goneTime())
}

// goneTime is how long a member may stay away.
func (w *Watch) goneTime() time.Duration {
	settings := w.entry.Record.Settings
	return max(settings.FailoverTimeout, 10*settings.DownAfter)
}

func attached(primary *group.Report, nodeID string) bool {
	return slices.ContainsFunc(primary.Replicas, func(replica group.Attached) bool { return replica.Node == nodeID })
}

// admitReplicas makes members of the replicas that have caught up, and notes new addresses. Adding needs no
// barrier: each new member raises the number of answers that a failover waits for.
func (w *Watch) admitReplicas(primary *group.Report) *Entry {
	var next *Entry
	for _, replica := range primary.Replicas {
		node := w.Find(replica.Node)
		member, isMember := w.entry.Record.Member(replica.Node)
		if node != nil && node.Report.Intact && replica.Epoch == w.entry.Record.Epoch &&
			(!isMember || member.Address != node.Address) {
			if next == nil {
				next, _ = w.entry.nextRecord()
			}
			admit(next, node)
		}
	}
	if next != nil {
		return next
	}
	for _, replica := range primary.Replicas[:min(len(primary.Replicas), maxKnownAddresses)] {
		if !slices.Contains(w.entry.Known, replica.Address) && w.Answering(w.At(replica.Address)) {
			next = w.entry.next()
			next.Known = remember(next.Known, replica.Address, maxKnownAddresses)
			return next
		}
	}
	return nil
}

// admit makes a node a member at the address where it answers.
func admit(next *Entry, node *Sight) {
	member, record := group.Member{ID: node.Report.NodeID, Address: node.Address, External: node.Report.External}, next.Record
	if i := slices.IndexFunc(record.Members, func(other group.Member) bool { return other.ID == member.ID }); i >= 0 {
		record.Members[i] = member
	} else {
		record.Members = append(record.Members, member)
	}
	next.Known = remember(next.Known, node.Address, maxKnownAddresses)
}

// dismiss marks as leaving one member that was replaced or has been away for so long, if enough others remain.
func (w *Watch) dismiss(primary *group.Report, away time.Duration) *Entry {
	record := w.entry.Record
	if record.Staying()-1 <= record.Settings.SafeReplicas {
		return nil
	}
	for i, member := range record.Members {
		sight := w.At(member.Address)
		if member.Leaving || member.ID == record.Primary.Node || w.Find(member.ID) != nil || attached(primary, member.ID) {
			continue
		}
		if replaced := w.Answering(sight); replaced || (w.Silent(sight) && w.now-sight.HeardAt >= away) {
			next, changed := w.entry.nextRecord()
			changed.Members[i].Leaving = true
			return next
		}
	}
	return nil
}

// secured reports whether that many members that count under the present record hold all that was confirmed before it.
func (w *Watch) secured(primary *group.Report, needed int) bool {
	record := w.entry.Record
	if primary.Record.Version != record.Version {
		return false
	}
	if w.leader.barrier.version != record.Version {
		w.leader.barrier = barrier{record.Version, primary.Position.Offset}
	}
	var holders []string
	for _, replica := range primary.Replicas {
		if record.Counts(replica.Link) && replica.Online && replica.Acknowledged >= w.leader.barrier.offset &&
			!slices.Contains(holders, replica.Node) {
			holders = append(holders, replica.Node)
		}
	}
	return len(holders) >= needed
}
