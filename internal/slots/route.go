package slots

import "fmt"

// The replies that say where a command cannot run. Nothing was applied.
const (
	ErrCrossSlot    Refusal = "CROSSSLOT Keys in request don't hash to the same slot"
	ErrUnbound      Refusal = "CLUSTERDOWN Hash slot not served"
	ErrDown         Refusal = "CLUSTERDOWN The cluster is down"
	ErrDownReadOnly Refusal = "CLUSTERDOWN The cluster is down and only accepts read commands"
	ErrSplit        Refusal = "TRYAGAIN Multiple keys request during rehashing of slot"

	errBusy        Refusal = "TRYAGAIN the slot is changing hands, and waits for another node"
	errUnconfirmed Refusal = "TRYAGAIN the key has left this shard, whose replicas have yet to confirm that"
)

// Access is what a command wants of its one slot.
type Access struct {
	Slot   Slot
	Writes bool
	// Channel is set for sharded pub/sub, which has no keys and stays with the owner until the slot is handed over.
	Channel bool
	// Migrates is set for MIGRATE, which the source runs whatever keys it holds.
	Migrates bool
	// Asking and ReadOnly are the client's.
	Asking, ReadOnly bool
	// HasSome is set if the node stores one of the command's keys, expired or not, and LacksSome if it lacks one.
	HasSome, LacksSome bool
	// Several is set if the keys are not all the same.
	Several bool
}

// Store is the state of a node's data.
type Store struct {
	// Keys counts those of the slot.
	Keys int
	// Offset is the stream's end, and Confirmed how much of the stream is confirmed.
	Offset, Confirmed int64
}

// Verdict says what to do with a command. The zero Verdict runs it.
type Verdict struct {
	// Refusal is the reply, if there is one.
	Refusal Refusal
	// Passing is set if it is better to wait a moment and ask again.
	Passing bool
	// Awaits is an offset that the stream must reach and have confirmed, or zero.
	Awaits int64
}

// Serves reports whether any command for the slot may run, so that Route can be spared.
func (r *Router) Serves(slot Slot) bool { return r.plain.has(slot) }

// Route decides on a command.
func (r *Router) Route(access Access, store Store) Verdict {
	owner := r.owners[access.Slot]
	if owner == nil {
		return Verdict{Refusal: ErrUnbound}
	}
	if refusal := r.whileDown(access); refusal != "" {
		return Verdict{Refusal: refusal}
	}
	asks := access.Asking && !access.Channel && r.Imports(access.Slot)
	switch leads := owner == r.own && r.Leads(); {
	case (leads || asks) && r.closed.Has(access.Slot):
		return Verdict{Refusal: errBusy, Passing: true}
	case leads && r.Migrates(access.Slot) && !access.Channel:
		return r.routeAtSource(access, store)
	case asks && access.Several && access.LacksSome:
		return Verdict{Refusal: ErrSplit}
	case leads || asks || (owner == r.own && r.replicaServes(access)):
		return Verdict{}
	case owner == r.own && owner.Member(r.standing.Primary) == nil:
		return Verdict{Refusal: ErrDown, Passing: true}
	}
	return r.redirect("MOVED", access.Slot, owner)
}

func (r *Router) whileDown(access Access) Refusal {
	switch {
	case r.up, access.Channel && r.policy.ChannelsWhenDown:
	case access.Channel || !r.policy.ReadsWhenDown:
		return ErrDown
	case access.Writes:
		return ErrDownReadOnly
	}
	return ""
}

// replicaServes leaves a key that may have migrated to the primary, which knows when to say ASK.
func (r *Router) replicaServes(access Access) bool {
	move := r.latest.Move(access.Slot)
	return access.Channel || (access.ReadOnly && !access.Writes && (move == nil || !move.Migrating || !access.LacksSome))
}

func (r *Router) routeAtSource(access Access, store Store) Verdict {
	gate := r.gates[access.Slot]
	switch local := access.Migrates || !access.LacksSome; {
	case local && access.Writes && r.IsBusy(access.Slot):
		return Verdict{Refusal: errBusy, Passing: true}
	case local:
		return Verdict{}
	case access.HasSome:
		return Verdict{Refusal: ErrSplit}
	}
	if gate.absentAt == 0 || gate.keys != store.Keys {
		gate.keys, gate.absentAt = store.Keys, store.Offset+1
	}
	if store.Confirmed < gate.absentAt {
		return Verdict{Refusal: errUnconfirmed, Passing: true, Awaits: gate.absentAt}
	}
	return r.redirect("ASK", access.Slot, r.latest.Shard(r.latest.Move(access.Slot).Target))
}

func (r *Router) redirect(code string, slot Slot, shard *Shard) Verdict {
	primary := r.Primary(shard)
	if primary == nil {
		return Verdict{Refusal: ErrDown}
	}
	_, port := primary.split()
	return Verdict{Refusal: Refusal(fmt.Sprintf("%s %d %s:%d", code, slot, r.endpoint(primary), port))}
}

// Primary returns a shard's primary, or nil. Of its own shard, the node hears before the map does.
func (r *Router) Primary(shard *Shard) *Node {
	if r.own != nil && shard.ID == r.own.ID {
		if r.Leads() {
			return shard.Node(r.self.ID)
		}
		if followed := shard.Member(r.standing.Primary); followed != nil {
			return followed
		}
	}
	return shard.Node(shard.Primary)
}
