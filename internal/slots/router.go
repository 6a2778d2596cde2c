package slots

import "slices"

// Standing is a node's place in its group.
type Standing struct {
	// Member is its id there, which lags the map while it changes shards.
	Member string
	// Epoch is the one that the node leads, or zero.
	Epoch uint64
	// Primary is the member id of the node that it follows, or empty.
	Primary string
}

// Policy holds the settings that routing goes by.
type Policy struct {
	RequireFullCoverage, ReadsWhenDown, ChannelsWhenDown bool
	Endpoint                                             EndpointType
}

// Router is one node's view of the cluster. It says where each command belongs.
type Router struct {
	latest   *Map
	self     Node
	standing Standing
	policy   Policy

	// These follow from the above. The node sees only shards; own is one of them, or nil while it is in no map.
	shards []Shard
	own    *Shard
	owners *[Count]*Shard
	up     bool
	// plain marks the slots that the node serves without another question.
	plain slotBits

	// gates has an entry for each slot that migrates from here while the node leads.
	gates  map[Slot]*gate
	closed Ranges
}

// slotBits is a set of slots that is small enough to stay in the processor's cache.
type slotBits [Count / 64]uint64

func (b *slotBits) has(slot Slot) bool { return b[slot/64]>>(slot%64)&1 != 0 }
func (b *slotBits) add(slot Slot)      { b[slot/64] |= 1 << (slot % 64) }
func (b *slotBits) remove(slot Slot)   { b[slot/64] &^= 1 << (slot % 64) }

// gate is the source's memory of a migrating slot.
type gate struct {
	held, inDoubt bool
	// The slot was down to keys keys before the stream reached absentAt. It gains none, so its size dates each loss.
	keys     int
	absentAt int64
}

// NewRouter returns the router of a node that has no map yet.
func NewRouter(nodeID string, policy Policy) *Router {
	r := &Router{latest: &Map{}, self: Node{ID: nodeID}, policy: policy, gates: map[Slot]*gate{}}
	r.Learn(r.latest)
	return r
}

// Map returns the newest map that the node has seen.
func (r *Router) Map() *Map { return r.latest }

// Self returns the node's entry. Outside the map it has no Member.
func (r *Router) Self() Node { return r.self }

// Shard returns the node's shard, or nil.
func (r *Router) Shard() *Shard { return r.own }

// Owner returns a slot's shard as the node sees it, or nil.
func (r *Router) Owner(slot Slot) *Shard { return r.owners[slot] }

// Leads reports whether the node is its shard's primary.
func (r *Router) Leads() bool { return r.standing.Epoch != 0 && r.standing.Member == r.self.Member }

// IsNews reports whether a map supersedes the node's.
func (r *Router) IsNews(m *Map) (bool, error) {
	if r.latest.Cluster != "" && m.Cluster != r.latest.Cluster {
		return false, ErrOtherSentinels
	}
	if err := m.Check(); err != nil {
		return false, refuse("malformed slot map: %v", err)
	}
	return m.Version > r.latest.Version, nil
}

// Learn takes a map that IsNews. That settles any change that the node has asked for, so it opens the closed slots.
func (r *Router) Learn(m *Map) {
	r.latest, r.closed, r.shards, r.own, r.self.Member = m, nil, nil, nil, ""
	if own := m.ShardOf(r.self.ID); own != nil {
		r.self = *own.Node(r.self.ID)
		r.shards = slices.DeleteFunc(slices.Clone(m.Shards), func(shard Shard) bool {
			return shard.ID != own.ID && (!own.Met || !shard.Met)
		})
		r.own = &r.shards[slices.IndexFunc(r.shards, func(shard Shard) bool { return shard.ID == own.ID })]
	}
	r.owners = owners(r.shards)
	r.refresh(false)
}

// Stand notes the node's place in its group, and reports whether that is news.
func (r *Router) Stand(standing Standing) bool {
	before := r.standing
	if r.standing = standing; standing.Epoch != before.Epoch {
		r.closed = nil
		clear(r.gates)
		r.refresh(true)
	}
	return standing != before
}

// Configure changes the policy.
func (r *Router) Configure(policy Policy) {
	r.policy = policy
	r.refresh(false)
}

func (r *Router) refresh(promoted bool) {
	served := 0
	for _, shard := range r.shards {
		if !shard.Down {
			served += shard.Slots.Len()
		}
	}
	r.up = served == Count || (served > 0 && !r.policy.RequireFullCoverage)
	gates := map[Slot]*gate{}
	for _, move := range r.latest.Moves {
		if r.Leads() && move.Migrating && move.Source == r.own.ID {
			if gates[move.Slot] = r.gates[move.Slot]; gates[move.Slot] == nil {
				gates[move.Slot] = &gate{inDoubt: promoted}
			}
		}
	}
	r.gates = gates
	clear(r.plain[:])
	if r.up && r.Leads() {
		for slot := range r.own.Slots.All() {
			r.plain.add(slot)
		}
	}
	for slot := range gates {
		r.plain.remove(slot)
	}
	for slot := range r.closed.All() {
		r.plain.remove(slot)
	}
}

// Close makes commands for the slots wait, and returns the request with which the primary may then give them up.
// They open with the next map or epoch, or with Open.
func (r *Router) Close(closed Ranges, request Request) Request {
	r.closed = closed
	r.refresh(false)
	request = r.Sign(request)
	request.Epoch = r.standing.Epoch
	return request
}

// Pending reports whether a request from Close could still be committed without the node knowing.
func (r *Router) Pending(request Request) bool {
	return request.Version == r.latest.Version && request.Epoch == r.standing.Epoch
}

// Open undoes Close, once it is certain that its request changes nothing.
func (r *Router) Open() {
	r.closed = nil
	r.refresh(false)
}

// Sign says in a request who asks, and what that node knows.
func (r *Router) Sign(request Request) Request {
	request.Node, request.Cluster, request.Version = r.self.ID, r.latest.Cluster, r.latest.Version
	return request
}

// Migrates reports whether the node leads the source of a migrating slot.
func (r *Router) Migrates(slot Slot) bool { return r.gates[slot] != nil }

// IsBusy reports whether a slot that Migrates is held or in doubt.
func (r *Router) IsBusy(slot Slot) bool { return r.gates[slot].held || r.gates[slot].inDoubt }

// Imports reports whether the node leads the target of a slot that it has agreed to import.
func (r *Router) Imports(slot Slot) bool {
	move := r.latest.Move(slot)
	return r.Leads() && move != nil && move.Importing && move.Target == r.own.ID
}

// Doubts returns the slots whose target may have copies that it must drop, and that nobody holds.
func (r *Router) Doubts() (doubts []Slot) {
	for slot, gate := range r.gates {
		if gate.inDoubt && !gate.held {
			doubts = append(doubts, slot)
		}
	}
	slices.Sort(doubts)
	return doubts
}

// Hold keeps the writes to a migrating slot back, while its keys or their copies are dealt with.
type Hold struct {
	Slot   Slot
	router *Router
	gate   *gate
}

// Hold begins a hold on a slot that Migrates, and that is in Doubts or not busy.
func (r *Router) Hold(slot Slot) Hold {
	r.gates[slot].held = true
	return Hold{slot, r, r.gates[slot]}
}

// Stands reports whether the move and the node's lead have lasted since the hold began.
func (h Hold) Stands() bool { return h.router.gates[h.Slot] == h.gate }

// SetDoubt says whether the target may have a copy of a key that the source holds.
func (h Hold) SetDoubt(inDoubt bool) { h.gate.inDoubt = inDoubt }

// Release ends the hold.
func (h Hold) Release() { h.gate.held = false }
