package server

import (
	"cmp"
	"math"
	"runtime/debug"
	"slices"
	"time"

	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/diagnostics"
	"baton/internal/group"
	"baton/internal/keyspace"
)

// evictionsPerClockReading keeps the clock off the path of each eviction.
const evictionsPerClockReading = 16

// usedMemory is what maxmemory bounds: keys, values and their tables.
func (s *Server) usedMemory() int64 { return s.keys.UsedBytes() }

func accessTracking(settings *config.Server) keyspace.AccessTracking {
	return keyspace.AccessTracking{
		ByFrequency: settings.MaxMemoryPolicy == config.AllKeysLFU || settings.MaxMemoryPolicy == config.VolatileLFU,
		LogFactor:   settings.LFULogFactor, DecayMinutes: int(settings.LFUDecayTime.Minutes()),
	}
}

func (s *Server) isOverMemory() bool {
	return s.settings.MaxMemoryBytes > 0 && !s.loading.active && s.usedMemory() > s.settings.MaxMemoryBytes &&
		(s.role.kind == group.Primary || !s.settings.ReplicaIgnoreMaxMemory)
}

// makeRoom evicts for as long as a command may wait, and reports false if memory is full for good.
func (s *Server) makeRoom() bool {
	if !s.isOverMemory() {
		return true
	}
	started, allowed, progressing := s.clock.uptime, evictionTime(s.settings.MaxMemoryEvictionTenacity), true
	for count := 1; progressing && s.clock.uptime-started <= allowed; count++ {
		if progressing = s.evictOne(); count%evictionsPerClockReading == 0 {
			s.clock.advance()
		}
	}
	s.clock.advance()
	s.stats.latency.Record(&s.settings, diagnostics.EvictionCycle, s.clock.uptime-started, s.keys.Now)
	return progressing || !s.isOverMemory()
}

// evictionTime follows Redis's scale for maxmemory-eviction-tenacity.
func evictionTime(tenacity int) time.Duration {
	switch {
	case tenacity <= 10:
		return time.Duration(tenacity) * 50 * time.Microsecond
	case tenacity < 100:
		return time.Duration(float64(500*time.Microsecond) * math.Pow(1.15, float64(tenacity-10)))
	}
	return math.MaxInt64
}

// evictOne frees something if memory is over its limit, and reports whether it did.
func (s *Server) evictOne() bool {
	if !s.isOverMemory() || s.pause.mode != notPaused {
		return false
	}
	if s.keys.Reclaim() {
		return true
	}
	s.setClocks()
	db, key, found := s.evictor.Victim(s.keys, &s.settings)
	if !found {
		return false
	}
	if s.role.kind != group.Primary {
		s.keys.Expiry = keyspace.KeepExpired // or a hidden key could never go
	}
	if db.Delete(key) {
		s.stats.evictedKeys++
		s.keyRemoved(db, key, config.EventEvicted, "evicted")
		s.commitEffects()
	}
	s.afterRemovals()
	return true
}

func (c *client) memoryBytes() int64 {
	size := int64(c.bufferBytes) + c.transaction.queuedBytes
	if c.conn != nil {
		size += c.outputBytes()
	}
	return size
}

// evictClients closes the largest clients while all together exceed maxmemory-clients.
func (s *Server) evictClients() {
	share := s.settings.MaxMemoryClients
	limit := share.Bytes + s.settings.MaxMemoryBytes*int64(share.Percent)/100
	if limit == 0 {
		return
	}
	var candidates []*client
	var total int64
	for _, c := range s.clients.byID {
		if !c.noEvict && !c.replaying && !c.isSentinel && c.replica == nil {
			candidates, total = append(candidates, c), total+c.memoryBytes()
		}
	}
	if total <= limit {
		return
	}
	sizes := make(map[*client]int64, len(candidates))
	for _, c := range candidates {
		sizes[c] = c.memoryBytes()
	}
	slices.SortFunc(candidates, func(left, right *client) int { return cmp.Compare(sizes[right], sizes[left]) })
	for i := 0; i < len(candidates) && total > limit; i++ {
		total -= sizes[candidates[i]]
		s.stats.evictedClients++
		s.log.Warn("closing a client for maxmemory-clients", "client", s.describe(candidates[i]))
		s.kill(candidates[i])
	}
}

func (s *Server) memoryCommand() command.Spec {
	return command.Spec{Name: "memory", Arity: -2, Summary: "Describes the use of memory.", Subcommands: []command.Spec{
		{
			Name: "usage", Arity: -3, Flags: command.ReadOnly, Keys: []command.KeySpec{command.Key(2, command.RO)},
			Handler: memoryUsage, Summary: "Returns the bytes that a key and its value occupy.",
		},
		{Name: "stats", Arity: 2, Handler: s.handler(s.memoryStats), Summary: "Returns figures on the use of memory."},
		{Name: "purge", Arity: 2, Handler: s.handler(s.memoryPurge), Summary: "Gives free memory back to the system."},
	}}
}

// memoryUsage takes SAMPLES and needs none: every value knows its size.
func memoryUsage(ctx *command.Context) error {
	for options := ctx.Args[3:]; len(options) > 0; options = options[2:] {
		if len(options) < 2 || !command.Is(options[0], "samples") {
			return command.ErrSyntax
		}
		if samples, err := command.Int(options[1]); err != nil || samples < 0 {
			return cmp.Or(err, error(command.ErrSyntax))
		}
	}
	if entry := ctx.DB.Peek(ctx.Args[2]); entry.Exists() {
		ctx.Reply.Int(entry.MemoryBytes())
	} else {
		ctx.Reply.Null()
	}
	return nil
}

func (s *Server) clientMemory() (total int64) {
	for _, c := range s.clients.byID {
		total += c.memoryBytes()
	}
	return total
}

func (s *Server) memoryStats(c *client) error {
	var keys int64
	for _, db := range s.keys.Databases() {
		keys += int64(db.Len())
	}
	used := s.usedMemory()
	figures := []struct {
		name  string
		value int64
	}{
		{"peak.allocated", max(s.stats.peakMemory, used)}, {"total.allocated", used},
		{"replication.backlog", s.backlogBytes()}, {"clients.normal", s.clientMemory()},
		{"keys.count", keys}, {"keys.bytes-per-key", used / max(keys, 1)}, {"dataset.bytes", used},
		{"allocator.allocated", used}, {"allocator.active", s.keys.HeldBytes()}, {"allocator.resident", residentBytes()},
	}
	c.reply.Map(len(figures))
	for _, figure := range figures {
		c.reply.BulkString(figure.name)
		c.reply.Int(figure.value)
	}
	return nil
}

func (s *Server) memoryPurge(c *client) error {
	if c.ctx.MayBlock {
		s.inSteps(time.Second, func() bool { return s.keys.Tidy() })
		s.unlocked(debug.FreeOSMemory)
	}
	c.reply.OK()
	return nil
}
