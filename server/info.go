package server

import (
	"fmt"
	"os"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"time"

	"baton/internal/acl"
	"baton/internal/keyspace"
	"baton/internal/version"
)

// averageTTLSamples is how many keys INFO looks at for a database's avg_ttl.
const averageTTLSamples = 32

// report is the text of INFO.
type report struct{ text []byte }

func (r *report) field(name, value string) {
	r.text = append(r.text, name+":"+strings.NewReplacer("\r", " ", "\n", " ").Replace(value)+"\r\n"...)
}

func (r *report) number(name string, value int64) { r.field(name, strconv.FormatInt(value, 10)) }
func (r *report) count(name string, value int)    { r.field(name, strconv.Itoa(value)) }
func (r *report) flag(name string, value bool)    { r.field(name, flagText(value)) }

func (r *report) decimal(name string, value float64) {
	r.field(name, strconv.FormatFloat(value, 'f', 2, 64))
}

// bytes adds the figure twice: exactly, and for people.
func (r *report) bytes(name string, value int64) {
	r.number(name, value)
	scaled, unit := float64(value), 0
	for ; scaled >= 1024 && unit < len("KMGTP"); unit++ {
		scaled /= 1024
	}
	if unit == 0 {
		r.field(name+"_human", fmt.Sprintf("%dB", value))
	} else {
		r.field(name+"_human", fmt.Sprintf("%.2f%c", scaled, "KMGTP"[unit-1]))
	}
}

func flagText(value bool) string { return either(value, "1", "0") }

func either(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}

type infoSection struct {
	title     string
	isDefault bool
	write     func(*report)
}

func (s *Server) infoSections() []infoSection {
	commands := &s.stats.commands
	return []infoSection{
		{"Server", true, s.reportServer},
		{"Clients", true, s.reportClients},
		{"Memory", true, s.reportMemory},
		{"Persistence", true, s.reportPersistence},
		{"Stats", true, s.reportStats},
		{"Replication", true, s.reportReplication},
		{"CPU", true, reportCPU},
		{"Modules", true, func(*report) {}},
		{"Commandstats", false, func(r *report) { r.text = commands.AppendCommandStats(r.text) }},
		{"Errorstats", true, func(r *report) { r.text = commands.AppendErrorStats(r.text) }},
		{"Latencystats", false, func(r *report) { r.text = commands.AppendLatencyStats(r.text, &s.settings) }},
		{"Cluster", true, func(r *report) { r.flag("cluster_enabled", s.cluster != nil) }},
		{"Keyspace", true, s.reportKeyspace},
	}
}

func (s *Server) info(c *client) error {
	wanted := map[string]bool{"default": len(c.ctx.Args) == 1}
	for _, arg := range c.ctx.Args[1:] {
		wanted[lower(arg)] = true
	}
	var r report
	for _, section := range s.infoSections() {
		if wanted["all"] || wanted["everything"] || wanted[strings.ToLower(section.title)] || (wanted["default"] && section.isDefault) {
			r.text = append(r.text, either(len(r.text) > 0, "\r\n", "")+"# "+section.title+"\r\n"...)
			section.write(&r)
		}
	}
	c.reply.Verbatim("txt", string(r.text))
	return nil
}

func (s *Server) reportServer(r *report) {
	executable, _ := os.Executable() // empty where the system cannot tell
	r.field("redis_version", version.Redis)
	r.field("baton_version", version.Baton)
	r.field("redis_mode", s.mode())
	r.field("os", runtime.GOOS+" "+runtime.GOARCH)
	r.count("arch_bits", strconv.IntSize)
	r.field("go_version", runtime.Version())
	r.count("process_id", os.Getpid())
	r.field("process_supervised", string(s.presence.Supervisor()))
	r.field("run_id", s.runID)
	r.count("tcp_port", s.settings.MainPort())
	r.field("http_address", s.site.Address())
	r.field("baton_unready", s.unready())
	r.number("server_time_usec", s.clock.synced.UnixMicro())
	r.number("uptime_in_seconds", int64(s.clock.uptime/time.Second))
	r.number("uptime_in_days", int64(s.clock.uptime/(24*time.Hour)))
	r.number("hz", int64(time.Second/upkeepPeriod))
	r.number("configured_hz", int64(time.Second/upkeepPeriod))
	r.field("executable", executable)
	r.field("config_file", s.settings.File)
}

