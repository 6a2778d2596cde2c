// Package status is what a sentinel tells an operator: one report, from which `baton status`, the page and the
// sentinel's metrics are made. Its JSON is a promise to users' scripts: add fields, and change none.
package status

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"baton/internal/group"
)

// Report is one sentinel's view at one moment.
type Report struct {
	TakenAt   time.Time  `json:"taken_at"`
	Sentinels []Sentinel `json:"sentinels"`
	Groups    []Group    `json:"groups"`
	// Sharding is nil until a node in cluster mode has registered.
	Sharding *Sharding `json:"sharding,omitempty"`
}

// Check fails unless there is a group, and every group has a primary and could fail over, and any cluster has all
// its slots.
func (r Report) Check() error {
	if len(r.Groups) == 0 {
		return errors.New("the sentinel watches no group; add one with SENTINEL MONITOR")
	}
	var ailing []string
	for _, group := range r.Groups {
		if !group.State.CanFailOver() {
			ailing = append(ailing, fmt.Sprintf("%s is %s", group.Name, group.State))
		}
	}
	if r.Sharding != nil && r.Sharding.Unassigned > 0 {
		ailing = append(ailing, fmt.Sprintf("%d slots belong to no shard", r.Sharding.Unassigned))
	}
	if ailing != nil {
		return errors.New(Printable(strings.Join(ailing, ", ")))
	}
	return nil
}

// Sentinel is the reporting one, or another with a vote.
type Sentinel struct {
	ID        string `json:"id"`
	Address   string `json:"address"`
	Self      bool   `json:"self"`
	Leader    bool   `json:"leader"`
	Answering bool   `json:"answering"`
}

// State sums up a group.
type State string

// The states, from best to worst.
const (
	// Healthy: the group has a primary, could fail over, and lacks nothing.
	Healthy State = "healthy"
	// Degraded: it has a primary and could fail over, but something needs attention.
	Degraded State = "degraded"
	// Exposed: it has a primary, and could not replace it.
	Exposed State = "exposed"
	// Changing: a failover or a switchover is under way.
	Changing State = "changing"
	// Waiting: it has no primary, and cannot choose one now.
	Waiting State = "waiting"
)

// States lists them all.
func States() []State { return []State{Healthy, Degraded, Exposed, Changing, Waiting} }

// CanFailOver reports whether a group in this state has a primary, and would get another if it lost that.
func (s State) CanFailOver() bool { return s == Healthy || s == Degraded }

// Group is a primary and its replicas.
type Group struct {
	Name  string `json:"name"`
	State State  `json:"state"`
	// Verdict is one sentence: whether the group could fail over now, and if not, why and what to do.
	Verdict string `json:"verdict"`
	Epoch   uint64 `json:"epoch"`
	// Primary is the address of the primary, or empty while the group has none that answers.
	Primary      string `json:"primary"`
	Quorum       int    `json:"quorum"`
	SafeReplicas int    `json:"safe_replicas"`
	// Protected is set while the group has the members to confirm a write.
	Protected bool    `json:"protected"`
	Nodes     []Node  `json:"nodes"`
	History   History `json:"history"`
}

// Unknown is the role of a node that the sentinel has never heard.
const Unknown group.Role = "unknown"

// Node is a server of a group. Of one that does not answer, it holds the last report.
type Node struct {
	Address string     `json:"address"`
	Role    group.Role `json:"role"`
	// Position has the epoch of the node's data, and its replication offset.
	group.Position
	// LagBytes is how far the node is behind the one that is furthest.
	LagBytes int64 `json:"lag_bytes"`
	Member   bool  `json:"member"`
	Intact   bool  `json:"intact"`
	// InSync is set on a replica whose link carries the stream.
	InSync    bool `json:"in_sync"`
	Answering bool `json:"answering"`
	// Awaited is set on a member for lack of which the group has no primary.
	Awaited            bool  `json:"awaited"`
	SilentMilliseconds int64 `json:"silent_ms"`
	// Problem says what is wrong with the node, if anything is.
	Problem string `json:"problem,omitempty"`
}

// History is a group's failovers. The sentinels store it in their Raft log, in this form.
type History struct {
	// Count and TotalMilliseconds cover all that have ended, and Recent the last few, the newest first.
	Count             int64      `json:"count"`
	TotalMilliseconds int64      `json:"total_ms"`
	Recent            []Failover `json:"recent,omitempty"`
}

// Failover is a change of primary, planned or not.
type Failover struct {
	Epoch   uint64 `json:"epoch"`
	Planned bool   `json:"planned"`
	Cause   string `json:"cause"`
	// SuspectedBy lists the sentinels that found the primary down.
	SuspectedBy []string `json:"suspected_by,omitempty"`
	From        string   `json:"from"`
	// To is the winner among those who gave Answers, and Reason says why it won. All are empty until there is one.
	To      string   `json:"to,omitempty"`
	Answers []Answer `json:"answers,omitempty"`
	Reason  string   `json:"reason,omitempty"`
	// Warning is set if confirmed writes may have been lost.
	Warning string `json:"warning,omitempty"`
	// StartedAt is when the primary was lost, or paused its writes. EndedAt is when the next was promoted.
	// Both are whole milliseconds, so that a browser computes the same length.
	StartedAt time.Time `json:"started_at"`
	EndedAt   time.Time `json:"ended_at,omitzero"`
}

// Answer is where a node stood once it was fenced.
type Answer struct {
	Address string `json:"address"`
	group.Position
	Member bool `json:"member"`
	Intact bool `json:"intact"`
}

// Kind returns "failover", or "switchover" for one that was planned.
func (f Failover) Kind() string { return either(f.Planned, "switchover", "failover") }

// Ended reports whether the new primary was promoted.
func (f Failover) Ended() bool { return !f.EndedAt.IsZero() }

// Length returns how long a failover that has ended took. Its ends may be read from two sentinels' clocks.
func (f Failover) Length() time.Duration { return max(0, f.EndedAt.Sub(f.StartedAt)) }
