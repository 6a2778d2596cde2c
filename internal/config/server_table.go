package config

import (
	"math"
	"slices"
	"time"
)

// table lists every directive of Redis 7.2, and Baton's own.
//
// To give a row an effect, add a field to Server, bind the row to it and change the row's status.
func (s *Server) table() table {
	return slices.Concat(
		s.Process.table("6379"), s.ClientLimits.table("512mb", "1gb", "0"), s.clientRows(), s.replicationRows(), s.persistenceRows(), s.memoryRows(),
		s.encodingRows(), s.observationRows(), securityRows(), s.Cluster.table(), systemRows(),
	).storedIn(&s.stored)
}

// These values check a setting that has no field.

func anyBoolean() value                  { return boolean(new(bool)) }
func anyText() value                     { return text(new(string)) }
func anyInteger(least, most int64) value { return integer(new(int), least, most) }
func anyMemory(least int64) value        { return memory(new(int64), least, maxInt64) }
func anyOf(choices ...string) value      { return enum(new(string), choices...) }
func anyWords() value                    { return wordList(new([]string), func([]string) error { return nil }) }

func permission(field *Permission) value {
	return enum(field, PermitNobody, PermitEveryone, PermitLocal)
}

func (s *Server) clientRows() table {
	return table{
		{"databases", "16", integer(&s.Databases, 1, maxInt32), effective | immutable},
		{"enable-debug-command", "no", permission(&s.EnableDebugCommand), effective | immutable},
		{"enable-protected-configs", "no", permission(&s.EnableProtectedConfigs), effective | immutable},
		{"busy-reply-threshold|lua-time-limit", "5000", duration(&s.BusyReplyThreshold, time.Millisecond, 0, maxInt64), effective},
		{"tracking-table-max-keys", "1000000", integer(&s.TrackingTableMaxKeys, 0, maxInt64), effective},
		{"shutdown-timeout", "10", duration(&s.ShutdownTimeout, time.Second, 0, maxInt32), effective},
		{"shutdown-on-sigint", "default", anyWords(), unsupported},
		{"shutdown-on-sigterm", "default", anyWords(), unsupported},
		{"tcp-backlog", "511", anyInteger(0, maxInt32), noEffect | immutable},
		{"socket-mark-id", "0", anyInteger(0, math.MaxUint32), unsupported | immutable},
		{"locale-collate", "", anyText(), noEffect},
		{"lua-replicate-commands", "yes", anyBoolean(), noEffect | fileOnly},
	}
}

func (s *Server) replicationRows() table {
	return table{
		{"group", "", optionalText(&s.Group, checkGroupName), effective | immutable},
		{"replicaof|slaveof", "", primaryAddress(&s.ReplicaOf), effective | immutable},
		{"masteruser", "", text(&s.MasterUser), effective | secret},
		{"masterauth", "", text(&s.MasterAuth), effective | secret},
		{"replica-priority|slave-priority", "100", integer(&s.ReplicaPriority, 0, maxInt32), effective},
		{"replica-read-only|slave-read-only", "yes", boolean(&s.ReplicaReadOnly), effective},
		{"replica-serve-stale-data|slave-serve-stale-data", "yes", boolean(&s.ReplicaServeStaleData), effective},
		{"replica-announced", "yes", anyBoolean(), noEffect},
		{"replica-announce-ip|slave-announce-ip", "", optionalText(&s.ReplicaAnnounceIP, checkHost), effective},
		{"replica-announce-port|slave-announce-port", "0", integer(&s.ReplicaAnnouncePort, 0, maxPort), effective},
		{"repl-backlog-size", "1mb", backlogSize(&s.ReplBacklogSizeBytes), effective},
		{"repl-timeout", "60", duration(&s.ReplTimeout, time.Second, 1, maxInt32), effective},
		{"repl-ping-replica-period|repl-ping-slave-period", "10", duration(&s.ReplPingReplicaPeriod, time.Second, 1, maxInt32), effective},
		{"repl-diskless-sync-delay", "0", duration(&s.ReplDisklessSyncDelay, time.Second, 0, maxInt32), effective},
		{"min-replicas-to-write|min-slaves-to-write", "0", integer(&s.MinReplicasToWrite, 0, maxInt32), effective},
		{"min-replicas-max-lag|min-slaves-max-lag", "10", duration(&s.MinReplicasMaxLag, time.Second, 0, maxInt32), effective},
		{"repl-backlog-ttl", "3600", anyInteger(0, maxInt64), noEffect},
		{"repl-disable-tcp-nodelay", "no", anyBoolean(), noEffect},
		{"repl-diskless-sync", "yes", anyBoolean(), noEffect},
		{"repl-diskless-sync-max-replicas", "0", anyInteger(0, maxInt32), noEffect},
		{"repl-diskless-load", "disabled", anyOf("disabled", "on-empty-db", "swapdb"), noEffect},
		{"replica-ignore-disk-write-errors", "no", anyBoolean(), noEffect},
		{"replica-lazy-flush|slave-lazy-flush", "no", anyBoolean(), noEffect},
		{"propagation-error-behavior", "ignore", anyOf("ignore", "panic", "panic-on-replicas"), noEffect},
	}
}

