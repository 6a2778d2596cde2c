package group

import (
	"errors"
	"fmt"
)

// Introduce returns what a replica sends in `REPLCONF baton`, before PSYNC.
func (n Node) Introduce() Identity { return Identity{Node: n.State.NodeID, Expects: n.Expects} }

// Welcome answers a replica's introduction. The server keeps the Link with the connection. A node that is
// Fenced or Withholds refuses PSYNC.
func (n Node) Welcome(facts Facts, replica Identity) (Identity, Link) {
	answer, link := n.Introduce(), Link{Node: replica.Node}
	link.Applicant = !n.Leads && n.Managed() && replica.Expects == n.State.Record.Name
	if n.Leads {
		answer.Record, answer.Position = n.State.Record, facts.Position
		link.Epoch = n.State.Promised()
	}
	return answer, link
}

// Attach decides whether to replicate from the node that gave this answer; the zero Identity stands for one that
// refused `REPLCONF baton`, as Redis does. The step has no action, and is taken before PSYNC is sent, unless
// a Fence, Follow or Promote has ended the link meanwhile. After an error, close the link and try again soon.
func (n Node) Attach(primary Identity) (Step, error) {
	record := primary.Record
	if !n.Managed() && (record == nil || record.ID == n.State.Left) {
		return Step{Node: n}, nil
	}
	if record == nil {
		return Step{}, fmt.Errorf("REFUSED that node is not the primary of group %q", n.State.Record.Name)
	}
	// Within an epoch, the primary may hear of a change of members after its replicas.
	if held := n.State.Record; held != nil && held.ID == record.ID && held.Cluster == record.Cluster &&
		held.Epoch == record.Epoch && record.Older(held) {
		record = held
	}
	if err := n.check(record); err != nil {
		return Step{}, err
	}
	isNews := n.keep(record)
	n.Withholds = false
	return Step{Node: n, Persist: isNews}, nil
}

// Discover takes the answer of any node that a member without a primary has asked. The record of a primary is as good
// as an order from the sentinels.
func (n Node) Discover(facts Facts, answer Identity) (Step, error) {
	if !n.Managed() || answer.Record == nil || answer.Record.Primary.Node == n.State.NodeID {
		return Step{Node: n}, nil
	}
	return n.takeRole(facts, answer.Record)
}

// TakeSnapshot decides whether a whole snapshot at the offered position may replace the data. If saveAside is
// set, the data may hold writes that the group never had: unless it is empty, write it to a discarded file first.
func (n Node) TakeSnapshot(facts Facts, offered Position) (saveAside bool, err error) {
	if n.Managed() && !n.State.Joining && offered.Epoch == facts.Position.Epoch && offered.Compare(facts.Position) < 0 {
		return false, errors.New("REFUSED the snapshot is older than this node's data")
	}
	return n.State.Joining, nil
}

// Behind reports whether CatchUp has anything left to do on the link to this primary.
func (n Node) Behind(primary Identity) bool { return !n.Intact && n.Managed() && primary.Record != nil }

// CatchUp makes a replica intact once it holds all that its primary held in the handshake. While the node is
// Behind, call it when PSYNC has succeeded and any snapshot is loaded, and again as the stream is applied, with
// the answer that was given on this link. With Facts.SyncsAlways, Facts.Position must be fsynced.
func (n Node) CatchUp(facts Facts, primary Identity) Step {
	if !n.Behind(primary) || facts.Position.Compare(primary.Position) < 0 {
		return Step{Node: n}
	}
	wasJoining := n.State.Joining
	n.Intact, n.State.Joining = true, false
	step := n.vouch(facts)
	step.Persist = step.Persist || wasJoining
	return step
}
