package slots

import (
	"cmp"
	"fmt"
	"iter"
	"net"
	"slices"
	"strconv"
	"strings"

	"baton/internal/resp"
)

// EndpointType is cluster-preferred-endpoint-type: what clients are given as a node's host.
type EndpointType string

// The types of endpoint.
const (
	ByIP       EndpointType = "ip"
	ByHostname EndpointType = "hostname"
	// ByNothing has clients use the host that they asked.
	ByNothing EndpointType = "unknown-endpoint"
)

func (n *Node) split() (host string, port int) {
	host, portText, _ := net.SplitHostPort(n.Address)
	port, _ = strconv.Atoi(portText)
	return host, port
}

func (r *Router) endpoint(node *Node) string {
	switch r.policy.Endpoint {
	case ByHostname:
		return cmp.Or(node.Hostname, "?")
	case ByNothing:
		return ""
	default:
		host, _ := node.split()
		return host
	}
}

// Introduce gives the node the profile that it shows while it is in no map.
func (r *Router) Introduce(profile Profile) {
	if r.own == nil {
		r.self.Profile = profile
	}
}

// seen returns the shards that the node knows. Outside the map it is alone in one without an id.
func (r *Router) seen() []Shard {
	if r.own == nil {
		return []Shard{{Nodes: []Node{r.self}, Primary: r.self.ID}}
	}
	return r.shards
}

// Nodes yields the nodes that this one knows, itself included, each with its shard.
func (r *Router) Nodes() iter.Seq2[*Node, *Shard] {
	return func(yield func(*Node, *Shard) bool) {
		shards := r.seen()
		for i := range shards {
			for j := range shards[i].Nodes {
				if !yield(&shards[i].Nodes[j], &shards[i]) {
					return
				}
			}
		}
	}
}

// health trusts a node that answers over what the sentinels last said of it.
func (r *Router) health(node *Node) Health {
	if node.ID == r.self.ID && (r.Leads() || node.Health == Failed) {
		return Online
	}
	return cmp.Or(node.Health, Loading)
}

// Line returns a node's line in CLUSTER NODES. There is no bus, so its port and the ping times are zero.
func (r *Router) Line(node *Node, shard *Shard) string {
	host, port := node.split()
	primary, flags, follows, link := r.Primary(shard), "master", "-", "connected"
	if primary != node {
		if flags = "slave"; primary != nil {
			follows = primary.ID
		}
	}
	if node.ID == r.self.ID {
		flags = "myself," + flags
	}
	if r.health(node) == Failed {
		flags, link = flags+",fail", "disconnected"
	}
	address := strings.TrimSuffix(fmt.Sprintf("%s:%d@0,%s", host, port, node.Hostname), ",")
	line := fmt.Appendf(nil, "%s %s %s %s 0 0 %d %s", node.ID, address, flags, follows, shard.ChangedIn, link)
	if primary == node {
		for _, each := range shard.Slots {
			line = fmt.Appendf(line, " %v", each)
		}
	}
	if primary == node && node.ID == r.self.ID {
		line = r.appendMoves(line, shard)
	}
	return string(line)
}

func (r *Router) appendMoves(line []byte, own *Shard) []byte {
	partner := func(shardID string) string {
		shard := r.latest.Shard(shardID)
		return cmp.Or(shard.Primary, shard.Nodes[0].ID)
	}
	for _, move := range r.latest.Moves {
		switch {
		case move.Migrating && move.Source == own.ID:
			line = fmt.Appendf(line, " [%d->-%s]", move.Slot, partner(move.Target))
		case move.Importing && move.Target == own.ID:
			line = fmt.Appendf(line, " [%d-<-%s]", move.Slot, partner(move.Source))
		}
	}
	return line
}

