package simulation

import (
	"slices"

	"baton/internal/group"
)

// The handshake, PSYNC, the stream and its acknowledgements.

func (n *node) connect() {
	c := &connection{replica: n, primary: n.world.nodeAt(n.following)}
	if n.upstream = c; n.world.chance(n.world.misrouting) {
		c.primary = pick(n.world, n.world.nodes)
	}
	hello := n.rules.Introduce()
	n.world.send(&n.host, &c.primary.host, func() {
		primary := c.primary
		if primary.process == nil || primary.role != group.Primary {
			c.toReplica(c.reconnect)
			return
		}
		c.answer, c.link = primary.rules.Welcome(primary.facts(), hello)
		primary.replicas = append(primary.replicas, c)
		if c.toReplica(c.attach); !c.heldByReplica() {
			c.abandon()
		}
	})
}

func (c *connection) heldByReplica() bool { return c.replica.process != nil && c.replica.upstream == c }

func (c *connection) toReplica(deliver func()) {
	c.replica.world.send(&c.primary.host, &c.replica.host, func() {
		if c.heldByReplica() {
			deliver()
		}
	})
}

func (c *connection) toPrimary(deliver func()) {
	c.replica.world.send(&c.replica.host, &c.primary.host, func() {
		if c.primary.process != nil && slices.Contains(c.primary.replicas, c) {
			deliver()
		}
	})
}

func (c *connection) abandon() {
	c.toPrimary(func() {
		c.primary.replicas = slices.DeleteFunc(c.primary.replicas, func(other *connection) bool { return other == c })
	})
}

func (c *connection) reconnect() {
	if !c.heldByReplica() {
		return
	}
	c.abandon()
	n, idle := c.replica, &connection{replica: c.replica, primary: c.primary}
	n.upstream = idle
	n.world.on(&n.host, n.world.upTo(downAfter/2), func() {
		if idle.heldByReplica() {
			n.connect()
		}
	})
}

func (c *connection) attach() {
	step, err := c.replica.rules.Attach(c.answer)
	if err != nil {
		c.reconnect()
		return
	}
	c.replica.take(step)
	c.linked = true
	held := c.replica.data
	c.toPrimary(func() {
		// Replication ids and the backlog come to this: a replica may go on from what the primary also holds.
		start := c.primary.data
		if start.holds(held) {
			start = held
		}
		c.toReplica(func() { c.begin(start) })
	})
}

func (c *connection) begin(start history) {
	n := c.replica
	if _, err := n.rules.TakeSnapshot(n.facts(), start.position()); err != nil {
		c.reconnect()
		return
	}
	c.inSync = true
	c.apply(start)
	c.toPrimary(func() {
		c.online = true
		c.stream()
	})
}

// stream sends what the primary has. It arrives in two parts, since a link may break anywhere.
func (c *connection) stream() {
	data := c.primary.data
	c.toReplica(func() {
		held := len(c.replica.data)
		if held >= len(data) {
			return
		}
		c.apply(data[:held+1+c.replica.world.random.IntN(len(data)-held)])
		if len(c.replica.data) < len(data) {
			c.toPrimary(c.stream)
		}
	})
}

func (c *connection) apply(data history) {
	n := c.replica
	n.store(data)
	n.take(n.rules.CatchUp(n.facts(), c.answer))
	c.toPrimary(func() {
		c.acknowledged = max(c.acknowledged, int64(len(data)))
		c.primary.confirm()
	})
}
