package decide

import (
	"slices"
	"time"

	"baton/internal/group"
)

const (
	// peerSilence is how long a sentinel counts as present after it last answered.
	peerSilence = time.Second
	// voterGoneTime is how long a voter must be silent before a newcomer takes its seat.
	voterGoneTime = 3 * time.Second
	// claimDelay is the head start of the sentinel with the lowest id.
	claimDelay = time.Second
	// Without a claim, a founder waits absenteeTime for listed sentinels, and rivalTime for word of a cluster that
	// another founded just before it came.
	absenteeTime = 3 * time.Second
	rivalTime    = 400 * time.Millisecond
	// staleClaimTime is how long a claim may stand without its cluster showing up.
	staleClaimTime = 5 * time.Second
	// peerMemory is how long a silent sentinel is remembered.
	peerMemory = 10 * time.Minute
)

// Voter is a sentinel with a seat in the Raft cluster.
type Voter struct{ ID, Address string }

// Peer is another sentinel that has answered this one.
type Peer struct {
	Voter
	// Cluster is empty until it has joined one.
	Cluster string
	HeardAt time.Duration
}

// Roster is one sentinel's knowledge of the others. It decides who founds the Raft cluster and who sits in it.
type Roster struct {
	Self string

	peers            []Peer
	now              time.Duration
	eligible, outbid stopwatch
	first, complete  stopwatch
}

// Advance sets the time, which starts at zero.
func (r *Roster) Advance(now time.Duration) { r.now = now }

// Meet notes an answer. A sentinel that answers at several addresses keeps the first for as long as that works.
func (r *Roster) Meet(voter Voter, cluster string) {
	if known, found := r.Peer(voter.ID); found && known.Address != voter.Address && r.Present(voter.ID) {
		return
	}
	r.peers = slices.DeleteFunc(r.peers, func(peer Peer) bool {
		return peer.ID == voter.ID || peer.Address == voter.Address || r.now-peer.HeardAt > peerMemory
	})
	r.peers = append(r.peers, Peer{voter, cluster, r.now})
}

// Peer finds a sentinel by its id.
func (r *Roster) Peer(id string) (Peer, bool) {
	if i := slices.IndexFunc(r.peers, func(peer Peer) bool { return peer.ID == id }); i >= 0 {
		return r.peers[i], true
	}
	return Peer{}, false
}

// Silence returns how long a sentinel has not answered.
func (r *Roster) Silence(id string) time.Duration {
	peer, _ := r.Peer(id)
	return r.now - peer.HeardAt
}

// Present reports whether a sentinel is this one, or has answered lately.
func (r *Roster) Present(id string) bool {
	_, found := r.Peer(id)
	return id == r.Self || (found && r.Silence(id) < peerSilence)
}

// Others returns the other sentinels that are present.
func (r *Roster) Others() []Voter {
	var others []Voter
	for _, peer := range r.peers {
		if r.Present(peer.ID) {
			others = append(others, peer.Voter)
		}
	}
	return others
}

// CanFound reports whether enough sentinels have met, and none of them is in a cluster.
func (r *Roster) CanFound(needed int) bool {
	return len(r.Others())+1 >= needed &&
		!slices.ContainsFunc(r.peers, func(peer Peer) bool { return peer.Cluster != "" && r.Present(peer.ID) })
}

// Founding is what a sentinel that is in no cluster should do.
type Founding struct {
	// Claim is an order for the primary of Group, or nil.
	Claim *Dispatch
	Group string
	// Won is set once the claim is this sentinel's. It then founds a cluster whose id is its own.
	Won bool
}

// Founders returns how many sentinels must meet: most of the listed ones, or with no list the group's quorum.
func Founders(watch *Watch, listed int) int {
	if listed == 0 {
		return watch.entry.Record.Settings.Quorum
	}
	return listed/2 + 1
}

// Found decides on founding, given the groups in order of name and the number of listed sentinels.
func (r *Roster) Found(watches []*Watch, listed int) Founding {
	watch := claimable(watches)
	isEligible := watch != nil && r.CanFound(Founders(watch, listed))
	waited := r.eligible.elapsed(r.now, isEligible)
	if !isEligible {
		return Founding{}
	}
	sight := watch.primary()
	holder := sight.Report.Cluster
	claimAge := r.outbid.elapsed(r.now, holder != "")
	switch {
	case holder == r.Self:
		return Founding{Won: true}
	case holder != "" && claimAge < staleClaimTime, !r.isLowest() && waited < claimDelay:
		return Founding{}
	}
	order := group.Order{Kind: group.OrderClaim, Node: sight.Report.NodeID, Cluster: r.Self, Replaces: holder}
	return Founding{Claim: &Dispatch{Address: sight.Address, Order: order}, Group: watch.entry.Record.Name}
}

func (r *Roster) isLowest() bool {
	return !slices.ContainsFunc(r.Others(), func(other Voter) bool { return other.ID < r.Self })
}

// FoundUnclaimed decides on founding among listed sentinels that have no group, and so no node to claim. The one
// with the lowest id founds: soon if all have met, and otherwise once the missing ones have had time to come.
func (r *Roster) FoundUnclaimed(listed int) Founding {
	isFirst := r.CanFound(listed/2+1) && r.isLowest()
	waited, allMet := r.first.elapsed(r.now, isFirst), r.complete.elapsed(r.now, isFirst && r.CanFound(listed))
	return Founding{Won: waited >= absenteeTime || allMet >= rivalTime}
}

// claimable returns the first group that could be enrolled, unless a node tells of a cluster that exists already.
func claimable(watches []*Watch) *Watch {
	var first *Watch
	for _, watch := range watches {
		if len(watch.heldRecords()) > 0 {
			return nil
		}
		if first == nil && watch.primary().Report != nil && watch.enrolmentObstacle() == "" {
			first = watch
		}
	}
	return first
}

// Seating is one change of the Raft cluster's voters; at most one field is set.
type Seating struct {
	// Add is a newcomer, or a voter at its new address.
	Add    Voter
	Remove string
}

// Seat returns the leader's next change of voters. A newcomer first takes the place of a voter that is gone;
// otherwise each sentinel that was recreated would leave a dead vote behind, until no majority were left.
func (r *Roster) Seat(voters []Voter) Seating {
	for _, other := range r.Others() {
		if slices.Contains(voters, other) {
			continue
		}
		if slices.ContainsFunc(voters, func(voter Voter) bool { return voter.ID == other.ID }) {
			return Seating{Add: other}
		}
		absent := r.Absent(voters)
		if len(absent) == 0 {
			return Seating{Add: other}
		}
		if i := slices.IndexFunc(absent, func(voter Voter) bool { return voter.Address == other.Address }); i >= 0 {
			return Seating{Remove: absent[i].ID}
		}
		if r.Silence(absent[0].ID) >= voterGoneTime {
			return Seating{Remove: absent[0].ID}
		}
	}
	return Seating{}
}

// Absent returns the voters that are not present.
func (r *Roster) Absent(voters []Voter) []Voter {
	return slices.DeleteFunc(slices.Clone(voters), func(voter Voter) bool { return r.Present(voter.ID) })
}
