package simulation

import (
	"fmt"
	"slices"
	"time"

	"baton/internal/group"
)

// history is a node's data: its stream from the beginning, one offset for each item. Histories are shared.
type history []item

// item is a write or an epoch marker. Its serial is unique, so it also stands for all that came before it.
type item struct {
	serial int
	epoch  uint64
}

func (h history) position() group.Position {
	if len(h) == 0 {
		return group.Position{}
	}
	return group.Position{Epoch: h[len(h)-1].epoch, Offset: int64(len(h))}
}

func (h history) holds(other history) bool {
	return len(other) == 0 || (len(h) >= len(other) && h[len(other)-1] == other[len(other)-1])
}

// node is a server that does what package group's documentation asks of it.
type node struct {
	host
	world       *world
	priority    int
	syncsAlways bool
	disk        struct {
		state group.State
		data  history
	}
	// process is nil while the node is down.
	*process
}

type process struct {
	rules       group.Node
	role        group.Role
	data        history
	following   string
	upstream    *connection
	replicas    []*connection
	frozenUntil time.Duration
	wish        *group.Wish
}

// connection is a replication link. Each end holds it until it closes, and learns late that the other has.
type connection struct {
	replica, primary *node
	link             group.Link
	answer           group.Identity
	linked, inSync   bool
	online           bool
	acknowledged     int64
}

func (n *node) erase() {
	n.disk.state, n.disk.data = group.State{NodeID: fmt.Sprint(n.name, "#", n.world.unique())}, nil
}

func (n *node) start() {
	if n.process != nil {
		return
	}
	n.process = &process{role: group.Primary, data: n.disk.data}
	if n != n.world.nodes[0] {
		n.role = group.Replica
	}
	step := group.Start(n.disk.state, fmt.Sprint(n.world.random.Uint32()), "", n.facts())
	if step.Action == group.None && n.role == group.Replica {
		step.Action, step.Address = group.Follow, n.world.nodes[0].name
	}
	n.take(step)
	n.world.note("%s starts at %v, intact %v", n.rules.State.NodeID, n.data.position(), n.rules.Intact)
}

func (n *node) crash() {
	if n.process != nil {
		n.fence()
		n.process, n.pausedUntil = nil, 0
	}
}

func (n *node) stop() {
	if n.process != nil {
		n.disk.data = n.data
		n.take(n.rules.Stop(n.data.position()))
		n.crash()
	}
}

func (n *node) facts() group.Facts {
	facts := group.Facts{
		Role: n.role, Position: n.data.position(), Priority: n.priority, SyncsAlways: n.syncsAlways,
		Following: n.following, Frozen: n.frozenUntil > n.world.now, Wish: n.wish,
	}
	if n.upstream != nil {
		facts.Linked, facts.InSync = n.upstream.linked, n.upstream.inSync
	}
	for _, c := range n.replicas {
		facts.Replicas = append(facts.Replicas,
			group.Attached{Link: c.link, Address: c.replica.name, Online: c.online, Acknowledged: c.acknowledged})
	}
	return facts
}

func (n *node) obey(order group.Order) *group.Report {
	if step, err := n.rules.Obey(n.facts(), order); err == nil {
		n.take(step)
	}
	report := n.rules.Report(n.facts())
	return &report
}

func (n *node) take(step group.Step) {
	if n.rules = step.Node; step.Persist {
		n.disk.state = step.Node.State
	}
	switch step.Action {
	case group.Fence:
		n.fence()
	case group.Follow:
		n.fence()
		n.role, n.following = group.Replica, step.Address
		n.connect()
	case group.Promote, group.Enrol:
		n.fence()
		n.role = group.Primary
		n.world.note("%s leads epoch %d from %v", n.name, n.rules.State.Promised(), n.data.position())
		n.world.promise.promoted(n.rules.State.Promised(), n.data)
		n.append(n.rules.State.Promised())
	case group.Freeze:
		n.frozenUntil = n.world.now + step.Duration
	case group.Thaw, group.Release:
		n.frozenUntil, n.wish = 0, nil
	case group.None:
	}
}

func (n *node) fence() {
	for _, c := range n.replicas {
		n.world.send(&n.host, &c.replica.host, c.reconnect)
	}
	if c := n.upstream; c != nil {
		c.abandon()
	}
	n.role, n.following, n.upstream, n.replicas, n.frozenUntil, n.wish = group.Fenced, "", nil, nil, 0, nil
}

func (n *node) store(data history) {
	if n.data = data; n.syncsAlways {
		n.disk.data = data
	}
}

// write takes a client's write, even where isolation would refuse it: the promise must not rest on that.
func (n *node) write() {
	if n.process != nil && n.role == group.Primary && n.frozenUntil <= n.world.now && n.pausedUntil <= n.world.now {
		n.append(n.data.position().Epoch)
	}
}

func (n *node) append(epoch uint64) {
	n.store(append(slices.Clip(n.data), item{n.world.unique(), epoch}))
	for _, c := range n.replicas {
		if c.online {
			c.stream()
		}
	}
}

// confirm plays every WAIT that could now return W.
func (n *node) confirm() {
	if offset := n.confirmedOffset(); offset > 0 {
		n.world.promise.confirmed(n.rules.State.Promised(), n.data[:offset])
	}
}

// confirmedOffset returns how much of the stream W members have acknowledged, once that includes the epoch's marker.
func (n *node) confirmedOffset() int64 {
	if !n.rules.Managed() {
		return 0
	}
	offsets := map[string]int64{}
	for _, c := range n.replicas {
		if n.rules.Counts(c.link) {
			offsets[c.link.Node] = max(offsets[c.link.Node], c.acknowledged)
		}
	}
	var sorted []int64
	for _, offset := range offsets {
		sorted = append(sorted, offset)
	}
	slices.Sort(sorted)
	if needed := n.rules.State.Record.Settings.SafeReplicas; len(sorted) >= needed {
		if held := n.data[:sorted[len(sorted)-needed]].position(); held.Epoch == n.rules.State.Promised() {
			return held.Offset
		}
	}
	return 0
}