func (s *Server) persistenceRows() table {
	return table{
		{"save", "3600 1 300 100 60 10000", saveRules(&s.Save), effective},
		{"dbfilename", "dump.rdb", baseName(&s.DBFilename, "dbfilename", "filename"), effective | protected},
		{"rdbcompression", "yes", boolean(&s.RDBCompression), effective},
		{"rdbchecksum", "yes", boolean(&s.RDBChecksum), effective | immutable},
		{"stop-writes-on-bgsave-error", "yes", boolean(&s.StopWritesOnBgsaveError), effective},
		{"appendonly", "no", boolean(&s.AppendOnly), effective},
		{"appendfsync", "everysec", enum(&s.AppendFsync, FsyncEverySecond, FsyncAlways, FsyncNever), effective},
		{"appendfilename", "appendonly.aof", baseName(&s.AppendFilename, "appendfilename", "filename"), effective | immutable},
		{"appenddirname", "appendonlydir", baseName(&s.AppendDirname, "appenddirname", "dirname"), effective | immutable},
		{"auto-aof-rewrite-percentage", "100", integer(&s.AutoAOFRewritePercentage, 0, maxInt32), effective},
		{"auto-aof-rewrite-min-size", "64mb", memory(&s.AutoAOFRewriteMinSizeBytes, 0, maxInt64), effective},
		{"aof-load-truncated", "yes", boolean(&s.AOFLoadTruncated), effective},
		{"aof-use-rdb-preamble", "yes", anyBoolean(), noEffect},
		{"aof-timestamp-enabled", "no", anyBoolean(), noEffect},
		{"aof-rewrite-incremental-fsync", "yes", anyBoolean(), noEffect},
		{"aof-disable-auto-gc", "no", anyBoolean(), noEffect | hidden},
		{"no-appendfsync-on-rewrite", "no", anyBoolean(), noEffect},
		{"rdb-del-sync-files", "no", anyBoolean(), noEffect},
		{"rdb-save-incremental-fsync", "yes", anyBoolean(), noEffect},
		{"sanitize-dump-payload", "no", anyOf("no", "yes", "clients"), noEffect},
		{"rdb-key-save-delay", "0", anyInteger(math.MinInt32, maxInt32), noEffect | hidden},
		{"key-load-delay", "0", anyInteger(math.MinInt32, maxInt32), noEffect | hidden},
		{"loading-process-events-interval-bytes", "2097152", anyMemory(1024), noEffect | hidden},
	}
}

func (s *Server) memoryRows() table {
	return table{
		{"maxmemory", "0", memory(&s.MaxMemoryBytes, 0, maxInt64), effective},
		{"maxmemory-policy", "noeviction", enum(&s.MaxMemoryPolicy, VolatileLRU, VolatileLFU, VolatileRandom, VolatileTTL,
			AllKeysLRU, AllKeysLFU, AllKeysRandom, NoEviction), effective},
		{"maxmemory-samples", "5", integer(&s.MaxMemorySamples, 1, maxInt32), effective},
		{"maxmemory-eviction-tenacity", "10", integer(&s.MaxMemoryEvictionTenacity, 0, 100), effective},
		{"maxmemory-clients", "0", memoryShare(&s.MaxMemoryClients), effective},
		{"replica-ignore-maxmemory|slave-ignore-maxmemory", "yes", boolean(&s.ReplicaIgnoreMaxMemory), effective},
		{"lfu-log-factor", "10", integer(&s.LFULogFactor, 0, maxInt32), effective},
		{"lfu-decay-time", "1", duration(&s.LFUDecayTime, time.Minute, 0, maxInt32), effective},
		{"active-expire-effort", "1", anyInteger(1, 10), noEffect},
		{"activerehashing", "yes", anyBoolean(), noEffect},
		{"activedefrag", "no", anyBoolean(), noEffect},
		{"active-defrag-cycle-min", "1", anyInteger(1, 99), noEffect},
		{"active-defrag-cycle-max", "25", anyInteger(1, 99), noEffect},
		{"active-defrag-ignore-bytes", "104857600", anyMemory(1), noEffect},
		{"active-defrag-max-scan-fields", "1000", anyInteger(1, maxInt64), noEffect},
		{"active-defrag-threshold-lower", "10", anyInteger(0, 1000), noEffect},
		{"active-defrag-threshold-upper", "100", anyInteger(0, 1000), noEffect},
		{"lazyfree-lazy-eviction", "no", anyBoolean(), noEffect},
		{"lazyfree-lazy-expire", "no", anyBoolean(), noEffect},
		{"lazyfree-lazy-server-del", "no", anyBoolean(), noEffect},
		{"lazyfree-lazy-user-del", "no", anyBoolean(), noEffect},
		{"lazyfree-lazy-user-flush", "no", anyBoolean(), noEffect},
		{"jemalloc-bg-thread", "yes", anyBoolean(), noEffect},
	}
}