func (s *Server) reportClients(r *report) {
	var blocked, timed, inputBytes int
	var outputBytes int64
	for _, c := range s.clients.byID {
		if c.parked.reason != notParked {
			blocked++
		}
		if !c.parked.deadline.IsZero() {
			timed++
		}
		if c.conn != nil {
			inputBytes, outputBytes = max(inputBytes, c.bufferBytes), max(outputBytes, c.out.Len())
		}
	}
	r.count("connected_clients", len(s.clients.byID)-len(s.clients.replicas))
	r.count("cluster_connections", 0)
	r.count("maxclients", s.settings.MaxClients)
	r.count("client_recent_max_input_buffer", inputBytes)
	r.number("client_recent_max_output_buffer", outputBytes)
	r.count("blocked_clients", blocked)
	r.count("tracking_clients", s.tracking.clients)
	r.count("clients_in_timeout_table", timed)
	r.count("total_blocking_keys", s.blocked.queues.count)
}

// residentBytes falls back on the peak where the system does not tell the present figure.
func residentBytes() int64 {
	var mapped, resident int64
	if text, err := os.ReadFile("/proc/self/statm"); err == nil {
		if _, err := fmt.Sscan(string(text), &mapped, &resident); err == nil {
			return resident * int64(os.Getpagesize())
		}
	}
	return processUsage().Maxrss
}

func processUsage() (usage syscall.Rusage) {
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // it fails only for bad arguments
	return usage
}

func (s *Server) reportMemory(r *report) {
	used, resident, scripts := s.usedMemory(), residentBytes(), s.script.engine.Stats()
	r.bytes("used_memory", used)
	r.bytes("used_memory_rss", resident)
	r.bytes("used_memory_peak", max(s.stats.peakMemory, used))
	r.number("used_memory_dataset", used)
	r.number("allocator_allocated", used)
	r.number("allocator_active", s.keys.HeldBytes())
	r.count("used_memory_scripts_eval", scripts.ScriptBytes)
	r.count("number_of_cached_scripts", scripts.Scripts)
	r.count("number_of_functions", scripts.Functions)
	r.count("number_of_libraries", scripts.Libraries)
	r.count("used_memory_functions", scripts.LibraryBytes)
	r.bytes("used_memory_scripts", int64(scripts.ScriptBytes+scripts.LibraryBytes))
	r.bytes("maxmemory", s.settings.MaxMemoryBytes)
	r.field("maxmemory_policy", string(s.settings.MaxMemoryPolicy))
	r.decimal("mem_fragmentation_ratio", float64(resident)/float64(used))
	r.number("mem_fragmentation_bytes", resident-used)
	r.count("mem_not_counted_for_evict", 0)
	r.number("mem_replication_backlog", s.backlogBytes())
	r.number("mem_total_replication_buffers", s.backlogBytes())
	r.number("mem_clients_normal", s.clientMemory())
	r.field("mem_allocator", "baton")
	r.count("lazyfree_pending_objects", 0)
}

func (s *Server) reportPersistence(r *report) {
	saves, j := &s.saves, &s.journal
	seconds := func(known bool, duration time.Duration) int64 {
		if !known {
			return -1
		}
		return int64(duration.Seconds())
	}
	r.flag("loading", s.loading.active)
	r.flag("async_loading", false)
	r.number("rdb_changes_since_last_save", saves.changes)
	r.flag("rdb_bgsave_in_progress", saves.cancel != nil || (saves.scheduled && saves.err == nil))
	r.number("rdb_last_save_time", saves.succeededAt.Unix())
	r.field("rdb_last_bgsave_status", either(saves.err == nil, "ok", "err"))
	r.number("rdb_last_bgsave_time_sec", seconds(saves.lastTime > 0, saves.lastTime))
	r.number("rdb_current_bgsave_time_sec", seconds(saves.cancel != nil, s.clock.synced.Sub(saves.startedAt)))
	r.number("rdb_saves", saves.count)
	r.number("rdb_last_load_keys_loaded", s.loading.keys)
	r.flag("aof_enabled", s.settings.AppendOnly)
	r.flag("aof_rewrite_in_progress", j.rewrites.running())
	r.flag("aof_rewrite_scheduled", j.rewrites.scheduled || (j.reconciliation.running && j.log == nil))
	r.number("aof_last_rewrite_time_sec", seconds(j.rewrites.lastTime > 0, j.rewrites.lastTime))
	r.number("aof_current_rewrite_time_sec", seconds(j.rewrites.running(), s.clock.synced.Sub(j.rewrites.startedAt)))
	r.field("aof_last_bgrewrite_status", either(j.rewrites.err == nil, "ok", "err"))
	r.number("aof_rewrites", j.rewrites.count)
	r.field("aof_last_write_status", either(j.status.Err == nil, "ok", "err"))
	if j.log != nil {
		r.number("aof_current_size", j.status.SizeBytes)
		r.number("aof_base_size", j.status.BaseBytes)
		r.flag("aof_pending_rewrite", j.rewrites.scheduled)
		r.number("aof_buffer_length", j.log.BufferedBytes())
	}
	if l := &s.loading; l.active {
		r.number("loading_start_time", l.startedAt.Unix())
		r.number("loading_total_bytes", l.totalBytes)
		r.number("loading_loaded_bytes", l.readBytes)
		r.decimal("loading_loaded_perc", 100*float64(l.readBytes)/float64(max(l.totalBytes, 1)))
		r.number("loading_eta_seconds", int64(s.clock.synced.Sub(l.startedAt).Seconds()*float64(l.totalBytes-l.readBytes)/float64(max(l.readBytes, 1))))
	}
}

