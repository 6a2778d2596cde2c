package group

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"slices"
	"time"
)

// Refusals that a server gives its clients. They mean that nothing was applied.
var (
	ErrManaged = errors.New("ERR this node is managed by sentinels: use SENTINEL FAILOVER, " +
		"or REPLICAOF NO ONE FORCE to leave the group for good")
	ErrIsolated = errors.New("READONLY this primary is cut off from its replicas and its sentinels")
	ErrWithheld = errors.New("MASTERDOWN this node serves no data until the sentinels give it a role")
)

// Action is what a server must do in a Step.
type Action int

// The actions.
const (
	// None asks for nothing.
	None Action = iota
	// Fence makes the node Fenced. Close the link to the primary, so that nothing more of it is applied or
	// acknowledged, and abandon a sync in progress. Close the replicas' links. Keep data, offset, backlog and
	// replication ids. A primary is demoted in the same hold of the lock: writes get READONLY from now on, those
	// parked by a freeze or a pause too; blocked commands and WAIT get UNBLOCKED; a held reply becomes an ERR;
	// and each client is closed once the commands already read from it are answered. A freeze ends.
	Fence
	// Follow is Fence, then replicating from Step.Address, trying a partial resync at once.
	Follow
	// Promote is Fence, then becoming Primary: make a new replication id, keep the old one up to the present
	// offset, and append the marker of State.Promised() to the stream and the append-only file before any write.
	// It counts as a heartbeat.
	Promote
	// Enrol is Promote for a node that is a primary already: clients and replication id stay. Append the marker,
	// and close the links of replicas that sent an Identity; they return at once and resync partially.
	Enrol
	// Freeze pauses writes as CLIENT PAUSE WRITE does, and adds nothing to the stream (no PING, GETACK, expiry or
	// PUBLISH), until Step.Duration has passed or another action ends it. CLIENT UNPAUSE does not.
	Freeze
	// Thaw ends a freeze, and a wish: the switchover is off, for Step.Reason.
	Thaw
	// Release leaves the node in its role, unmanaged, and ends a freeze. A fenced node stays so until REPLICAOF.
	Release
)

// Step is the outcome of a rule. The package's documentation says how to take it.
type Step struct {
	Node    Node
	Persist bool
	Action  Action
	// Heartbeat is set when the sentinels' leader has just vouched for this primary. See Node.Isolated.
	Heartbeat bool
	Address   string
	Duration  time.Duration
	Reason    string
}

// Node is one run of a server as the rules see it. It is a value: rules return the next one in a Step.
type Node struct {
	State State
	RunID string
	// Intact is set while the node surely holds all that it ever acknowledged.
	Intact bool
	// Leads is set while this run is the primary of the promised epoch.
	Leads bool
	// Withholds is set while commands that touch data get ErrWithheld.
	Withholds bool
	// Expects is the `group` setting: the only name under which the node may be enrolled.
	Expects string
}

// Start begins a run, once the data is loaded and before any client is served. Of the facts it reads Position,
// SyncsAlways and Role, which is what the configuration asks for. With the action None that role holds;
// Fence and Follow overrule it.
func Start(state State, runID, expects string, facts Facts) Step {
	node := Node{State: state, RunID: runID, Expects: expects}
	node.Intact = state.Saved != nil && facts.Position.Compare(*state.Saved) >= 0
	node.State.Saved = nil
	step := node.vouch(facts)
	step.Persist = true
	switch record := state.Record; {
	case record == nil:
		step.Node.Withholds = expects != ""
		if expects != "" && facts.Role == Primary {
			step.Action = Fence
		}
	case record.HasPrimary() && record.Primary.Node != state.NodeID:
		step.Action, step.Address = Follow, record.Primary.Address
	default:
		step.Action, step.Node.Withholds = Fence, record.Primary.Node == state.NodeID
	}
	return step
}

// Unstored is the step to take in place of one whose state could not be written. The node promises nothing, but a
// primary that was told to step down does, or it would keep its clients for as long as its disk fails.
func (n Node) Unstored(failed Step) Step {
	if n.Leads && (failed.Action == Fence || failed.Action == Follow) {
		n.Leads = false
		return Step{Node: n, Action: Fence}
	}
	return Step{Node: n}
}

// Stop ends a run whose files are fsynced and hold all its data, loading to saved. Nothing may be applied or
// acknowledged after they were written. A server that stops without saving does not call it.
func (n Node) Stop(saved Position) Step {
	if n.Intact {
		n.State.Saved = &saved
	}
	return Step{Node: n, Persist: n.Intact}
}

// SetSyncsAlways is called with the new facts: before Facts.SyncsAlways ends, and after it has begun.
func (n Node) SetSyncsAlways(facts Facts) Step { return n.vouch(facts) }

// vouch keeps State.Saved set exactly while a crash would leave the node intact.
func (n Node) vouch(facts Facts) Step {
	survives := n.Intact && facts.SyncsAlways
	if survives == (n.State.Saved != nil) {
		return Step{Node: n}
	}
	n.State.Saved = nil
	if survives {
		n.State.Saved = &facts.Position
	}
	return Step{Node: n, Persist: true}
}

// Leave takes a managed node out of its group for good. The server then goes on as for REPLICAOF NO ONE.
func (n Node) Leave() Step {
	// Under its old id the node could answer for a member whose promise it has forgotten.
	id := sha256.Sum256([]byte(n.State.NodeID + n.RunID))
	state := State{NodeID: hex.EncodeToString(id[:20]), Left: n.State.Record.ID}
	return Step{Node: Node{State: state, RunID: n.RunID, Expects: n.Expects}, Persist: true, Action: Release}
}

// Managed reports whether the node belongs to a group, whose record is then State.Record.
func (n Node) Managed() bool { return n.State.Record != nil }

// Report returns the answer to an order.
func (n Node) Report(facts Facts) Report {
	return Report{State: n.State, Facts: facts, RunID: n.RunID, Intact: n.Intact, Expects: n.Expects}
}

// Counts reports whether acknowledgements on a link count for WAIT. On an unmanaged node all do.
func (n Node) Counts(link Link) bool {
	return !n.Managed() || (n.Leads && n.State.Record.Counts(link))
}

// Counts reports whether the record's primary counts acknowledgements on a link.
func (r *Record) Counts(link Link) bool {
	member, isMember := r.Member(link.Node)
	return isMember && !member.Leaving && link.Epoch == r.Epoch && link.Node != r.Primary.Node
}

// CanHandOver reports whether a member is attached that could take the primary's place.
func (n Node) CanHandOver(facts Facts) bool {
	return n.Leads && slices.ContainsFunc(facts.Replicas, func(replica Attached) bool {
		return replica.Online && n.Counts(replica.Link)
	})
}

// Isolated reports whether a primary must refuse writes, because it may have been replaced. It takes the time
// since the last Step.Heartbeat, and since the last acknowledgement of each member that Counts. Ask at least
// every Settings.Heartbeat, and again before refusing a write.
func (n Node) Isolated(sinceHeartbeat time.Duration, sinceAcknowledged []time.Duration) bool {
	if !n.Leads {
		return false
	}
	record := n.State.Record
	limit := record.Settings.DownAfter * 7 / 10
	missing := min(record.Settings.SafeReplicas, record.Staying()-1)
	for _, silence := range sinceAcknowledged {
		if silence < limit {
			missing--
		}
	}
	return missing > 0 && sinceHeartbeat >= limit
}
