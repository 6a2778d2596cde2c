package sentinel

import (
	"net"
	"slices"
	"strings"
	"sync"
	"testing"

	"baton/internal/group"
	"baton/internal/resp"
	"baton/internal/testkit"
)

// farm is a set of fake nodes. They run the real rules over real sockets, and replicate through shared memory.
type farm struct {
	t     *testing.T
	mutex sync.Mutex
	nodes []*fakeNode
}

type fakeNode struct {
	farm     *farm
	address  string
	listener net.Listener
	// conns maps each connection to whether it has subscribed.
	conns map[net.Conn]bool
	rules group.Node
	facts group.Facts
	// stuck nodes do not replicate, and mute ones do not answer.
	stuck, mute bool
}

// newFarm starts a primary and its replicas.
func newFarm(t *testing.T, size int) *farm {
	f := &farm{t: t}
	t.Cleanup(func() {
		for _, n := range f.nodes {
			n.kill()
		}
	})
	for range size {
		n := &fakeNode{farm: f, address: "127.0.0.1:0"}
		f.locked(func() { f.nodes = append(f.nodes, n) })
		n.start(group.State{NodeID: randomID()})
	}
	return f
}

func (f *farm) locked(work func()) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	work()
	f.replicate()
}

func (f *farm) at(address string) *fakeNode {
	return f.nodes[slices.IndexFunc(f.nodes, func(n *fakeNode) bool { return n.address == address })]
}

func (f *farm) replicate() {
	for _, n := range f.nodes {
		n.facts.Replicas = nil
	}
	for _, n := range f.nodes {
		n.facts.Linked, n.facts.InSync = false, false
		if n.listener == nil || n.stuck || n.facts.Role != group.Replica {
			continue
		}
		primary := f.at(n.facts.Following)
		answer, link := primary.rules.Welcome(primary.facts, n.rules.Introduce())
		step, err := n.rules.Attach(answer)
		if err != nil || primary.listener == nil || primary.facts.Role != group.Primary {
			continue
		}
		n.facts.Position, n.facts.Linked, n.facts.InSync = primary.facts.Position, true, true
		n.rules = step.Node.CatchUp(n.facts, answer).Node
		primary.facts.Replicas = append(primary.facts.Replicas,
			group.Attached{Link: link, Address: n.address, Online: true, Acknowledged: n.facts.Position.Offset})
	}
}

func (n *fakeNode) start(state group.State) {
	listener, err := net.Listen("tcp", n.address)
	testkit.Must(n.farm.t, err)
	n.farm.locked(func() {
		n.listener, n.address, n.conns = listener, listener.Addr().String(), map[net.Conn]bool{}
		n.facts = group.Facts{Role: group.Primary, Priority: 100}
		if first := n.farm.nodes[0]; n != first {
			n.facts.Role, n.facts.Following = group.Replica, first.address
		}
		n.take(group.Start(state, randomID(), "", n.facts))
	})
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go n.serve(listener, conn)
		}
	}()
}

func (n *fakeNode) kill() {
	n.farm.locked(func() {
		if n.listener != nil {
			n.listener.Close()
		}
		for conn := range n.conns {
			conn.Close()
		}
		n.listener, n.conns = nil, nil
	})
}

func (n *fakeNode) report() (report group.Report) {
	n.farm.locked(func() { report = n.rules.Report(n.facts) })
	return report
}

func (n *fakeNode) take(step group.Step) {
	n.rules = step.Node
	if step.Action != group.None {
		if n.facts.Frozen = step.Action == group.Freeze; !n.facts.Frozen {
			n.facts.Wish = nil
		}
	}
	switch step.Action {
	case group.Fence:
		n.facts.Role, n.facts.Following = group.Fenced, ""
	case group.Follow:
		n.facts.Role, n.facts.Following = group.Replica, step.Address
	case group.Promote, group.Enrol:
		n.facts.Role, n.facts.Following = group.Primary, ""
		n.facts.Position = group.Position{Epoch: n.rules.State.Promised(), Offset: n.facts.Position.Offset + 1}
	default:
	}
}

func (n *fakeNode) serve(listener net.Listener, conn net.Conn) {
	defer conn.Close()
	client, alive := resp.NewClient(conn, 0), false
	n.farm.locked(func() {
		if alive = n.listener == listener; alive {
			n.conns[conn] = false
		}
	})
	for alive {
		request, err := client.Receive()
		n.farm.locked(func() {
			if alive = err == nil && n.listener == listener; alive && !n.mute {
				out := resp.Writer{RESP3: true}
				n.answer(conn, request.Items, &out)
				_, err = conn.Write(out.Buffer)
				alive = err == nil
			}
		})
	}
}

func (n *fakeNode) answer(conn net.Conn, words []resp.Value, out *resp.Writer) {
	switch strings.ToUpper(words[0].Text) {
	case group.Command:
		order, err := group.Decode[group.Order]([]byte(words[1].Text))
		var step group.Step
		if err == nil {
			step, err = n.rules.Obey(n.facts, order)
		}
		if err != nil {
			out.Error(err.Error())
			return
		}
		n.take(step)
		out.Bulk(group.Encode(n.rules.Report(n.facts)))
	case "PUBLISH":
		writePush(out, "message", words[1].Text, words[2].Text)
		for other, subscribed := range n.conns {
			if subscribed && other != conn {
				_, _ = other.Write(out.Buffer) // A subscriber that has left misses it.
			}
		}
	default:
		n.conns[conn] = n.conns[conn] || words[0].Text == "SUBSCRIBE"
		out.OK()
	}
}
