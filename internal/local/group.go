package local

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"syscall"
	"time"

	"baton/internal/group"
	"baton/internal/resp"
	"baton/internal/transport"
)

// GroupName is the name under which the sentinels know the group.
const GroupName = "mymaster"

// Plan describes a group.
type Plan struct {
	Programs         Programs
	Dir              string
	Nodes, Sentinels int
	DownAfter        time.Duration
	// FirstNodePort and FirstSentinelPort are wishes; zero leaves the choice open.
	FirstNodePort, FirstSentinelPort int
	// NodeLines and SentinelLines are added to every config file of their kind.
	NodeLines, SentinelLines []string
	// Credentials must open every process that those lines close.
	Credentials resp.Credentials
	// DialTLS, if set, makes every port a TLS port and is the way to it. The lines must name the certificates.
	DialTLS transport.Dialer
	// Partitionable gives the group a Network, at the price of a relay in every connection.
	Partitionable bool
}

// Group is a primary, its replicas and their sentinels. Nodes[0] is the first primary.
type Group struct {
	Nodes, Sentinels []*Process
	// Network is nil unless the plan asked for one.
	Network *Network
}

// kind is what differs between the config files of nodes and of sentinels.
type kind struct {
	name, announcePort string
	program            []string
	firstPort          int
	dialTLS            transport.Dialer
}

func (p Plan) nodeKind() kind {
	return kind{"node", "replica-announce-port", p.Programs.Server, p.FirstNodePort, p.DialTLS}
}

func (p Plan) sentinelKind() kind {
	return kind{"sentinel", "sentinel announce-port", p.Programs.Sentinel, p.FirstSentinelPort, p.DialTLS}
}

// NewGroup writes the config files, which are the same for Baton and for Redis.
func NewGroup(plan Plan) (*Group, error) {
	g := &Group{}
	if plan.Partitionable {
		var err error
		if g.Network, err = newNetwork(); err != nil {
			return nil, err
		}
	}
	for i := range plan.Nodes {
		lines := plan.NodeLines
		if i > 0 {
			lines = append(slices.Clone(lines), fmt.Sprintf("replicaof %s %d", Host, g.Nodes[0].Port.Number))
		}
		if err := g.add(&g.Nodes, plan.nodeKind(), plan.Dir, lines); err != nil {
			g.Close()
			return nil, err
		}
	}
	lines := append([]string{
		fmt.Sprintf("sentinel monitor %s %s %d %d", GroupName, Host, g.Nodes[0].Port.Number, plan.Sentinels/2+1),
		fmt.Sprintf("sentinel down-after-milliseconds %s %d", GroupName, plan.DownAfter.Milliseconds()),
	}, plan.SentinelLines...)
	for range plan.Sentinels {
		if err := g.add(&g.Sentinels, plan.sentinelKind(), plan.Dir, lines); err != nil {
			g.Close()
			return nil, err
		}
	}
	for _, process := range g.All() {
		process.Credentials = plan.Credentials
	}
	return g, nil
}

func (g *Group) add(list *[]*Process, kind kind, dir string, lines []string) error {
	if kind.firstPort != 0 {
		kind.firstPort += len(*list)
	}
	port, err := ClaimPort(kind.firstPort)
	if err != nil {
		return err
	}
	if g.Network != nil {
		if port.hidden, err = ClaimPort(0); err != nil {
			port.Release()
			return err
		}
		lines = append(slices.Clone(lines), fmt.Sprintf("%s %d", kind.announcePort, port.Number))
	}
	if kind.dialTLS != nil {
		lines = slices.Concat(port.OnlyTLS(), lines)
	}
	process, err := NewProcess(kind.program, dir, kind.name+strconv.Itoa(len(*list)+1), port, lines...)
	if err != nil {
		port.Release()
		return err
	}
	if kind.dialTLS != nil {
		process.Dial = kind.dialTLS
	}
	if g.Network != nil {
		g.Network.join(process)
	}
	*list = append(*list, process)
	return nil
}

// All returns the nodes, then the sentinels.
func (g *Group) All() []*Process { return slices.Concat(g.Nodes, g.Sentinels) }

// Host returns a node and the sentinel of the same number, which would share a machine.
func (g *Group) Host(node *Process) []*Process {
	return []*Process{node, g.Sentinels[slices.Index(g.Nodes, node)]}
}

