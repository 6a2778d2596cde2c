package decide

import (
	"slices"

	"baton/internal/group"
	"baton/internal/slots"
)

// ShardEntry returns the first entry of a shard's group.
func ShardEntry(shard *slots.Shard, settings group.Settings) *Entry {
	entry := Monitored(shard.Group(), shard.ID, shard.Nodes[0].Address, settings)
	entry.Shard = true
	return entry
}

// Embody tells the group of a shard what the slot map says of it: only those nodes are the group's, and with nil
// it has none left.
func (w *Watch) Embody(shard *slots.Shard) {
	if w.shard = shard; shard == nil {
		w.shard = &slots.Shard{}
	}
	w.track()
}

// excludes reports whether the slot map keeps a node out of the group.
func (w *Watch) excludes(nodeID string) bool { return w.shard != nil && w.shard.Member(nodeID) == nil }

func (w *Watch) disbanded() bool { return w.shard != nil && len(w.shard.Nodes) == 0 }

// candidates returns where nodes of the group may be, besides its members.
func (w *Watch) candidates() []string {
	if w.shard == nil {
		return w.entry.Known
	}
	var addresses []string
	for _, node := range w.shard.Nodes {
		addresses = append(addresses, node.Address)
	}
	return addresses
}

// followMap returns the entry that the slot map calls for before anything else, or nil.
func (w *Watch) followMap() *Entry {
	switch {
	case w.shard == nil || w.entry.Removed:
	case w.disbanded():
		return w.Remove()
	case !w.entry.Enrolled() && w.entry.Record.Primary.Address != w.shard.Nodes[0].Address:
		next, record := w.entry.nextRecord()
		record.Primary.Address = w.shard.Nodes[0].Address
		return next
	}
	return nil
}

// departed returns the index of a member that an operator has taken out of the shard, or -1.
func (w *Watch) departed() int {
	return slices.IndexFunc(w.entry.Record.Members, func(member group.Member) bool { return w.excludes(member.ID) })
}

// seeOff removes a departed member as any other is, but even if fewer than W+1 stay: then all of them must hold
// what it held.
func (w *Watch) seeOff(primary *group.Report, departed int) *Entry {
	record := w.entry.Record
	next, changed := w.entry.nextRecord()
	switch {
	case !record.Members[departed].Leaving:
		changed.Members[departed].Leaving = true
	case w.secured(primary, min(record.Settings.SafeReplicas, record.Staying()-1)):
		changed.Members = slices.Delete(changed.Members, departed, departed+1)
	default:
		return nil
	}
	return next
}

// ReviewShard writes what the watch knows into a copy of its shard, and reports whether any of it is news.
func (w *Watch) ReviewShard() (shard slots.Shard, isNews bool) {
	shard = *w.shard
	shard.Nodes = slices.Clone(shard.Nodes)
	record := w.entry.Record
	if primary := shard.Member(record.Primary.Node); primary != nil && (record.Promoted || w.leading() != nil) {
		shard.Primary = primary.ID
	}
	shard.Down = w.Awaited() != nil
	for i, node := range shard.Nodes {
		shard.Nodes[i].Health = w.healthOf(node)
	}
	return shard, shard.Primary != w.shard.Primary || shard.Down != w.shard.Down || !slices.Equal(shard.Nodes, w.shard.Nodes)
}

func (w *Watch) healthOf(node slots.Node) slots.Health {
	_, isMember := w.entry.Record.Member(node.Member)
	switch found, sight := w.Find(node.Member) != nil, w.At(node.Address); {
	case found && isMember:
		return slots.Online
	case found:
		return slots.Loading
	case w.Silent(sight), isMember && w.Answering(sight):
		return slots.Failed
	}
	return node.Health
}

// RequestFailoverTo is RequestFailover, except that a live primary hands over to the given member.
func (w *Watch) RequestFailoverTo(member string, force bool) (*Entry, error) {
	primary := w.leading()
	if primary == nil || w.entry.Changing() {
		return w.RequestFailover(force)
	}
	for _, replica := range primary.Replicas {
		if replica.Node == member {
			return w.planSwitchover(primary, Switchover{Cause: "an operator asked for it"}, replica.Address)
		}
	}
	return nil, errNoGoodReplica
}
