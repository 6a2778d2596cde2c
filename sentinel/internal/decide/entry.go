// Package decide holds the sentinel's decisions. Time, reports and committed entries go in; orders, entries to
// commit and events come out. It does no I/O and reads no clock, so scripts and a simulation drive the real thing.
//
// Decisions depend on the present state alone, never on how it came about, so any step can be repeated and a new
// leader goes on where the last one stopped. Package group explains the protocol.
package decide

import (
	"slices"

	"baton/internal/group"
	"baton/internal/status"
)

const (
	// maxKnownAddresses bounds Entry.Known, and maxRetiredGroups Entry.Retired; the oldest are forgotten.
	maxKnownAddresses = 64
	maxRetiredGroups  = 8
)

// Entry is what the Raft log holds for one group name. Entries are shared: change only a next.
type Entry struct {
	// Revision rises by one with every commit. An entry is committed only on top of the one it was made from.
	Revision uint64 `json:"revision"`
	// Record has epoch zero, and only the primary's address, until the group is enrolled.
	Record *group.Record `json:"record"`
	// ParallelSyncs is kept only to be reported back.
	ParallelSyncs int `json:"parallel_syncs"`
	// Login is kept here, not in the record, because nodes must not be sent it.
	Login Login `json:"login,omitempty"`
	// Known lists where nodes of the group have been, so that those that return are found.
	Known []string `json:"known,omitempty"`
	// Switchover is one that was asked for and has not yet fenced the primary.
	Switchover *Switchover `json:"switchover,omitempty"`
	// Failover describes the latest one.
	Failover Failover `json:"failover,omitzero"`
	// History is for operators; see Watch.Chronicle.
	History status.History `json:"history,omitzero"`
	// Abandoned says why the latest switchover was called off.
	Abandoned string `json:"abandoned,omitempty"`
	// Removed entries stay, so that a configuration file does not bring the group back.
	Removed bool `json:"removed,omitempty"`
	// Retired lists the ids of removed groups of this name, whose nodes are to be released.
	Retired []string `json:"retired,omitempty"`
	// Shard is set on the group of a shard, which the slot map creates, fills and ends.
	Shard bool `json:"shard,omitempty"`
}

// Login holds auth-user and auth-pass by those names, if SENTINEL SET has given them.
type Login map[string]string

// Switchover is a planned change of primary.
type Switchover struct {
	Target string `json:"target"`
	Cause  string `json:"cause"`
	// Wished is set if the primary asked for it, and may therefore call it off.
	Wished bool `json:"wished,omitempty"`
}

// Failover says how an epoch came about.
type Failover struct {
	Cause string `json:"cause"`
	// From is the address that clients were last given.
	From string `json:"from"`
	// Target is set for a planned change, which waits for the old primary's answer. It wins among equals.
	Target string `json:"target,omitempty"`
	Forced bool   `json:"forced,omitempty"`
	// Warning is set if confirmed writes may have been lost.
	Warning string `json:"warning,omitempty"`
}

// Monitored returns the entry of a group that is not enrolled yet. The id must be random.
func Monitored(name, id, address string, settings group.Settings) *Entry {
	record := &group.Record{Name: name, ID: id, Primary: group.Term{Address: address}, Settings: settings}
	return &Entry{Revision: 1, Record: record}
}

// Follows reports whether the entry may be committed on top of current, which is nil for a new name.
func (e *Entry) Follows(current *Entry) bool {
	return current == nil || e.Revision == current.Revision+1
}

// Enrolled reports whether the group has had a primary under the sentinels' rules.
func (e *Entry) Enrolled() bool { return e.Record.Epoch > 0 }

// Changing reports whether a failover or a switchover is under way.
func (e *Entry) Changing() bool { return e.Switchover != nil || (e.Enrolled() && !e.Record.Promoted) }

// next returns the following revision, with the same record.
func (e *Entry) next() *Entry {
	next := *e
	next.Revision++
	return &next
}

// nextRecord returns the following revision, with a record that may be changed.
func (e *Entry) nextRecord() (*Entry, *group.Record) {
	next := e.next()
	next.Record = e.Record.Next()
	return next, next.Record
}

// remember returns list with item at its end, within limit. It leaves list as it is.
func remember(list []string, item string, limit int) []string {
	if slices.Contains(list, item) {
		return list
	}
	return append(slices.Clone(list[max(0, len(list)-limit+1):]), item)
}
