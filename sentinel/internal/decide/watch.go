package decide

import (
	"slices"
	"time"

	"baton/internal/group"
	"baton/internal/slots"
)

const (
	// hurriedInterval is how often nodes are asked while writes are paused, and for settleTime after a commit.
	hurriedInterval = 4 * time.Millisecond
	settleTime      = 250 * time.Millisecond
	// idleInterval is how often a silent address of no member is tried.
	idleInterval = time.Second
	// opinionLifetime is how long another sentinel's opinion counts.
	opinionLifetime = time.Second
)

// Answer is the outcome of asking a node.
type Answer struct {
	// Report is nil if the node gave none; Problem then says why.
	Report  *group.Report
	Problem string
	// Gone is set when no process that ran before can be there: the port refuses connections, or data is loading.
	Gone bool
	// Stock is set for a server that does not know BATON. Its report has only a role, an offset and a link.
	Stock bool
	// Shown, if set, is the host that clients are given in place of the address's name.
	Shown string
}

// Sight is what a sentinel knows of one address.
type Sight struct {
	Address string
	// Answer is the latest, except that Report is the last one given.
	Answer
	// HeardAt is when the report came, or else when watching began. AnsweredAt is when the latest outcome came.
	HeardAt, AnsweredAt time.Duration

	announced announced
}

// Opinion is what a sentinel tells the others about a group.
type Opinion struct {
	Epoch uint64 `json:"epoch"`
	// Down is set if it finds the epoch's primary down.
	Down bool `json:"down,omitempty"`
	// Able is set if it reaches what a leader would need to reach now.
	Able bool `json:"able,omitempty"`
}

type peerOpinion struct {
	Opinion
	sentinel string
	heardAt  time.Duration
}

// Watch is one sentinel's knowledge of one group.
type Watch struct {
	entry    *Entry
	sights   []*Sight
	opinions []peerOpinion
	events   []Event
	// shard is nil unless the group is one.
	shard *slots.Shard

	// now only ever advances, and not while the sentinel itself stands still.
	now time.Duration
	// changedAt is when the entry last changed, epochAt when its epoch did, and termAt when its primary did.
	changedAt, epochAt, termAt time.Duration

	announced announcedGroup
	leader    leadership
}

// NewWatch starts to watch a group.
func NewWatch(now time.Duration, entry *Entry) *Watch {
	w := &Watch{entry: entry, now: now, changedAt: now, epochAt: now, termAt: now}
	w.track()
	if !entry.Removed {
		w.announceMonitor()
	}
	return w
}

// Entry returns the latest entry that the watch has learned.
func (w *Watch) Entry() *Entry { return w.entry }

// Sights returns the addresses to ask, with what is known of them.
func (w *Watch) Sights() []*Sight { return w.sights }

// Advance sets the time.
func (w *Watch) Advance(now time.Duration) { w.now = now }

// Learn takes in a committed entry.
func (w *Watch) Learn(entry *Entry) {
	w.announceState()
	before := w.entry
	w.entry, w.changedAt = entry, w.now
	if entry.Record.Epoch != before.Record.Epoch {
		w.epochAt = w.now
	}
	if entry.Record.Primary != before.Record.Primary {
		w.termAt = w.now
	}
	w.track()
	w.announceChanges(before)
}

// Observe takes in a node's answer.
func (w *Watch) Observe(address string, answer Answer) {
	sight := w.At(address)
	if sight == nil {
		return
	}
	if answer.Report == nil {
		answer.Report, answer.Stock, answer.Shown = sight.Report, sight.Stock, sight.Shown
		answer.Gone = answer.Gone || sight.Gone
	} else {
		sight.HeardAt = w.now
	}
	sight.Answer, sight.AnsweredAt = answer, w.now
	w.track()
}

// Hear takes in another sentinel's opinion.
func (w *Watch) Hear(sentinel string, opinion Opinion) {
	w.opinions = slices.DeleteFunc(w.opinions, func(held peerOpinion) bool {
		return held.sentinel == sentinel || w.now-held.heardAt > opinionLifetime
	})
	w.opinions = append(w.opinions, peerOpinion{opinion, sentinel, w.now})
}

