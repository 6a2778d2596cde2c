package slots

import (
	"net"
	"slices"
	"strings"
	"time"
)

// maxNameBytes bounds an address and a host name.
const maxNameBytes = 300

func (c change) register() error {
	_, _, err := net.SplitHostPort(c.Profile.Address)
	if err != nil || len(c.Node) != idDigits || c.Profile.Timeout < time.Millisecond ||
		!isWord(c.Node) || !isWord(c.Profile.Address) || !isWord(c.Profile.Hostname) {
		return refuse("a node needs an id, an address without spaces or commas, and a timeout")
	}
	if c.own != nil {
		c.own.Node(c.Node).Profile = c.Profile
		return nil
	}
	count := 0
	for i := range c.next.Shards {
		shard := &c.next.Shards[i]
		// No other node knows of this one, which was erased before it met any.
		if !shard.Met && shard.Nodes[0].Address == c.Profile.Address {
			shard.Nodes = nil
		}
		count += len(shard.Nodes)
	}
	if count >= MaxNodes {
		return refuse("the cluster has %d nodes, which is the limit", count)
	}
	c.next.Shards = append(c.next.Shards, Shard{ID: c.next.newID("shard", c.Node), Nodes: []Node{c.newcomer(c.Profile)}, Primary: c.Node})
	return nil
}

// isWord reports whether text can stand in a field of CLUSTER NODES.
func isWord(text string) bool {
	return len(text) <= maxNameBytes && !strings.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r == ',' || r > '~' })
}

func (c change) newcomer(profile Profile) Node {
	return Node{ID: c.Node, Member: c.next.newID("member", c.Node), Profile: profile, Health: Loading}
}

func (c change) meet() error {
	other := c.next.ShardOf(c.Other)
	if other == nil {
		return ErrUnknownNode(c.Other)
	}
	if other != c.own {
		c.own.Met, other.Met = true, true
	}
	return nil
}

func (c change) forget() error {
	shard := c.other()
	switch {
	case c.Other == c.Node:
		return refuse("I tried hard but I can't forget myself...")
	case shard == nil && slices.Contains(c.next.Forgotten, c.Other):
		return nil
	case shard == nil:
		return ErrUnknownNode(c.Other)
	case shard == c.own && shard.Primary == c.Other:
		return refuse("Can't forget my master!")
	case c.next.holdsKeys(shard) && (shard.Primary == c.Other || len(shard.Nodes) == 1) && shard.Node(c.Other).Health != Failed:
		return refuse("node %s is up and serves slots: move them away first", c.Other)
	}
	c.remove(shard, c.Other)
	return nil
}

func (c change) leave() error {
	if c.Epoch != 0 {
		c.next.Moves = slices.DeleteFunc(c.next.Moves, func(move Move) bool { return move.Source == c.own.ID && !move.Importing })
		if c.next.isMoving(c.own) {
			return refuse("a slot is moving to or from this shard: finish that first")
		}
		c.assign(c.own, c.own.Slots, false)
	}
	if err := c.mayLeaveShard(); err != nil {
		return err
	}
	c.remove(c.own, c.Node)
	return nil
}

func (c change) replicate() error {
	shard := c.other()
	switch {
	case shard == nil:
		return ErrUnknownNode(c.Other)
	case c.Other == c.Node:
		return refuse("Can't replicate myself")
	case shard.Primary != c.Other:
		return refuse("I can only replicate a master, not a replica.")
	case shard == c.own:
		return nil
	case c.own.Primary == c.Node && c.next.holdsKeys(c.own):
		return ErrNotEmpty
	}
	if err := c.mayLeaveShard(); err != nil {
		return err
	}
	shard.Nodes = append(shard.Nodes, c.newcomer(c.own.Node(c.Node).Profile))
	c.own.drop(c.Node)
	return nil
}

// mayLeaveShard keeps a node from erasing what may be the last copy of its shard's keys.
func (c change) mayLeaveShard() error {
	primary := c.own.Node(c.own.Primary)
	if c.next.holdsKeys(c.own) && (primary == nil || primary.ID == c.Node || primary.Health == Failed) {
		return refuse("this node's shard has slots and no other live primary, so its copy of the data may be needed")
	}
	return nil
}

func (c change) remove(shard *Shard, nodeID string) {
	shard.drop(nodeID)
	kept := c.next.Forgotten[max(0, len(c.next.Forgotten)-maxForgotten+1):]
	c.next.Forgotten = append(slices.Clone(kept), nodeID)
}

func (s *Shard) drop(nodeID string) {
	s.Nodes = slices.DeleteFunc(s.Nodes, func(node Node) bool { return node.ID == nodeID })
	if s.Primary == nodeID {
		s.Primary = ""
	}
}

func (m *Map) holdsKeys(shard *Shard) bool { return len(shard.Slots) > 0 || m.isMoving(shard) }

func (m *Map) isMoving(shard *Shard) bool {
	return slices.ContainsFunc(m.Moves, func(move Move) bool { return move.Source == shard.ID || move.Target == shard.ID })
}
