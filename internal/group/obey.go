package group

import (
	"errors"
	"fmt"
	"time"
)

// maxFreeze bounds a freeze, whatever the order asks.
const maxFreeze = time.Minute

// Obey applies a sentinel's order.
func (n Node) Obey(facts Facts, order Order) (Step, error) {
	fromLeader := n.Leads && order.Cluster == n.State.Cluster && order.Epoch == n.State.Promised()
	if order.Kind == OrderStatus {
		return Step{Node: n, Heartbeat: fromLeader}, nil
	}
	if order.Node != n.State.NodeID {
		return Step{}, errors.New("REFUSED the order is for another node")
	}
	switch order.Kind {
	case OrderClaim:
		return n.claim(order), nil
	case OrderRecord:
		return n.takeRole(facts, order.Record)
	case OrderRelease:
		return n.release(order.Record)
	case OrderFreeze, OrderThaw:
		if !fromLeader {
			return Step{}, fmt.Errorf("REFUSED this node is not the primary of epoch %d", order.Epoch)
		}
		if order.Kind == OrderThaw {
			return Step{Node: n, Action: Thaw, Reason: order.Reason}, nil
		}
		return Step{Node: n, Action: Freeze, Duration: min(order.Duration, maxFreeze)}, nil
	default:
		return Step{}, fmt.Errorf("ERR unknown order %.40q", order.Kind)
	}
}

// claim never fails: the report says who holds the node.
func (n Node) claim(order Order) Step {
	if n.Managed() || n.State.Cluster != order.Replaces {
		return Step{Node: n}
	}
	n.State.Cluster = order.Cluster
	return Step{Node: n, Persist: true}
}

func (n Node) release(record *Record) (Step, error) {
	if !n.Managed() {
		return Step{Node: n}, nil
	}
	if err := n.check(record); err != nil {
		return Step{}, err
	}
	return n.Leave(), nil
}

// check refuses a record that is not this group's, or that would take back a promise.
func (n Node) check(record *Record) error {
	held := n.State.Record
	switch {
	case record == nil || record.ID == "" || record.Epoch == 0:
		return errors.New("ERR the order lacks a record")
	case record.ID == n.State.Left:
		return fmt.Errorf("REFUSED this node has left group %q", record.Name)
	case n.Expects != "" && record.Name != n.Expects:
		return fmt.Errorf("REFUSED this node is configured for group %q", n.Expects)
	case held == nil:
		return nil
	case record.ID != held.ID:
		return fmt.Errorf("REFUSED this node belongs to another group, named %q", held.Name)
	case record.Cluster != held.Cluster && (!record.Inherits(held) || record.Epoch == held.Epoch):
		return errors.New("REFUSED this node is managed by other sentinels")
	case record.Older(held):
		return fmt.Errorf("REFUSED this node holds a newer record: epoch %d, version %d", held.Epoch, held.Version)
	}
	return nil
}

// keep stores a checked record, and reports whether it is news.
func (n *Node) keep(record *Record) bool {
	held := n.State.Record
	if held != nil && !held.Older(record) {
		return false
	}
	n.State.Joining = n.State.Joining || held == nil
	n.State.Record, n.State.Cluster = record, record.Cluster
	return true
}

func (n Node) takeRole(facts Facts, record *Record) (Step, error) {
	if err := n.check(record); err != nil {
		return Step{}, err
	}
	wasManaged, sameEpoch := n.Managed(), record.Epoch == n.State.Promised()
	step := Step{Persist: n.keep(record)}
	chosen := record.HasPrimary() && record.Primary.Node == n.State.NodeID
	switch {
	case chosen && record.Primary.RunID == n.RunID:
		if !n.Leads || !sameEpoch {
			return n.lead(facts, !wasManaged && facts.Role == Primary), nil
		}
	case chosen || !record.HasPrimary():
		n.Leads = false
		if facts.Role != Fenced {
			step.Action = Fence
		}
	default:
		n.Leads, n.Withholds = false, false
		if !sameEpoch || facts.Role != Replica || (!facts.Linked && facts.Following != record.Primary.Address) {
			step.Action, step.Address = Follow, record.Primary.Address
		}
	}
	step.Node = n
	return step, nil
}

func (n Node) lead(facts Facts, running bool) Step {
	n.Leads, n.Intact, n.Withholds, n.State.Joining = true, true, false, false
	n.State.Led = n.State.Promised()
	step := n.vouch(facts)
	step.Persist, step.Heartbeat, step.Action = true, true, Promote
	if running {
		step.Action = Enrol
	}
	return step
}
