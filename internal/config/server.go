// Package config reads, checks and writes the settings of a server or a sentinel.
//
// A table binds each directive to a field. Files, variables, flags, CONFIG and the manual all go by it.
package config

import "time"

// Server holds a server's settings, each named after its directive.
// Copy it freely: nothing here changes a slice or a map in place.
type Server struct {
	Process
	ClientLimits
	Cluster

	Databases              int
	EnableDebugCommand     Permission
	EnableProtectedConfigs Permission
	ShutdownTimeout        time.Duration

	Group                 string  // the group that must enroll this node before it serves data
	ReplicaOf             Address // zero on a primary
	MasterUser            string
	MasterAuth            string
	ReplicaPriority       int
	ReplicaReadOnly       bool
	ReplicaServeStaleData bool
	ReplicaAnnounceIP     string
	ReplicaAnnouncePort   int
	ReplBacklogSizeBytes  int64
	ReplTimeout           time.Duration
	ReplPingReplicaPeriod time.Duration
	ReplDisklessSyncDelay time.Duration
	MinReplicasToWrite    int
	MinReplicasMaxLag     time.Duration

	Save                       []SaveRule
	DBFilename                 string
	RDBCompression             bool
	RDBChecksum                bool
	StopWritesOnBgsaveError    bool
	AppendOnly                 bool
	AppendFsync                FsyncPolicy
	AppendFilename             string
	AppendDirname              string
	AutoAOFRewritePercentage   int
	AutoAOFRewriteMinSizeBytes int64
	AOFLoadTruncated           bool

	MaxMemoryBytes            int64 // 0 is no limit
	MaxMemoryPolicy           EvictionPolicy
	MaxMemorySamples          int
	MaxMemoryEvictionTenacity int
	MaxMemoryClients          MemoryShare
	ReplicaIgnoreMaxMemory    bool
	LFULogFactor              int
	LFUDecayTime              time.Duration

	ListMaxListpackSize       int // entries if positive; -1 to -5 stand for 4 to 64 KB
	SetMaxIntsetEntries       int
	SetMaxListpackEntries     int
	SetMaxListpackValueBytes  int
	HashMaxListpackEntries    int
	HashMaxListpackValueBytes int
	ZSetMaxListpackEntries    int
	ZSetMaxListpackValueBytes int
	StreamNodeMaxEntries      int
	StreamNodeMaxBytes        int
	HLLSparseMaxBytes         int

	NotifyKeyspaceEvents    EventClass
	SlowlogLogSlowerThan    time.Duration // negative logs nothing
	SlowlogMaxLen           int
	LatencyMonitorThreshold time.Duration // 0 records nothing
	LatencyTracking         bool
	LatencyPercentiles      []string
	BusyReplyThreshold      time.Duration
	TrackingTableMaxKeys    int

	stored   map[string]string // what was given for settings that have no field
	included []string          // the settings that included files name
}

// DefaultServer returns Redis 7.2's defaults, except that a full sync starts without delay.
func DefaultServer() Server {
	var server Server
	server.table().reset()
	return server
}

// SaveRule asks for a snapshot once After has passed and at least Changes writes were made.
type SaveRule struct {
	After   time.Duration
	Changes int64
}

// MemoryShare is an amount in Bytes or a Percent of maxmemory, never both. Zero is no limit.
type MemoryShare struct {
	Bytes   int64
	Percent int
}

// Permission says which clients may do something dangerous.
type Permission string

// The values of enable-debug-command and enable-protected-configs.
const (
	PermitNobody   Permission = "no"
	PermitEveryone Permission = "yes"
	PermitLocal    Permission = "local"
)

// Allows reports whether a client has the permission; local means loopback or a Unix socket.
func (p Permission) Allows(local bool) bool {
	return p == PermitEveryone || p == PermitLocal && local
}

// FsyncPolicy says when the append-only file is flushed to disk.
type FsyncPolicy string

// The values of appendfsync.
const (
	FsyncEverySecond FsyncPolicy = "everysec"
	FsyncAlways      FsyncPolicy = "always"
	FsyncNever       FsyncPolicy = "no"
)

// EvictionPolicy says which keys go when memory is full.
type EvictionPolicy string

// The values of maxmemory-policy.
const (
	VolatileLRU    EvictionPolicy = "volatile-lru"
	VolatileLFU    EvictionPolicy = "volatile-lfu"
	VolatileRandom EvictionPolicy = "volatile-random"
	VolatileTTL    EvictionPolicy = "volatile-ttl"
	AllKeysLRU     EvictionPolicy = "allkeys-lru"
	AllKeysLFU     EvictionPolicy = "allkeys-lfu"
	AllKeysRandom  EvictionPolicy = "allkeys-random"
	NoEviction     EvictionPolicy = "noeviction"
)