func (s *Server) reportStats(r *report) {
	t := &s.stats
	calls, input, output := t.rates()
	r.number("total_connections_received", t.connections)
	r.number("total_commands_processed", t.calls)
	r.number("instantaneous_ops_per_sec", int64(calls))
	r.number("total_net_input_bytes", t.inputBytes+t.replicationInputBytes)
	r.number("total_net_output_bytes", t.outputBytes)
	r.number("total_net_repl_input_bytes", t.replicationInputBytes)
	r.decimal("instantaneous_input_kbps", input/1024)
	r.decimal("instantaneous_output_kbps", output/1024)
	r.number("rejected_connections", t.rejectedConnections+s.transport.Refusals.Load())
	r.number("sync_full", s.source.Counts.Full)
	r.number("sync_partial_ok", s.source.Counts.PartialAccepted)
	r.number("sync_partial_err", s.source.Counts.PartialRefused)
	r.number("expired_keys", t.expiredKeys)
	r.number("evicted_keys", t.evictedKeys)
	r.number("evicted_clients", t.evictedClients)
	r.number("keyspace_hits", t.lookups.Hits)
	r.number("keyspace_misses", t.lookups.Misses)
	r.count("pubsub_channels", len(s.channels[plainChannel]))
	r.count("pubsub_patterns", len(s.channels[pattern]))
	r.count("pubsubshard_channels", len(s.channels[shardChannel]))
	r.count("latest_fork_usec", 0)
	r.count("total_forks", 0)
	r.count("tracking_total_keys", len(s.tracking.readers))
	r.count("tracking_total_items", s.tracking.items)
	r.count("tracking_total_prefixes", len(s.tracking.listeners))
	r.number("acl_access_denied_auth", s.users.Log.Counts[acl.ForPassword])
	r.number("acl_access_denied_cmd", s.users.Log.Counts[acl.ForCommand])
	r.number("acl_access_denied_key", s.users.Log.Counts[acl.ForKey])
	r.number("acl_access_denied_channel", s.users.Log.Counts[acl.ForChannel])
	r.number("unexpected_error_replies", t.unexpectedErrors)
	r.number("total_error_replies", t.commands.ErrorReplies())
	r.number("client_query_buffer_limit_disconnections", t.queryLimitClosures)
	r.number("client_output_buffer_limit_disconnections", t.outputLimitClosures)
}

func reportCPU(r *report) {
	usage := processUsage()
	r.field("used_cpu_sys", fmt.Sprintf("%d.%06d", usage.Stime.Sec, usage.Stime.Usec))
	r.field("used_cpu_user", fmt.Sprintf("%d.%06d", usage.Utime.Sec, usage.Utime.Usec))
}

func (s *Server) reportKeyspace(r *report) {
	for _, db := range s.keys.Databases() {
		if db.Len() > 0 {
			r.field("db"+strconv.Itoa(db.Index()), fmt.Sprintf("keys=%d,expires=%d,avg_ttl=%d", db.Len(), db.ExpiringLen(), s.averageTTL(db)))
		}
	}
}

func (s *Server) averageTTL(db *keyspace.DB) (milliseconds int64) {
	for range averageTTLSamples {
		if entry := db.Sample(true); entry.Exists() {
			milliseconds += max(0, entry.ExpiresAt()-s.keys.Now) / averageTTLSamples
		}
	}
	return milliseconds
}
