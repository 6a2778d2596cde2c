package decide

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"baton/internal/group"
)

const (
	// catchUpTime is how long writes stay paused for a target that does not catch up.
	catchUpTime = 2 * time.Second
	// freezeTime ends the pause if the leader is lost meanwhile.
	freezeTime = catchUpTime + time.Second
)

var errNoGoodReplica = errors.New("NOGOODSLAVE No suitable replica to promote")

// switchoverProgress is the leader's memory of Entry.Switchover.
type switchoverProgress struct {
	of      Switchover
	epoch   uint64
	startAt time.Duration
	// start is where the primary stood at first. The target gets there before writes are paused.
	start    group.Position
	freezing stopwatch
	failure  string
}

// switchOver begins, advances or calls off a switchover under a live primary.
func (w *Watch) switchOver(primary *group.Report) (*Entry, *group.Order) {
	wanted, progress := w.entry.Switchover, &w.leader.switchover
	if wanted == nil {
		*progress = switchoverProgress{}
		return w.heed(primary)
	}
	if progress.of != *wanted || progress.epoch != w.entry.Record.Epoch {
		*progress = switchoverProgress{of: *wanted, epoch: w.entry.Record.Epoch, startAt: w.now, start: primary.Position}
	}
	target := w.Find(wanted.Target)
	if progress.failure = cmp.Or(progress.failure, w.switchoverFailure(primary, target)); progress.failure != "" {
		if primary.Frozen || (wanted.Wished && primary.Wish != nil) {
			return nil, &group.Order{Kind: group.OrderThaw, Reason: progress.failure}
		}
		next := w.entry.next()
		next.Switchover, next.Abandoned = nil, progress.failure
		return next, nil
	}
	_, isMember := w.entry.Record.Member(wanted.Target)
	switch position := target.Report.Position; {
	case !isMember || !target.Report.InSync || position.Compare(progress.start) < 0:
		return nil, nil
	case primary.Frozen && position.Compare(primary.Position) >= 0:
		return w.fence(Failover{Cause: wanted.Cause, Target: wanted.Target}), nil
	}
	progress.freezing.elapsed(w.now, true)
	if primary.Frozen {
		return nil, nil
	}
	return nil, &group.Order{Kind: group.OrderFreeze, Duration: freezeTime}
}

// switchoverFailure says why the switchover cannot go on, or returns "".
func (w *Watch) switchoverFailure(primary *group.Report, target *Sight) string {
	progress := &w.leader.switchover
	switch {
	case progress.of.Wished && primary.Wish == nil && w.primary().HeardAt > w.changedAt:
		return "the primary withdrew its request"
	case target == nil:
		return "the target does not answer"
	case w.prove(w.writable()) == unproven:
		return "too few members answer"
	case w.now-progress.startAt > w.entry.Record.Settings.FailoverTimeout,
		progress.freezing.running && w.now-progress.freezing.startAt > catchUpTime:
		return "the target did not catch up in time"
	}
	return ""
}

// heed starts the switchover that a primary wishes for, or needs because its disk has failed.
func (w *Watch) heed(primary *group.Report) (*Entry, *group.Order) {
	var wanted Switchover
	var address string
	switch {
	case primary.Wish != nil:
		wanted, address = Switchover{Cause: "the primary asked for it", Wished: true}, primary.Wish.Target
	case primary.Frozen:
		return nil, &group.Order{Kind: group.OrderThaw, Reason: w.entry.Abandoned}
	case primary.DiskFailure != "":
		wanted.Cause = "the primary cannot write to its disk: " + primary.DiskFailure
	default:
		return nil, nil
	}
	next, err := w.planSwitchover(primary, wanted, address)
	if err != nil && wanted.Wished {
		return nil, &group.Order{Kind: group.OrderThaw, Reason: "no suitable replica is in sync"}
	}
	return next, nil
}

// planSwitchover picks a target: the member attached from the address, or else the fittest.
func (w *Watch) planSwitchover(primary *group.Report, wanted Switchover, address string) (*Entry, error) {
	var targets []*Sight
	for _, replica := range primary.Replicas {
		node := w.Find(replica.Node)
		if node != nil && replica.Online && w.entry.Record.Counts(replica.Link) &&
			(replica.Address == address || (address == "" && rank(node.Report) != unfit)) {
			targets = append(targets, node)
		}
	}
	if len(targets) == 0 || w.prove(w.writable()) == unproven {
		return nil, errNoGoodReplica
	}
	wanted.Target = slices.MaxFunc(targets, func(a, b *Sight) int {
		return cmp.Or(compareFitness(a, b), w.compareCandidates(a, b))
	}).Report.NodeID
	next := w.entry.next()
	next.Switchover = &wanted
	return next, nil
}
