package config

import (
	"errors"
	"fmt"
	"strings"
	"time"
)

// Sentinel holds a sentinel's settings.
type Sentinel struct {
	Process
	ClientLimits

	AnnounceIP        string
	AnnouncePort      int
	ExternalPort      int // 0 is none
	Peers             []Address
	SentinelUser      string
	SentinelPass      string
	ShardAuthUser     string
	ShardAuthPass     string
	ResolveHostnames  bool
	AnnounceHostnames bool
	Groups            []Group // in the order of their `sentinel monitor` lines
}

// DefaultSentinel returns the settings of a sentinel that watches nothing yet.
func DefaultSentinel() Sentinel {
	var sentinel Sentinel
	sentinel.table().reset()
	return sentinel
}

// Group is a primary and its replicas, watched under one name.
type Group struct {
	Name    string
	Primary Address
	GroupOptions
	PrimaryPort int // this sentinel's port that leads to the primary; 0 is none

	// Hints that Redis Sentinel left in the file; they may be out of date.
	KnownReplicas, KnownSentinels []Address
}

// GroupOptions holds what SENTINEL SET can change.
type GroupOptions struct {
	Quorum          int
	DownAfter       time.Duration
	FailoverTimeout time.Duration
	ParallelSyncs   int // only reported back: replicas follow a new primary all at once
	SafeReplicas    int
	FailoverPolicy  FailoverPolicy
	Durability      Durability
	AuthUser        string
	AuthPass        string
}

// FailoverPolicy says what sentinels do when no replica is known to hold every confirmed write.
type FailoverPolicy string

// The values of failover-policy.
const (
	FailoverSafe      FailoverPolicy = "safe"
	FailoverAvailable FailoverPolicy = "available"
)

// Durability says whether a write's reply waits for replicas.
type Durability string

// The values of durability.
const (
	DurabilityAsync  Durability = "async"
	DurabilityQuorum Durability = "quorum"
)

// ErrUnknownOption reports a name that is not an option of a group.
var ErrUnknownOption = errors.New("unknown option")

// NewGroup checks the arguments of `sentinel monitor` or SENTINEL MONITOR, and gives the options their defaults.
func NewGroup(name, host, port, quorum string) (Group, error) {
	if err := checkGroupName(name); err != nil {
		return Group{}, err
	}
	primary, err := parseAddress(host, port)
	if err != nil {
		return Group{}, err
	}
	group := Group{Name: name, Primary: primary, GroupOptions: DefaultGroupOptions()}
	if group.Set("quorum", quorum) != nil {
		return Group{}, refusal("Quorum must be 1 or greater.")
	}
	return group, nil
}

// DefaultGroupOptions returns the options of a group for which none was set.
func DefaultGroupOptions() GroupOptions {
	var options GroupOptions
	options.table().reset()
	return options
}

// Set checks and changes one option, named as in SENTINEL SET. After an error nothing has changed.
func (o *GroupOptions) Set(option, value string) error {
	row := o.table().find(option)
	if row == nil {
		return ErrUnknownOption
	}
	return row.apply([]string{value}, false)
}

func (o *GroupOptions) table() table {
	return table{
		{"quorum", "1", integer(&o.Quorum, 1, maxInt32), effective},
		{"down-after-milliseconds", "30000", duration(&o.DownAfter, time.Millisecond, 1, maxInt32), effective},
		{"failover-timeout", "180000", duration(&o.FailoverTimeout, time.Millisecond, 1, maxInt32), effective},
		{"safe-replicas", "1", integer(&o.SafeReplicas, 1, maxInt32), effective},
		{"failover-policy", "safe", enum(&o.FailoverPolicy, FailoverSafe, FailoverAvailable), effective},
		{"durability", "async", enum(&o.Durability, DurabilityAsync, DurabilityQuorum), effective},
		{"auth-user", "", text(&o.AuthUser), effective | secret},
		{"auth-pass", "", text(&o.AuthPass), effective | secret},
		{"parallel-syncs", "1", integer(&o.ParallelSyncs, 1, maxInt32), noEffect},
		{"master-reboot-down-after-period", "0", anyInteger(0, maxInt64), noEffect},
		{"config-epoch", "0", anyInteger(0, maxInt64), noEffect},
		{"leader-epoch", "0", anyInteger(0, maxInt64), noEffect},
		{"rename-command", "", anyWords(), unsupported | secret},
		{"notification-script", "", anyText(), unsupported},
		{"client-reconfig-script", "", anyText(), unsupported},
	}
}

// checkGroupName keeps out what would split a name in events and hello messages.
func checkGroupName(name string) error {
	const maxNameBytes = 255
	separator := func(r rune) bool { return r <= ' ' || r == ',' || r == '\x7f' }
	if name == "" || len(name) > maxNameBytes || strings.ContainsFunc(name, separator) {
		return fmt.Errorf("a group's name has 1 to %d bytes, and no space, comma or control character", maxNameBytes)
	}
	return nil
}
