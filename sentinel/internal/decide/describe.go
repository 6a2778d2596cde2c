package decide

import (
	"cmp"
	"slices"

	"baton/internal/group"
	"baton/internal/status"
)

// Describe returns the group as an operator sees it. It changes nothing.
func (w *Watch) Describe(sentinels []status.Sentinel) status.Group {
	record := w.entry.Record
	described := status.Group{
		Name: record.Name, Epoch: record.Epoch, Quorum: record.Settings.Quorum, SafeReplicas: record.Settings.SafeReplicas,
		Protected: w.Protected(), Nodes: w.describeNodes(), History: w.entry.History,
	}
	if w.leading() != nil {
		described.Primary = record.Primary.Address
	}
	state, predicate := w.judge(described.Nodes, sentinels)
	described.State, described.Verdict = state, record.Name+" "+predicate+"."
	return described
}

// describeNodes leaves out silent addresses at which no member is expected.
func (w *Watch) describeNodes() []status.Node {
	nodes, awaited := []status.Node{}, w.Awaited()
	var furthest group.Position
	for _, sight := range w.sights {
		if !w.hasMemberAt(sight.Address) && sight != w.primary() && !w.Answering(sight) {
			continue
		}
		node := w.describeNode(sight)
		node.Awaited = slices.Contains(awaited, sight.Address)
		if node.Compare(furthest) > 0 {
			furthest = node.Position
		}
		nodes = append(nodes, node)
	}
	for i, node := range nodes {
		if node.Role != status.Unknown && (node.Role != group.Primary || !node.Answering) {
			nodes[i].LagBytes = max(0, furthest.Offset-max(node.Offset, w.acknowledgedFrom(node.Address)))
		}
	}
	slices.SortFunc(nodes, func(a, b status.Node) int { return cmp.Compare(a.Address, b.Address) })
	return nodes
}

func (w *Watch) describeNode(sight *Sight) status.Node {
	node := status.Node{
		Address: sight.Address, Role: status.Unknown, Member: w.hasMemberAt(sight.Address), Answering: w.Answering(sight),
		SilentMilliseconds: (w.now - sight.HeardAt).Milliseconds(), Problem: w.problemAt(sight),
	}
	if report := sight.Report; report != nil && (sight.Stock || w.Concerns(sight)) {
		node.Role, node.Position, node.Intact = report.Role, report.Position, report.Intact
		node.InSync = node.Answering && report.InSync
		if node.Answering {
			_, node.Member = w.entry.Record.Member(report.NodeID)
		}
	}
	return node
}

// acknowledgedFrom may be newer than a replica's own report, since the nodes are not asked at one moment.
func (w *Watch) acknowledgedFrom(address string) int64 {
	if primary, sight := w.leading(), w.At(address); primary != nil {
		for _, replica := range primary.Replicas {
			if replica.Node == sight.Report.NodeID {
				return replica.Acknowledged
			}
		}
	}
	return 0
}

func (w *Watch) problemAt(sight *Sight) string {
	switch report := sight.Report; {
	case !w.Answering(sight):
		return orSilent(sight.Problem)
	case sight.Stock:
		return ""
	case !w.Concerns(sight):
		return "a node of another group has this address"
	case report.DiskFailure != "":
		return "it cannot write to its disk: " + report.DiskFailure
	case report.Isolated:
		return "it is cut off from its replicas and the leader, and refuses writes"
	case report.Role == group.Replica && report.Linked && !report.InSync:
		return "it is receiving a snapshot"
	case report.Role == group.Replica && !report.InSync:
		return "its link to the primary is down"
	case !report.Intact && w.hasMemberAt(sight.Address):
		return "it has not caught up since it restarted"
	}
	return ""
}
