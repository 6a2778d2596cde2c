package decide

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"baton/internal/group"
)

// handOverTime is how long a leader stays unable, beside an able sentinel, before it passes leadership.
const handOverTime = 300 * time.Millisecond

// Plan is what the leader wants done now. It wants the same until reports or the entry show it done.
type Plan struct {
	// Commit is the next entry, or nil.
	Commit *Entry
	// Orders go to nodes in place of a plain status.
	Orders []Dispatch
	// PassTo names a sentinel that would make a better leader.
	PassTo string
}

// Dispatch is an order for the node at an address.
type Dispatch struct {
	Address string
	Order   group.Order
	// Repoint, in place of an order, is the address that a stock Redis replica should follow.
	Repoint string
}

// leadership is what a leader remembers between plans. Losing it costs only time.
type leadership struct {
	unable, headless, removed stopwatch
	switchover                switchoverProgress
	barrier                   barrier
}

// stopwatch measures how long a condition has held.
type stopwatch struct {
	running bool
	startAt time.Duration
}

func (s *stopwatch) elapsed(now time.Duration, condition bool) time.Duration {
	if !condition || !s.running {
		s.startAt = now
	}
	s.running = condition
	return now - s.startAt
}

// Resign is called while the sentinel is not the leader.
func (w *Watch) Resign() { w.leader = leadership{} }

// Lead returns the plan of the leader of the given Raft cluster.
func (w *Watch) Lead(cluster string) Plan {
	plan := Plan{Orders: w.releases(), Commit: w.followMap()}
	switch {
	case plan.Commit != nil:
	case w.entry.Removed:
		plan.Commit = w.forget()
	case !w.entry.Enrolled():
		plan.Commit = w.enrol(cluster)
	default:
		var toPrimary *group.Order
		plan.Commit, toPrimary = w.govern()
		plan.Orders = append(plan.Orders, w.orders(toPrimary)...)
		plan.PassTo = w.abler()
	}
	return plan
}

// enrol returns the group's first record, once the monitored node can be its primary.
func (w *Watch) enrol(cluster string) *Entry {
	sight := w.primary()
	if sight.Report == nil || w.enrolmentObstacle() != "" {
		return nil
	}
	next, record := w.entry.nextRecord()
	report := sight.Report
	record.Cluster, record.Epoch = cluster, report.Position.Epoch+1
	record.Primary = group.Term{Epoch: record.Epoch, Node: report.NodeID, RunID: report.RunID, Address: sight.Address}
	record.ProvenReplicas = record.Settings.SafeReplicas
	admit(next, sight)
	return next
}

// govern returns the next entry of an enrolled group, and an order for its primary; either may be nil.
func (w *Watch) govern() (*Entry, *group.Order) {
	record := w.entry.Record
	headless := w.leader.headless.elapsed(w.now, w.needsPrimary())
	forced := record.Settings.ForceAfterTimeout && headless >= record.Settings.FailoverTimeout
	switch {
	case w.inheritedPromise() >= record.Epoch:
		return w.fence(Failover{Cause: "a node had promised a later epoch to the former sentinels"}), nil
	case !record.HasPrimary():
		return w.elect(forced || w.entry.Failover.Forced), nil
	case w.Condemned():
		// A primary that may still work is not fenced unless a successor is in sight.
		if nodes := w.writable(); w.prove(nodes) != unproven || (forced && len(nodes) > 0) {
			return w.fence(Failover{Cause: cmp.Or(w.Down(), fmt.Sprintf("%d sentinels find it down", w.Suspicions()))}), nil
		}
	}
	primary := w.leading()
	switch {
	case primary == nil:
		return nil, nil
	case !record.Promoted:
		next, promoted := w.entry.nextRecord()
		promoted.Promoted = true
		return next, nil
	}
	next, order := w.switchOver(primary)
	if next == nil && !primary.Frozen {
		next = w.tendMembers(primary)
	}
	return next, order
}

// orders sends the record to each node that lacks it or does not act on it.
func (w *Watch) orders(toPrimary *group.Order) []Dispatch {
	record := w.entry.Record
	// Replicas hear of a primary only once it leads, or it would turn them away.
	tellAll := !record.HasPrimary() || record.Promoted || w.leading() != nil
	var orders []Dispatch
	for _, node := range w.nodes() {
		report := node.Report
		isPrimary := record.HasPrimary() && report.NodeID == record.Primary.Node
		order := group.Order{Kind: group.OrderStatus, Cluster: record.Cluster, Epoch: record.Epoch}
		switch {
		case (isPrimary || tellAll) && w.lacksRecord(node):
			order = group.Order{Kind: group.OrderRecord, Node: report.NodeID, Record: record}
		case !isPrimary:
			continue
		case toPrimary != nil:
			order = *toPrimary
			order.Node, order.Cluster, order.Epoch = report.NodeID, record.Cluster, record.Epoch
		}
		orders = append(orders, Dispatch{Address: node.Address, Order: order})
	}
	return append(orders, w.repointings()...)
}

func (w *Watch) lacksRecord(node *Sight) bool {
	record, report := w.entry.Record, node.Report
	if report.Record == nil || report.Record.Older(record) {
		return true
	}
	return record.HasPrimary() && report.NodeID != record.Primary.Node &&
		!report.Linked && report.Following != record.Primary.Address
}

// repointings moves stock Redis replicas from a former primary to the present one.
func (w *Watch) repointings() []Dispatch {
	if w.leading() == nil {
		return nil
	}
	var orders []Dispatch
	primary := w.entry.Record.Primary.Address
	for _, sight := range w.sights {
		if sight.Stock && w.Answering(sight) && sight.Report.Following != primary &&
			slices.Contains(w.entry.Known, sight.Report.Following) {
			orders = append(orders, Dispatch{Address: sight.Address, Repoint: primary})
		}
	}
	return orders
}

// releases frees the nodes of removed groups of this name.
func (w *Watch) releases() []Dispatch {
	var orders []Dispatch
	for _, sight := range w.sights {
		if w.Answering(sight) && w.retired(sight.Report.Record) {
			order := group.Order{Kind: group.OrderRelease, Node: sight.Report.NodeID, Record: sight.Report.Record}
			orders = append(orders, Dispatch{Address: sight.Address, Order: order})
		}
	}
	return orders
}

// Released reports whether no node that answers is still in a removed group of this name.
func (w *Watch) Released() bool { return len(w.releases()) == 0 }

func (w *Watch) retired(record *group.Record) bool {
	return record != nil && slices.Contains(w.entry.Retired, record.ID)
}

// forget drops a removed group's addresses once its nodes are released, or have stayed away too long.
func (w *Watch) forget() *Entry {
	waited := w.leader.removed.elapsed(w.now, true)
	absent := slices.ContainsFunc(w.entry.Record.Members, func(member group.Member) bool {
		return !w.Answering(w.At(member.Address))
	})
	if len(w.sights) == 0 || ((absent || !w.Released()) && waited < w.goneTime()) {
		return nil
	}
	next, record := w.entry.nextRecord()
	next.Known, record.Members, record.Primary.Address = nil, nil, ""
	return next
}

// abler returns a sentinel that reaches what this leader has failed to reach for a while.
func (w *Watch) abler() string {
	able := slices.IndexFunc(w.opinions, func(opinion peerOpinion) bool { return opinion.Able && w.current(opinion) })
	if w.leader.unable.elapsed(w.now, able >= 0 && !w.Opinion().Able) < handOverTime {
		return ""
	}
	return w.opinions[able].sentinel
}
