package slots

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"time"
)

// MaxNodes bounds a map.
const MaxNodes = 10_000

// Map is what the sentinels have agreed on about sharding. Maps are shared: change only a Next.
type Map struct {
	// Cluster is the id of the sentinels' Raft cluster.
	Cluster string `json:"cluster"`
	// Version rises by one with every commit.
	Version uint64  `json:"version"`
	Shards  []Shard `json:"shards,omitempty"`
	Moves   []Move  `json:"moves,omitempty"`
	// Forgotten lists the nodes that left lately, since tools tell every node in turn to forget one.
	Forgotten []string `json:"forgotten,omitempty"`
}

// Shard is a replication group and its slots.
type Shard struct {
	// ID is also that of the group's record.
	ID    string `json:"id"`
	Slots Ranges `json:"slots,omitempty"`
	Nodes []Node `json:"nodes"`
	// Met is set once the shard is part of the cluster. Until then it sees only itself, and the others do not see it.
	Met bool `json:"met,omitempty"`
	// Primary is the id of the node that last led, or empty if that one has left.
	Primary string `json:"primary,omitempty"`
	// Down is set while the primary is lost and none can take its place.
	Down bool `json:"down,omitempty"`
	// ChangedIn is the version of the map that last changed Slots or Primary.
	ChangedIn uint64 `json:"changed_in,omitempty"`
}

// Node is a server in cluster mode.
type Node struct {
	ID string `json:"id"`
	// Member is its id in the shard's group. It gets a new one with each shard, since it forgets its promises.
	Member string `json:"member"`
	Profile
	Health Health `json:"health"`
}

// Profile is what a node says about itself.
type Profile struct {
	Address  string `json:"address"`
	Hostname string `json:"hostname,omitempty"`
	// Timeout is cluster-node-timeout.
	Timeout time.Duration `json:"timeout_ns"`
}

// Health is how the sentinels find a node, in the words of CLUSTER SHARDS.
type Health string

// The states of a node. It is Loading until it is a member of its group.
const (
	Online  Health = "online"
	Loading Health = "loading"
	Failed  Health = "fail"
)

// Move is a slot on its way between two shards. Each side sets and clears only its own flag.
type Move struct {
	Slot      Slot   `json:"slot"`
	Source    string `json:"source"`
	Target    string `json:"target"`
	Migrating bool   `json:"migrating,omitempty"`
	Importing bool   `json:"importing,omitempty"`
}

// Next returns a copy with the next version. Its shards' Slots are still shared.
func (m *Map) Next() *Map {
	next := *m
	next.Version++
	next.Shards, next.Moves = slices.Clone(m.Shards), slices.Clone(m.Moves)
	for i := range next.Shards {
		next.Shards[i].Nodes = slices.Clone(next.Shards[i].Nodes)
	}
	return &next
}

// Check refuses a map that no sentinel can have made, before a node relies on its bounds.
func (m *Map) Check() error {
	var all Ranges
	for _, shard := range m.Shards {
		if len(shard.ID) != idDigits || len(shard.Nodes) == 0 {
			return fmt.Errorf("shard %.40q lacks an id or its nodes", shard.ID)
		}
		all = append(all, shard.Slots...)
	}
	for _, move := range m.Moves {
		if move.Slot >= Count || m.Shard(move.Source) == nil || m.Shard(move.Target) == nil {
			return fmt.Errorf("the move of slot %d lacks its slot or its shards", move.Slot)
		}
	}
	if all.Check() != nil {
		return errors.New("slots overlap or are out of range")
	}
	return nil
}

// Shard finds a shard by its id, or returns nil.
func (m *Map) Shard(id string) *Shard {
	return m.findShard(func(shard *Shard) bool { return shard.ID == id })
}

// ShardOf returns a node's shard, or nil.
func (m *Map) ShardOf(nodeID string) *Shard {
	return m.findShard(func(shard *Shard) bool { return shard.Node(nodeID) != nil })
}

// Owner returns a slot's shard, or nil.
func (m *Map) Owner(slot Slot) *Shard {
	return m.findShard(func(shard *Shard) bool { return shard.Slots.Has(slot) })
}

func (m *Map) findShard(matches func(*Shard) bool) *Shard {
	for i := range m.Shards {
		if matches(&m.Shards[i]) {
			return &m.Shards[i]
		}
	}
	return nil
}

// Move returns a slot's move, or nil.
func (m *Map) Move(slot Slot) *Move {
	if i := slices.IndexFunc(m.Moves, func(move Move) bool { return move.Slot == slot }); i >= 0 {
		return &m.Moves[i]
	}
	return nil
}

// Group returns the name of the shard's group.
func (s *Shard) Group() string {
	const nameDigits = 12
	return "shard-" + s.ID[:nameDigits]
}

// Node finds one of the shard's nodes by its id, or returns nil.
func (s *Shard) Node(id string) *Node {
	return s.findNode(func(node Node) bool { return node.ID == id })
}

// Member finds one of the shard's nodes by its id in the group, or returns nil.
func (s *Shard) Member(id string) *Node {
	return s.findNode(func(node Node) bool { return node.Member == id })
}

func (s *Shard) findNode(matches func(Node) bool) *Node {
	if i := slices.IndexFunc(s.Nodes, matches); i >= 0 {
		return &s.Nodes[i]
	}
	return nil
}

// idDigits is the length of Redis's ids.
const idDigits = 40

// newID returns an id that no other purpose, node or version of any map has.
func (m *Map) newID(purpose, nodeID string) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%s %s %s %d", purpose, nodeID, m.Cluster, m.Version))
	return hex.EncodeToString(sum[:])[:idDigits]
}
