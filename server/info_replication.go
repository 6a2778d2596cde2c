package server

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"baton/internal/group"
	"baton/replication"
)

func (s *Server) backlogBytes() int64 { return s.stream.Offset() - s.stream.Backlog() }

func (s *Server) secondsSince(moment time.Time) int64 {
	if moment.IsZero() {
		return -1
	}
	return int64(s.clock.synced.Sub(moment).Seconds())
}

func (s *Server) reportReplication(r *report) {
	r.field("role", either(s.role.kind == group.Primary, "master", "slave"))
	if s.role.kind != group.Primary {
		s.reportLink(r)
	}
	r.count("connected_slaves", len(s.source.Replicas()))
	if s.settings.MinReplicasToWrite > 0 && s.settings.MinReplicasMaxLag > 0 {
		r.count("min_slaves_good_slaves", s.goodReplicas())
	}
	for i, replica := range s.source.Replicas() {
		address := parseAddress(replica.Address)
		applied, _ := replica.Acknowledged()
		r.field("slave"+strconv.Itoa(i), fmt.Sprintf("ip=%s,port=%d,state=%s,offset=%d,lag=%d",
			address.Host, address.Port, replica.State(), max(applied, 0), s.secondsSince(replica.HeardAt())))
	}
	position, previousEnd, firstByte := s.stream.Position(), int64(-1), int64(0)
	if position.PreviousID != "" {
		previousEnd = position.PreviousEnd + 1
	}
	if s.stream.Recording() {
		firstByte = s.stream.Backlog() + 1
	}
	r.field("master_failover_state", s.failoverState())
	r.field("master_replid", position.ID)
	r.field("master_replid2", cmp.Or(position.PreviousID, strings.Repeat("0", len(position.ID))))
	r.number("master_repl_offset", position.Offset)
	r.number("second_repl_offset", previousEnd)
	r.flag("repl_backlog_active", s.stream.Recording())
	r.number("repl_backlog_size", s.settings.ReplBacklogSizeBytes)
	r.number("repl_backlog_first_byte_offset", firstByte)
	r.number("repl_backlog_histlen", s.backlogBytes())
	if node := s.membership.node; node.Managed() {
		r.field("baton_group", node.State.Record.Name)
		r.field("baton_node_id", node.State.NodeID)
		r.field("baton_promised_epoch", strconv.FormatUint(node.State.Promised(), 10))
		r.field("baton_data_epoch", strconv.FormatUint(position.Epoch, 10))
		r.count("baton_members", node.State.Record.Staying())
		r.flag("baton_intact", node.Intact)
		r.flag("baton_fenced", s.role.kind == group.Fenced)
	}
}

func (s *Server) reportLink(r *report) {
	var heardAt, downSince time.Time
	if s.role.link != nil {
		heardAt, downSince = s.role.link.Times()
	}
	up := s.linkState() == replication.Connected
	if !up {
		heardAt = time.Time{}
	}
	r.field("master_host", s.role.primary.Host)
	r.count("master_port", s.role.primary.Port)
	r.field("master_link_status", either(up, "up", "down"))
	r.number("master_last_io_seconds_ago", s.secondsSince(heardAt))
	r.flag("master_sync_in_progress", s.linkState() == replication.Syncing)
	r.number("slave_read_repl_offset", s.stream.Offset())
	r.number("slave_repl_offset", s.stream.Offset())
	if !up {
		r.number("master_link_down_since_seconds", s.secondsSince(downSince))
	}
	r.count("slave_priority", s.settings.ReplicaPriority)
	r.flag("slave_read_only", s.settings.ReplicaReadOnly)
	r.flag("replica_announced", true)
}