// Info returns the text of CLUSTER INFO.
func (r *Router) Info() string {
	var assigned, failed, size, nodes int
	var ownEpoch uint64
	for _, shard := range r.seen() {
		count := shard.Slots.Len()
		assigned, size, nodes = assigned+count, size+min(count, 1), nodes+len(shard.Nodes)
		if shard.Down {
			failed += count
		}
	}
	state := "fail"
	if r.up {
		state = "ok"
	}
	if r.own != nil {
		ownEpoch = r.own.ChangedIn
	}
	return fmt.Sprintf("cluster_state:%s\r\ncluster_slots_assigned:%d\r\ncluster_slots_ok:%d\r\ncluster_slots_pfail:0\r\n"+
		"cluster_slots_fail:%d\r\ncluster_known_nodes:%d\r\ncluster_size:%d\r\ncluster_current_epoch:%d\r\ncluster_my_epoch:%d\r\n",
		state, assigned, assigned-failed, failed, nodes, size, r.latest.Version, ownEpoch)
}

// WriteSlots writes the reply to CLUSTER SLOTS: each range with its primary, then the replicas that can serve.
func (r *Router) WriteSlots(out *resp.Writer) {
	var all Ranges
	for i := range r.shards {
		if r.Primary(&r.shards[i]) != nil {
			all = append(all, r.shards[i].Slots...)
		}
	}
	slices.SortFunc(all, func(a, b Range) int { return cmp.Compare(a[0], b[0]) })
	out.Array(len(all))
	for _, each := range all {
		shard := r.owners[each[0]]
		nodes := []*Node{r.Primary(shard)}
		for i := range shard.Nodes {
			if node := &shard.Nodes[i]; node != nodes[0] && r.health(node) == Online {
				nodes = append(nodes, node)
			}
		}
		out.Array(2 + len(nodes))
		out.Count(int(each[0]))
		out.Count(int(each[1]))
		for _, node := range nodes {
			r.writeEndpoint(out, node)
		}
	}
}

func (r *Router) writeEndpoint(out *resp.Writer, node *Node) {
	host, port := node.split()
	out.Array(4)
	if r.policy.Endpoint == ByNothing {
		out.Null()
	} else {
		out.BulkString(r.endpoint(node))
	}
	out.Count(port)
	out.BulkString(node.ID)
	var others []string
	if r.policy.Endpoint != ByIP {
		others = append(others, "ip", host)
	}
	if r.policy.Endpoint != ByHostname && node.Hostname != "" {
		others = append(others, "hostname", node.Hostname)
	}
	out.Map(len(others) / 2)
	writeTexts(out, others...)
}

func writeTexts(out *resp.Writer, texts ...string) {
	for _, text := range texts {
		out.BulkString(text)
	}
}

// WriteShards writes the reply to CLUSTER SHARDS. A node knows only its own offset; portField is port or tls-port.
func (r *Router) WriteShards(out *resp.Writer, portField string, offset int64) {
	shards := r.seen()
	out.Array(len(shards))
	for i := range shards {
		shard := &shards[i]
		out.Map(2)
		out.BulkString("slots")
		out.Array(2 * len(shard.Slots))
		for _, each := range shard.Slots {
			out.Count(int(each[0]))
			out.Count(int(each[1]))
		}
		out.BulkString("nodes")
		out.Array(len(shard.Nodes))
		for j := range shard.Nodes {
			node, role, known := &shard.Nodes[j], "replica", int64(0)
			if node == r.Primary(shard) {
				role = "master"
			}
			if node.ID == r.self.ID {
				known = offset
			}
			host, port := node.split()
			out.Map(7 + min(len(node.Hostname), 1))
			writeTexts(out, "id", node.ID, portField)
			out.Count(port)
			writeTexts(out, "ip", host, "endpoint", r.endpoint(node))
			if node.Hostname != "" {
				writeTexts(out, "hostname", node.Hostname)
			}
			writeTexts(out, "role", role, "replication-offset")
			out.Int(known)
			writeTexts(out, "health", string(r.health(node)))
		}
	}
}
