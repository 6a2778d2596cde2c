package group

import (
	"cmp"
	"fmt"
	"slices"
	"time"
)

// Position says how much of a group's history a node holds.
type Position struct {
	// Epoch is that of the last epoch marker applied; zero before the first.
	Epoch uint64 `json:"epoch"`
	// Offset is the replication offset. Read back from files, it is at least the end of the last write they hold.
	Offset int64 `json:"offset"`
}

// Compare orders positions by epoch, then offset.
func (p Position) Compare(other Position) int {
	return cmp.Or(cmp.Compare(p.Epoch, other.Epoch), cmp.Compare(p.Offset, other.Offset))
}

func (p Position) String() string { return fmt.Sprintf("%d/%d", p.Epoch, p.Offset) }

// Settings are what an operator chooses for a group.
type Settings struct {
	// Quorum is how many sentinels must find the primary down.
	Quorum          int           `json:"quorum"`
	DownAfter       time.Duration `json:"down_after_ns"`
	FailoverTimeout time.Duration `json:"failover_timeout_ns"`
	// SafeReplicas is W: a write is confirmed once this many members have acknowledged it to the primary.
	SafeReplicas int `json:"safe_replicas"`
	// ForceAfterTimeout is `failover-policy available`.
	ForceAfterTimeout bool `json:"force_after_timeout,omitempty"`
	// HoldReplies is `durability quorum`.
	HoldReplies bool `json:"hold_replies,omitempty"`
}

const (
	minHeartbeat = 5 * time.Millisecond
	maxHeartbeat = 100 * time.Millisecond
)

// Heartbeat is how often sentinels ask a node for its status, and replicas acknowledge unasked.
func (s Settings) Heartbeat() time.Duration {
	return min(max(s.DownAfter/10, minHeartbeat), maxHeartbeat)
}

// Member is a node whose copy counts.
type Member struct {
	ID      string `json:"id"`
	Address string `json:"address"`
	// External is the node's Facts.External.
	External string `json:"external,omitempty"`
	// Leaving members still count in a failover, but no longer for WAIT.
	Leaving bool `json:"leaving,omitempty"`
}

// Term names the process that was chosen as primary of an epoch.
type Term struct {
	Epoch   uint64 `json:"epoch"`
	Node    string `json:"node"`
	RunID   string `json:"run_id"`
	Address string `json:"address"`
}

// Record is what the sentinels have agreed on for one group. Records are shared: change only a Next.
type Record struct {
	Name string `json:"name"`
	// ID is random, so that groups of one name are told apart.
	ID string `json:"id"`
	// Cluster is the id of the sentinels' Raft cluster, and Adopted those of clusters that held the group before.
	Cluster string   `json:"cluster"`
	Adopted []string `json:"adopted,omitempty"`
	// Version rises with every change, Epoch with every failover.
	Version uint64 `json:"version"`
	Epoch   uint64 `json:"epoch"`
	// Primary is the last one chosen. During a failover its epoch is below the record's.
	Primary Term `json:"primary"`
	// Promoted is set once the primary of this epoch is known to lead.
	Promoted bool     `json:"promoted"`
	Members  []Member `json:"members"`
	Settings Settings `json:"settings"`
	// ProvenReplicas is the W that a failover relies on. It lags a raised Settings.SafeReplicas until that
	// many members hold all earlier writes.
	ProvenReplicas int `json:"proven_replicas"`
}

// Next returns a copy with the next version.
func (r *Record) Next() *Record {
	next := *r
	next.Version++
	next.Members = slices.Clone(r.Members)
	return &next
}

// HasPrimary reports whether a primary has been chosen for the record's epoch.
func (r *Record) HasPrimary() bool { return r.Primary.Epoch == r.Epoch }

// Member finds a member by its node id.
func (r *Record) Member(id string) (Member, bool) {
	for _, member := range r.Members {
		if member.ID == id {
			return member, true
		}
	}
	return Member{}, false
}

// Staying returns how many members are not leaving, the primary included.
func (r *Record) Staying() int {
	count := 0
	for _, member := range r.Members {
		if !member.Leaving {
			count++
		}
	}
	return count
}

// Protected reports whether the group has enough members to confirm a write.
func (r *Record) Protected() bool { return r.Staying() > r.Settings.SafeReplicas }

// Older reports whether the record was superseded by other, a record of the same group.
func (r *Record) Older(other *Record) bool {
	return cmp.Or(cmp.Compare(r.Epoch, other.Epoch), cmp.Compare(r.Version, other.Version)) < 0
}

// Inherits reports whether other is a record of this group from sentinels whose place this record's have taken.
func (r *Record) Inherits(other *Record) bool {
	return r.ID == other.ID && slices.Contains(r.Adopted, other.Cluster)
}