// Start runs every process, and returns when the group could fail over.
func (g *Group) Start(ctx context.Context) error {
	for _, node := range g.Nodes {
		if err := node.Start(ctx); err != nil {
			return err
		}
	}
	// Redis Sentinel looks for new replicas only every ten seconds.
	if err := Await(ctx, func() bool {
		info, _ := g.Nodes[0].Info(ctx)
		return info["baton_group"] != "" || info["connected_slaves"] == strconv.Itoa(len(g.Nodes)-1)
	}); err != nil {
		return fmt.Errorf("waiting for the replicas: %w", err)
	}
	for _, sentinel := range g.Sentinels {
		if err := sentinel.Start(ctx); err != nil {
			return err
		}
	}
	return g.AwaitWhole(ctx)
}

// AwaitWhole waits until every sentinel knows all the others and all nodes, and every replica is in sync.
func (g *Group) AwaitWhole(ctx context.Context) error {
	var lacking string
	if err := Await(ctx, func() bool { lacking = g.lacking(ctx); return lacking == "" }); err != nil {
		return fmt.Errorf("waiting for %s: %w", lacking, err)
	}
	return nil
}

func (g *Group) lacking(ctx context.Context) string {
	var primaryPort string
	for _, sentinel := range g.Sentinels {
		view := View(ctx, sentinel)
		if view["flags"] != "master" || view["num-slaves"] != strconv.Itoa(len(g.Nodes)-1) ||
			view["num-other-sentinels"] != strconv.Itoa(len(g.Sentinels)-1) || (primaryPort != "" && view["port"] != primaryPort) {
			return sentinel.Name + " to know the whole group"
		}
		primaryPort = view["port"]
	}
	for _, node := range g.Nodes {
		info, _ := node.Info(ctx)
		leads := info["role"] == "master" && (primaryPort == "" || strconv.Itoa(node.Port.Number) == primaryPort)
		follows := info["master_link_status"] == "up" && (primaryPort == "" || info["master_port"] == primaryPort)
		isMember := primaryPort == "" || info["baton_version"] == "" || g.isMember(ctx, node)
		if (!leads && !follows) || !isMember {
			return node.Name + " to be in sync"
		}
	}
	return ""
}

// isMember goes by ids, since a node that was erased remains a member for a moment beside its new self.
func (g *Group) isMember(ctx context.Context, node *Process) bool {
	report, err := Report(ctx, node)
	if err != nil || report.Record == nil {
		return false
	}
	_, listed := report.Record.Member(report.NodeID)
	return listed && report.Intact && len(report.Record.Members) == len(g.Nodes)
}

// Report asks a Baton node for its status, as a sentinel does.
func Report(ctx context.Context, node *Process) (group.Report, error) {
	reply, err := node.Do(ctx, group.Command, string(group.Encode(group.Order{Kind: group.OrderStatus})))
	if err != nil {
		return group.Report{}, err
	}
	return group.Decode[group.Report]([]byte(reply.Text))
}

// View returns the fields of a sentinel's SENTINEL MASTER; none if it does not answer.
func View(ctx context.Context, sentinel *Process) map[string]string {
	reply, _ := sentinel.Do(ctx, "SENTINEL", "MASTER", GroupName)
	return reply.Fields()
}

// Primary returns the node that a sentinel names, or nil.
func (g *Group) Primary(ctx context.Context, sentinel *Process) *Process {
	reply, _ := sentinel.Do(ctx, "SENTINEL", "GET-MASTER-ADDR-BY-NAME", GroupName)
	for _, node := range g.Nodes {
		if reply.Kind == resp.Array && len(reply.Items) == 2 && reply.Items[1].Text == strconv.Itoa(node.Port.Number) {
			return node
		}
	}
	return nil
}

// SentinelAddresses returns what a client is given to find the primary.
func (g *Group) SentinelAddresses() (addresses []string) {
	for _, sentinel := range g.Sentinels {
		addresses = append(addresses, sentinel.Address())
	}
	return addresses
}

// Stop ends the sentinels, so that they start no failover, then the replicas, so that the primary has
// nobody to hand over to, and then the primary. Each saves its data.
func (g *Group) Stop(ctx context.Context) error {
	var replicas, primaries []*Process
	for _, node := range g.Nodes {
		node.Signal(syscall.SIGCONT)
		if info, _ := node.Info(ctx); info["role"] == "master" {
			primaries = append(primaries, node)
		} else {
			replicas = append(replicas, node)
		}
	}
	var failures error
	for _, stage := range [][]*Process{g.Sentinels, replicas, primaries} {
		errs := make([]error, len(stage))
		var stopped sync.WaitGroup
		for i, process := range stage {
			stopped.Go(func() { errs[i] = process.Stop(ctx) })
		}
		stopped.Wait()
		failures = errors.Join(failures, errors.Join(errs...))
	}
	return failures
}

// Close kills whatever still runs, and releases the ports.
func (g *Group) Close() {
	for _, process := range slices.Concat(g.Sentinels, g.Nodes) {
		process.Kill()
		process.Port.Release()
	}
}
