package sentinel

import (
	"baton/internal/status"
	"baton/internal/web"
	"baton/sentinel/internal/page"
)

// serveHTTP opens http-address, if that is set.
func (s *Sentinel) serveHTTP() (err error) {
	if s.site, err = web.Listen(s.settings.HTTPAddress, s.log); err != nil {
		return err
	}
	s.workers.Go(func() {
		s.site.Serve(s.ctx, web.Subject{
			Unready: s.unready, Pages: page.Handler(s.monitor.report),
			Measure: func(samples *web.Samples) { measure(samples, s.monitor.report()) },
		})
	})
	return nil
}

// unready is about this sentinel, and not its groups: it may be the one to tell clients that a group waits.
func (s *Sentinel) unready() string {
	switch ledger := s.monitor.ledger; {
	case ledger.Cluster() == "":
		return "this sentinel has joined no others yet"
	case ledger.Leader() == "":
		return "the sentinels have no leader"
	}
	return ""
}

func measure(samples *web.Samples, report status.Report) {
	for _, sentinel := range report.Sentinels {
		labels := web.Labels{"sentinel": sentinel.Address, "id": sentinel.ID}
		samples.Flag("sentinel_up", "Whether the sentinel answers this one.", sentinel.Answering, labels)
		samples.Flag("sentinel_leader", "Whether the sentinel is the Raft leader.", sentinel.Leader, labels)
	}
	for _, group := range report.Groups {
		measureGroup(samples, group)
		for _, node := range group.Nodes {
			measureNode(samples, group, node)
		}
	}
	if report.Sharding != nil {
		measureSharding(samples, report.Sharding)
	}
}

func measureSharding(samples *web.Samples, sharding *status.Sharding) {
	samples.Gauge("slots_unassigned", "Slots that no shard has.", float64(sharding.Unassigned), nil)
	samples.Gauge("slots_moving", "Slots that are on their way between shards.", float64(len(sharding.Moves)), nil)
	samples.Gauge("slot_map_version", "The version of the slot map.", float64(sharding.Version), nil)
	for _, shard := range sharding.Shards {
		samples.Gauge("shard_slots", "The slots that the shard has.", float64(shard.Slots), web.Labels{"group": shard.Group})
	}
}

func measureGroup(samples *web.Samples, group status.Group) {
	labels, history := web.Labels{"group": group.Name}, group.History
	for _, state := range status.States() {
		samples.Flag("group_state", "Whether the group is in this state.", group.State == state, web.Labels{"group": group.Name, "state": string(state)})
	}
	samples.Flag("group_can_fail_over", "Whether the group has a primary, and could replace it now.", group.State.CanFailOver(), labels)
	samples.Flag("group_protected", "Whether the group has the members to confirm a write.", group.Protected, labels)
	samples.Gauge("group_epoch", "The group's epoch.", float64(group.Epoch), labels)
	samples.Counter("group_failovers_total", "Failovers and switchovers that have ended.", float64(history.Count), labels)
	samples.Counter("group_failover_seconds_total", "Their lengths, added up.", float64(history.TotalMilliseconds)/1000, labels)
	for _, last := range history.Recent {
		if last.Ended() {
			samples.Gauge("group_last_failover_seconds", "The length of the last failover.", last.Length().Seconds(), labels)
			samples.Flag("group_last_failover_unsafe", "Whether the last failover may have lost confirmed writes.", last.Warning != "", labels)
			break
		}
	}
}

func measureNode(samples *web.Samples, group status.Group, node status.Node) {
	labels := web.Labels{"group": group.Name, "node": node.Address}
	samples.Flag("node_up", "Whether the node answers this sentinel.", node.Answering, labels)
	samples.Flag("node_primary", "Whether the node is the group's primary.", node.Address == group.Primary, labels)
	samples.Flag("node_awaited", "Whether the group has no primary for lack of this member.", node.Awaited, labels)
	if node.Role != status.Unknown {
		samples.Flag("node_intact", "Whether the node surely holds all that it acknowledged.", node.Intact, labels)
		samples.Gauge("node_lag_bytes", "How far the node is behind the one that is furthest.", float64(node.LagBytes), labels)
	}
}