func (s *Server) encodingRows() table {
	return table{
		{"list-max-listpack-size|list-max-ziplist-size", "-2", integer(&s.ListMaxListpackSize, math.MinInt32, maxInt32), effective},
		{"set-max-intset-entries", "512", integer(&s.SetMaxIntsetEntries, 0, maxInt64), effective},
		{"set-max-listpack-entries", "128", integer(&s.SetMaxListpackEntries, 0, maxInt64), effective},
		{"set-max-listpack-value", "64", integer(&s.SetMaxListpackValueBytes, 0, maxInt64), effective},
		{"hash-max-listpack-entries|hash-max-ziplist-entries", "512", integer(&s.HashMaxListpackEntries, 0, maxInt64), effective},
		{"hash-max-listpack-value|hash-max-ziplist-value", "64", memory(&s.HashMaxListpackValueBytes, 0, math.MaxInt), effective},
		{"zset-max-listpack-entries|zset-max-ziplist-entries", "128", integer(&s.ZSetMaxListpackEntries, 0, maxInt64), effective},
		{"zset-max-listpack-value|zset-max-ziplist-value", "64", memory(&s.ZSetMaxListpackValueBytes, 0, math.MaxInt), effective},
		{"stream-node-max-entries", "100", integer(&s.StreamNodeMaxEntries, 0, maxInt64), effective},
		{"stream-node-max-bytes", "4096", memory(&s.StreamNodeMaxBytes, 0, math.MaxInt), effective},
		{"hll-sparse-max-bytes", "3000", memory(&s.HLLSparseMaxBytes, 0, math.MaxInt), effective},
		{"list-compress-depth", "0", anyInteger(0, maxInt32), noEffect},
		{"list-max-ziplist-entries", "", anyText(), noEffect | fileOnly},
		{"list-max-ziplist-value", "", anyText(), noEffect | fileOnly},
	}
}

func (s *Server) observationRows() table {
	return table{
		{"notify-keyspace-events", "", eventClasses(&s.NotifyKeyspaceEvents), effective},
		{"slowlog-log-slower-than", "10000", duration(&s.SlowlogLogSlowerThan, time.Microsecond, -1, maxInt64), effective},
		{"slowlog-max-len", "128", integer(&s.SlowlogMaxLen, 0, maxInt64), effective},
		{"latency-monitor-threshold", "0", duration(&s.LatencyMonitorThreshold, time.Millisecond, 0, maxInt64), effective},
		{"latency-tracking", "yes", boolean(&s.LatencyTracking), effective},
		{"latency-tracking-info-percentiles", "50 99 99.9", wordList(&s.LatencyPercentiles, checkPercentiles), effective},
		{"syslog-enabled", "no", anyBoolean(), unsupported | immutable},
		{"syslog-ident", "redis", anyText(), noEffect | immutable},
		{"syslog-facility", "local0", anyOf("user", "local0", "local1", "local2", "local3", "local4", "local5", "local6", "local7"),
			noEffect | immutable},
		{"always-show-logo", "no", anyBoolean(), noEffect | immutable},
		{"crash-log-enabled", "yes", anyBoolean(), noEffect},
		{"crash-memcheck-enabled", "yes", anyBoolean(), noEffect},
		{"use-exit-on-panic", "no", anyBoolean(), noEffect | hidden},
		{"watchdog-period", "0", anyInteger(0, maxInt32), noEffect | hidden},
		{"ignore-warnings", "", anyText(), noEffect},
	}
}

func securityRows() table {
	return table{
		{"rename-command", "", anyWords(), unsupported | secret | fileOnly | piecewise},
		{"loadmodule", "", anyWords(), unsupported | secret | fileOnly | piecewise},
		{"enable-module-command", "no", permission(new(Permission)), noEffect | immutable},
	}
}

func systemRows() table {
	return table{
		{"set-proc-title", "yes", anyBoolean(), noEffect | immutable},
		{"proc-title-template", "{title} {listen-addr} {server-mode}", anyText(), noEffect},
		{"hz", "10", anyInteger(0, maxInt32), noEffect},
		{"dynamic-hz", "yes", anyBoolean(), noEffect},
		{"io-threads", "1", anyInteger(1, 128), noEffect | immutable},
		{"io-threads-do-reads", "no", anyBoolean(), noEffect | immutable},
		{"disable-thp", "yes", anyBoolean(), noEffect | immutable},
		{"oom-score-adj", "no", anyOf("no", "yes", "relative", "absolute"), noEffect},
		{"oom-score-adj-values", "0 200 800", wordList(new([]string), checkOOMScores), noEffect},
		{"server_cpulist", "", anyText(), noEffect | immutable},
		{"bio_cpulist", "", anyText(), noEffect | immutable},
		{"aof_rewrite_cpulist", "", anyText(), noEffect | immutable},
		{"bgsave_cpulist", "", anyText(), noEffect | immutable},
	}
}
