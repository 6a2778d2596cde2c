package local

import (
	"context"
	"net"
	"os/exec"
	"slices"
	"sync"
)

// Network cuts and heals the links between processes, and needs no privileges. Each process listens on a hidden
// port and announces that of a relay, which asks the system whose connection it is carrying. Clients'
// connections are never cut. It works only on Linux.
//
// A cut is silence: bytes and hang-ups wait until it heals, and are dropped if either process ends first. Unlike
// a pulled cable, it lets a connection open, and the port of a dead process refuses those cut off from it too.
type Network struct {
	mutex sync.Mutex
	// runs has every process, with nil until its first start.
	runs map[*Process]*run
	// cuts has a channel for each link that is cut, which healing closes.
	cuts map[link]chan struct{}
}

// run is one life of a process.
type run struct {
	process *Process
	pid     int
	exited  <-chan struct{}
	// listener has the announced port, from when the process answers until it is dying.
	listener net.Listener
	dying    bool
}

type link struct{ from, to *Process }

func newNetwork() (*Network, error) {
	if err := CheckPartitions(); err != nil {
		return nil, err
	}
	return &Network{runs: map[*Process]*run{}, cuts: map[link]chan struct{}{}}, nil
}

// Cut silences the link between two processes, both ways. It outlasts their restarts.
func (n *Network) Cut(a, b *Process) {
	n.mutex.Lock()
	defer n.mutex.Unlock()
	n.cut(a, b)
}

// Isolate cuts the given processes from all others, and leaves the links among them as they are.
func (n *Network) Isolate(side ...*Process) {
	n.mutex.Lock()
	defer n.mutex.Unlock()
	for other := range n.runs {
		if !slices.Contains(side, other) {
			for _, process := range side {
				n.cut(process, other)
			}
		}
	}
}

func (n *Network) cut(a, b *Process) {
	if a != b && n.cuts[link{a, b}] == nil {
		healed := make(chan struct{})
		n.cuts[link{a, b}], n.cuts[link{b, a}] = healed, healed
	}
}

// Heal restores the link between two processes.
func (n *Network) Heal(a, b *Process) {
	n.mutex.Lock()
	defer n.mutex.Unlock()
	n.heal(a, b)
}

// HealAll restores every link.
func (n *Network) HealAll() {
	n.mutex.Lock()
	defer n.mutex.Unlock()
	for cut := range n.cuts {
		n.heal(cut.from, cut.to)
	}
}

func (n *Network) heal(a, b *Process) {
	if healed := n.cuts[link{a, b}]; healed != nil {
		close(healed)
		delete(n.cuts, link{a, b})
		delete(n.cuts, link{b, a})
	}
}

// pass waits while the link between two runs is cut, and reports whether what waited may be delivered.
// A nil source is a client.
func (n *Network) pass(ctx context.Context, source, target *run) bool {
	if source == nil {
		return true
	}
	for {
		n.mutex.Lock()
		healed := n.cuts[link{source.process, target.process}]
		n.mutex.Unlock()
		if healed == nil {
			return true
		}
		select {
		case <-healed:
		case <-ctx.Done():
			return false
		}
		if isClosed(source.exited) || isClosed(target.exited) {
			return false
		}
	}
}

// join makes a process one that Isolate cuts from others.
func (n *Network) join(process *Process) {
	n.mutex.Lock()
	defer n.mutex.Unlock()
	process.network, n.runs[process] = n, nil
}

// launch starts a command under the lock, so that none of its connections is taken for a client's.
// It works without a network too.
func (n *Network) launch(started *run, command *exec.Cmd) error {
	if n == nil {
		return command.Start()
	}
	n.mutex.Lock()
	defer n.mutex.Unlock()
	if err := command.Start(); err != nil {
		return err
	}
	started.pid, n.runs[started.process] = command.Process.Pid, started
	return nil
}

// live returns the running processes by their ids.
func (n *Network) live() map[int]*run {
	n.mutex.Lock()
	defer n.mutex.Unlock()
	byPID := map[int]*run{}
	for _, latest := range n.runs {
		if latest != nil && !isClosed(latest.exited) {
			byPID[latest.pid] = latest
		}
	}
	return byPID
}

func isClosed(channel <-chan struct{}) bool {
	select {
	case <-channel:
		return true
	default:
		return false
	}
}
