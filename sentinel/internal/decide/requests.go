package decide

import (
	"errors"
	"fmt"
	"slices"

	"baton/internal/group"
)

// An operator's requests, as the leader handles them. Each returns the entry to commit, or an error reply.

var errInProgress = errors.New("INPROG Failover already in progress")

// RequestFailover starts a switchover. With force, a group whose primary is lost takes the best node in reach.
func (w *Watch) RequestFailover(force bool) (*Entry, error) {
	record, primary := w.entry.Record, w.leading()
	failover := Failover{Cause: "an operator asked for it", Forced: force}
	switch nodes := w.writable(); {
	case !w.entry.Enrolled():
		return nil, fmt.Errorf("ERR the group is not managed yet: %s", w.Obstacle())
	case primary != nil && w.entry.Changing():
		return nil, errInProgress
	case primary != nil:
		return w.planSwitchover(primary, Switchover{Cause: failover.Cause}, "")
	case !force && !record.HasPrimary():
		return nil, errInProgress
	case len(nodes) == 0, !force && w.prove(nodes) == unproven:
		return nil, errNoGoodReplica
	}
	return w.fence(failover), nil
}

// Configure changes the settings. A lower W holds at once; a higher one is relied on only once it is secured.
func (w *Watch) Configure(settings group.Settings) *Entry {
	next, record := w.entry.nextRecord()
	record.Settings = settings
	record.ProvenReplicas = min(record.ProvenReplicas, settings.SafeReplicas)
	return next
}

// Reset forgets the addresses of nodes that are no members, and dismisses a member that is down.
func (w *Watch) Reset() *Entry {
	next := w.entry.next()
	if primary := w.leading(); primary != nil && w.entry.Record.Promoted {
		if dismissed := w.dismiss(primary, 0); dismissed != nil {
			next = dismissed
		}
	}
	next.Known = nil
	for _, member := range next.Record.Members {
		if !member.Leaving {
			next.Known = remember(next.Known, member.Address, maxKnownAddresses)
		}
	}
	return next
}

// Remove ends the management of the group. Its nodes keep their roles.
func (w *Watch) Remove() *Entry {
	next := w.entry.next()
	next.Removed, next.Switchover = true, nil
	next.Retired = remember(next.Retired, next.Record.ID, maxRetiredGroups)
	return next
}

// Revive puts a newly monitored group in the place of a removed one.
func (w *Watch) Revive(monitored *Entry) *Entry {
	next := *monitored
	next.Revision, next.Retired = w.entry.Revision+1, w.entry.Retired
	return &next
}

// Adopt takes over a group from sentinels whose state is lost, and fails it over above every promised epoch.
// Every member must answer, since any one of them may be alone in holding the newest list of members.
func (w *Watch) Adopt(cluster string, force bool) (*Entry, error) {
	if w.entry.Enrolled() {
		return nil, errors.New("ERR these sentinels manage the group already")
	}
	held := w.heldRecords()
	if len(held) == 0 {
		return nil, fmt.Errorf("ERR %s holds no record of a group with that name", w.entry.Record.Primary.Address)
	}
	newest := slices.MaxFunc(held, func(a, b *group.Record) int { return prefer(b.Older(a), a.Older(b)) })
	next := w.entry.next()
	next.Record = newest.Next()
	next.Failover = Failover{Cause: "the group was adopted", From: newest.Primary.Address, Target: newest.Primary.Node}
	for _, member := range newest.Members {
		next.Known = remember(next.Known, member.Address, maxKnownAddresses)
		if w.Find(member.ID) != nil {
			continue
		}
		if !force {
			return nil, fmt.Errorf("ERR member %s does not answer: wait for it, or add FORCE and risk confirmed writes",
				member.Address)
		}
		next.Failover.Forced, next.Failover.Warning = true, "confirmed writes may be lost: the adoption was forced"
	}
	record := next.Record
	record.Adopted = remember(record.Adopted, record.Cluster, maxRetiredGroups)
	record.Cluster, record.Epoch, record.Promoted = cluster, record.Epoch+1, false
	return next, nil
}

// heldRecords returns the nodes' copies of a record of this name from other sentinels, while the group is not enrolled.
func (w *Watch) heldRecords() []*group.Record {
	var held []*group.Record
	for _, sight := range w.sights {
		if w.entry.Enrolled() || !w.Concerns(sight) {
			continue
		}
		if record := sight.Report.Record; record != nil && !w.retired(record) && (held == nil || record.ID == held[0].ID) {
			held = append(held, record)
		}
	}
	return held
}

// inheritedPromise returns the highest epoch that a node still promises to the sentinels before an adoption.
func (w *Watch) inheritedPromise() uint64 {
	var highest uint64
	for _, sight := range w.sights {
		if report := sight.Report; report != nil && report.Record != nil && w.entry.Record.Inherits(report.Record) {
			highest = max(highest, report.Promised())
		}
	}
	return highest
}
