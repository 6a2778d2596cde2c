package slots

import (
	"fmt"
	"reflect"
	"slices"
)

// Command carries a Request to a sentinel, which replies with an Answer. Both are JSON.
const Command = "baton-cluster"

// MapWord follows group.Command when a sentinel sends a node the Map, as JSON.
const MapWord = "MAP"

// Kind says what a node asks for.
type Kind string

// The kinds of request.
const (
	// Fetch only asks for the map.
	Fetch Kind = "fetch"
	// Register enters the node as a shard of its own, or notes its new Profile.
	Register Kind = "register"
	// Meet makes the node and Other part of the cluster.
	Meet Kind = "meet"
	// Forget takes Other out of the map, and Leave the node itself.
	Forget Kind = "forget"
	Leave  Kind = "leave"
	// Replicate moves the node into Other's shard.
	Replicate Kind = "replicate"
	// Add and Drop assign Slots to the node's shard, and to none.
	Add  Kind = "add"
	Drop Kind = "drop"
	// Import and Migrate open the node's side of Slot's move from or to Other, and Stabilize closes it.
	Import    Kind = "import"
	Migrate   Kind = "migrate"
	Stabilize Kind = "stabilize"
	// Give assigns Slot to Other's shard.
	Give Kind = "give"
	// Failover makes the node its group's primary, and Takeover does so even if confirmed writes may be lost.
	Failover Kind = "failover"
	Takeover Kind = "takeover"
)

// Request is what a node asks of the sentinels.
type Request struct {
	Kind Kind   `json:"kind"`
	Node string `json:"node"`
	// Cluster and Version name the map that the node holds.
	Cluster string `json:"cluster,omitempty"`
	Version uint64 `json:"version,omitempty"`
	// Epoch is set by a primary that has closed the slots that it gives up. The change is then made only on top of
	// Version, and only while the node's group is in that epoch.
	Epoch   uint64  `json:"epoch,omitempty"`
	Other   string  `json:"other,omitempty"`
	Slot    Slot    `json:"slot,omitempty"`
	Slots   Ranges  `json:"slots,omitempty"`
	Profile Profile `json:"profile,omitzero"`
}

// Repeatable reports whether a request that was carried out succeeds again, and changes nothing more.
func (r Request) Repeatable() bool {
	return !slices.Contains([]Kind{Add, Drop, Failover, Takeover}, r.Kind)
}

// Answer is the sentinels' reply. An error reply in its place means that nothing was changed.
type Answer struct {
	// Map is the newest, unless the node holds that already.
	Map *Map `json:"map,omitempty"`
	// Refusal says why nothing was changed, and Doubt why the sentinel cannot tell.
	Refusal Refusal `json:"refusal,omitempty"`
	Doubt   string  `json:"doubt,omitempty"`
}

// Refusal is an error reply.
type Refusal string

func (r Refusal) Error() string { return string(r) }

func refuse(format string, args ...any) error { return Refusal("ERR " + fmt.Sprintf(format, args...)) }

// The refusals that callers act on or give themselves.
const (
	ErrOutdated   Refusal = "TRYAGAIN the slot map changed meanwhile"
	ErrSlot       Refusal = "ERR Invalid or out of range slot"
	ErrNotEmpty   Refusal = "ERR To set a master the node must be empty and without assigned slots."
	ErrNotLeading Refusal = "TRYAGAIN this node is not its shard's primary at the moment"
	ErrNotInMap   Refusal = "ERR this node was forgotten: CLUSTER RESET registers it anew"
	// ErrUnclosed answers a sound request that only the primary of the shard that loses a claim may make, after Close.
	ErrUnclosed Refusal = "TRYAGAIN the shard that gives the slot up has not closed it"

	ErrOtherSentinels Refusal = "ERR this node has the slot map of other sentinels"
)

// ErrUnknownNode reports an id that the map lacks.
func ErrUnknownNode(id string) error { return refuse("Unknown node %.128s", id) }

// maxForgotten bounds Map.Forgotten.
const maxForgotten = 64

// Apply returns the map after a request, or nil if that changes nothing.
func (m *Map) Apply(request Request) (*Map, error) {
	switch {
	case request.Cluster != "" && request.Cluster != m.Cluster:
		return nil, ErrOtherSentinels
	case request.Epoch != 0 && request.Version != m.Version:
		return nil, ErrOutdated
	case request.Kind == Fetch:
		return nil, nil
	case request.Slot >= Count:
		return nil, ErrSlot
	}
	next := m.Next()
	if err := (change{next, request, next.ShardOf(request.Node)}).apply(); err != nil {
		return nil, err
	}
	next.Shards = slices.DeleteFunc(next.Shards, func(shard Shard) bool { return len(shard.Nodes) == 0 })
	next.Moves = slices.DeleteFunc(next.Moves, func(move Move) bool {
		source := next.Shard(move.Source)
		return (!move.Migrating && !move.Importing) || source == nil || !source.Slots.Has(move.Slot) || next.Shard(move.Target) == nil
	})
	if slices.Equal(next.Moves, m.Moves) && reflect.DeepEqual(next.Shards, m.Shards) {
		return nil, nil
	}
	return next, nil
}

// change is a request at work on the next map.
type change struct {
	next *Map
	Request
	own *Shard
}

func (c change) apply() error {
	switch {
	case c.Kind == Register:
		return c.register()
	case c.own == nil && c.Kind == Leave:
		return nil
	case c.own == nil:
		return ErrNotInMap
	}
	switch c.Kind {
	case Meet:
		return c.meet()
	case Forget:
		return c.forget()
	case Leave:
		return c.leave()
	case Replicate:
		return c.replicate()
	case Add:
		return c.add()
	case Drop:
		return c.drop()
	case Import, Migrate:
		return c.open()
	case Stabilize:
		return c.stabilize()
	case Give:
		return c.give()
	default:
		return refuse("unknown request %.40q", c.Kind)
	}
}

// other returns the shard of the other node, if this one can see it.
func (c change) other() *Shard {
	if shard := c.next.ShardOf(c.Other); shard != nil && (shard == c.own || (shard.Met && c.own.Met)) {
		return shard
	}
	return nil
}