// Interval returns how often to ask at an address.
func (w *Watch) Interval(sight *Sight) time.Duration {
	primary := w.leading()
	switch {
	case !w.Answering(sight) && !w.hasMemberAt(sight.Address) && sight.Address != w.entry.Record.Primary.Address:
		return idleInterval
	case w.Answering(sight) && w.entry.Enrolled() && (w.now-w.changedAt < settleTime || (primary != nil && primary.Frozen)):
		return hurriedInterval
	}
	return w.entry.Record.Settings.Heartbeat()
}

// track keeps one sight for each address worth asking.
func (w *Watch) track() {
	addresses := w.addresses()
	w.sights = slices.DeleteFunc(w.sights, func(sight *Sight) bool { return !slices.Contains(addresses, sight.Address) })
	for _, address := range addresses {
		if address != "" && w.At(address) == nil {
			w.sights = append(w.sights, &Sight{Address: address, HeardAt: w.now})
		}
	}
}

func (w *Watch) addresses() []string {
	record := w.entry.Record
	addresses := append([]string{record.Primary.Address}, w.candidates()...)
	for _, member := range record.Members {
		addresses = append(append(addresses, member.Address), w.applicantsAt(member.Address)...)
	}
	if primary := w.At(record.Primary.Address); primary != nil && w.Concerns(primary) {
		for _, replica := range primary.Report.Replicas {
			addresses = append(addresses, replica.Address)
		}
	}
	for _, held := range w.heldRecords() {
		for _, member := range held.Members {
			addresses = append(addresses, member.Address)
		}
	}
	return addresses
}

// applicantsAt returns the replicas of a member that are configured for this group. Their replicaof may date from
// when that member was the primary.
func (w *Watch) applicantsAt(address string) (applicants []string) {
	if sight := w.At(address); sight != nil && w.Concerns(sight) {
		for _, replica := range sight.Report.Replicas {
			if replica.Applicant {
				applicants = append(applicants, replica.Address)
			}
		}
	}
	return applicants
}

// At returns the sight of an address, or nil.
func (w *Watch) At(address string) *Sight {
	for _, sight := range w.sights {
		if sight.Address == address {
			return sight
		}
	}
	return nil
}

// Answering reports whether a node at the address has answered lately.
func (w *Watch) Answering(sight *Sight) bool { return sight.Report != nil && !w.Silent(sight) }

// Silent reports whether the address is given up for down.
func (w *Watch) Silent(sight *Sight) bool {
	return sight.Gone || w.now-sight.HeardAt >= w.entry.Record.Settings.DownAfter
}

// Concerns reports whether the node last seen at an address is of this group, or could become so.
func (w *Watch) Concerns(sight *Sight) bool {
	if sight.Report == nil || sight.Stock || w.excludes(sight.Report.NodeID) {
		return false
	}
	report, record := sight.Report, w.entry.Record
	switch {
	case report.Record == nil:
		return report.Left != record.ID && (report.Expects == "" || report.Expects == record.Name)
	case !w.entry.Enrolled():
		return report.Record.Name == record.Name
	}
	return report.Record.ID == record.ID
}

// nodes returns the answering nodes that concern the group, each once, at its member's address if it has several.
func (w *Watch) nodes() []*Sight {
	nodes := make([]*Sight, 0, len(w.sights))
	for _, sight := range w.sights {
		if w.Concerns(sight) && w.Find(sight.Report.NodeID) == sight {
			nodes = append(nodes, sight)
		}
	}
	return nodes
}

// Find returns where a node answers, or nil.
func (w *Watch) Find(nodeID string) *Sight {
	member, _ := w.entry.Record.Member(nodeID)
	var found *Sight
	for _, sight := range w.sights {
		if w.Answering(sight) && w.Concerns(sight) && sight.Report.NodeID == nodeID &&
			(found == nil || sight.Address == member.Address) {
			found = sight
		}
	}
	return found
}

func (w *Watch) hasMemberAt(address string) bool {
	return slices.ContainsFunc(w.entry.Record.Members, func(member group.Member) bool { return member.Address == address })
}
