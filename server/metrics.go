package server

import (
	"slices"
	"strconv"
	"sync"
	"time"

	"baton/internal/diagnostics"
	"baton/internal/group"
	"baton/internal/web"
	"baton/replication"
)

// timings are the figures that only /metrics shows.
type timings struct {
	waits      diagnostics.Durations
	shortWaits int64

	// The log's goroutine adds to fsyncs, and should not queue for the server's lock to do so.
	fsyncMutex sync.Mutex
	fsyncs     diagnostics.Durations
}

func (t *timings) noteFsync(spent time.Duration) {
	t.fsyncMutex.Lock()
	defer t.fsyncMutex.Unlock()
	t.fsyncs.Add(spent)
}

func (t *timings) fsyncSpread() diagnostics.Spread {
	t.fsyncMutex.Lock()
	defer t.fsyncMutex.Unlock()
	return t.fsyncs.Spread()
}

func (s *Server) noteWait(wait ackWait) {
	s.stats.timings.waits.Add(s.clock.uptime - wait.startedAt)
	if !s.isSatisfied(wait) {
		s.stats.timings.shortWaits++
	}
}

// measure only copies figures, since it holds the lock.
func (s *Server) measure(samples *web.Samples) {
	samples.Flag("ready", "Whether /readyz answers 200.", s.unready() == "", nil)
	s.measureCommands(samples)
	s.measureData(samples)
	s.measureReplication(samples)
	s.measurePersistence(samples)
}

func (s *Server) measureCommands(samples *web.Samples) {
	t := &s.stats
	for command := range t.commands.Commands() {
		labels := web.Labels{"command": command.Name}
		samples.Counter("commands_total", "Commands that ran.", float64(command.Calls.Count), labels)
		samples.Counter("commands_failed_total", "Commands that ran and answered with an error.", float64(command.Failed), labels)
		samples.Counter("commands_rejected_total", "Commands that were refused before they ran.", float64(command.Rejected), labels)
		samples.Histogram("command_duration_seconds", "How long commands ran, without the time they were blocked.", command.Calls, labels)
	}
	samples.Histogram("wait_duration_seconds", "How long WAIT and WAITAOF took to answer.", t.timings.waits.Spread(), nil)
	samples.Counter("wait_timeouts_total", "WAIT and WAITAOF that answered with less than was asked for.", float64(t.timings.shortWaits), nil)
	samples.Gauge("clients", "Open connections, other than replicas'.", float64(len(s.clients.byID)-len(s.clients.replicas)), nil)
	samples.Counter("connections_total", "Connections that were accepted.", float64(t.connections), nil)
	samples.Counter("connections_rejected_total", "Connections that were turned away.", float64(t.rejectedConnections), nil)
}

func (s *Server) measureData(samples *web.Samples) {
	t := &s.stats
	samples.Gauge("memory_used_bytes", "The memory that counts against maxmemory.", float64(s.usedMemory()), nil)
	samples.Gauge("memory_max_bytes", "The maxmemory setting; 0 for no limit.", float64(s.settings.MaxMemoryBytes), nil)
	for _, db := range s.keys.Databases() {
		if db.Len() > 0 || db.Index() == 0 {
			samples.Gauge("keys", "Keys in the database.", float64(db.Len()), web.Labels{"db": strconv.Itoa(db.Index())})
		}
	}
	samples.Counter("keys_expired_total", "Keys deleted because their time was up.", float64(t.expiredKeys), nil)
	samples.Counter("keys_evicted_total", "Keys deleted because of maxmemory.", float64(t.evictedKeys), nil)
	samples.Counter("keyspace_hits_total", "Reads that found their key.", float64(t.lookups.Hits), nil)
	samples.Counter("keyspace_misses_total", "Reads that did not find their key.", float64(t.lookups.Misses), nil)
}

func (s *Server) measureReplication(samples *web.Samples) {
	for _, role := range []group.Role{group.Primary, group.Replica, group.Fenced} {
		samples.Flag("role", "Whether the node has this role.", s.role.kind == role, web.Labels{"role": string(role)})
	}
	position, counts := s.stream.Position(), s.source.Counts
	samples.Gauge("replication_epoch", "The epoch of the node's data.", float64(position.Epoch), nil)
	samples.Gauge("replication_offset_bytes", "The node's offset in the replication stream.", float64(position.Offset), nil)
	if s.role.kind != group.Primary {
		samples.Flag("replication_link_up", "Whether the link to the primary carries the stream.", s.linkState() == replication.Connected, nil)
	}
	replicas := s.source.Replicas()
	for i, replica := range replicas {
		// A replica that has come back on a new link may still have its old one.
		if slices.ContainsFunc(replicas[i+1:], func(later *replication.Replica) bool { return later.Address == replica.Address }) {
			continue
		}
		labels := web.Labels{"replica": replica.Address}
		applied, _ := replica.Acknowledged()
		samples.Gauge("replica_lag_bytes", "How much of the stream the replica has not acknowledged.", float64(position.Offset-max(applied, 0)), labels)
		samples.Gauge("replica_silence_seconds", "The time since the replica was last heard.", s.clock.synced.Sub(replica.HeardAt()).Seconds(), labels)
	}
	for kind, count := range map[string]int64{"full": counts.Full, "partial": counts.PartialAccepted} {
		samples.Counter("resyncs_total", "Resyncs that this node has served.", float64(count), web.Labels{"kind": kind})
	}
}

func (s *Server) measurePersistence(samples *web.Samples) {
	samples.Histogram("aof_fsync_duration_seconds", "How long fsyncs of the append-only file took.", s.stats.timings.fsyncSpread(), nil)
	if s.journal.log != nil {
		samples.Gauge("aof_size_bytes", "The size of the append-only files.", float64(s.journal.status.SizeBytes), nil)
	}
	samples.Gauge("rdb_last_save_timestamp_seconds", "When the last snapshot was saved, or the server started.", float64(s.saves.succeededAt.Unix()), nil)
	samples.Flag("disk_failing", "Whether the node refuses writes because it cannot store them.", s.diskRefusal() != nil, nil)
}
