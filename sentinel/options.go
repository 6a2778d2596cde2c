package sentinel

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"baton/internal/config"
	"baton/internal/group"
	"baton/sentinel/internal/decide"
)

// option is a name and a value, as in SENTINEL SET.
type option [2]string

func newEntry(configured config.Group) *decide.Entry {
	entry := decide.Monitored(configured.Name, randomID(), configured.Primary.String(), settingsOf(configured.GroupOptions))
	entry.ParallelSyncs = configured.ParallelSyncs
	for _, address := range configured.KnownReplicas {
		entry.Known = append(entry.Known, address.String())
	}
	return entry
}

func settingsOf(options config.GroupOptions) group.Settings {
	return group.Settings{
		Quorum: options.Quorum, DownAfter: options.DownAfter, FailoverTimeout: options.FailoverTimeout,
		SafeReplicas:      options.SafeReplicas,
		ForceAfterTimeout: options.FailoverPolicy == config.FailoverAvailable,
		HoldReplies:       options.Durability == config.DurabilityQuorum,
	}
}

func optionsOf(entry *decide.Entry) []option {
	settings, policy, durability := entry.Record.Settings, config.FailoverSafe, config.DurabilityAsync
	if settings.ForceAfterTimeout {
		policy = config.FailoverAvailable
	}
	if settings.HoldReplies {
		durability = config.DurabilityQuorum
	}
	return []option{
		{"quorum", strconv.Itoa(settings.Quorum)},
		{"down-after-milliseconds", milliseconds(settings.DownAfter)},
		{"failover-timeout", milliseconds(settings.FailoverTimeout)},
		{"parallel-syncs", strconv.Itoa(entry.ParallelSyncs)},
		{"safe-replicas", strconv.Itoa(settings.SafeReplicas)},
		{"failover-policy", string(policy)},
		{"durability", string(durability)},
	}
}

// configure returns the group's next entry, with all of the changes or none.
func configure(watch *decide.Watch, changes []option) (*decide.Entry, error) {
	var options config.GroupOptions
	current := optionsOf(watch.Entry())
	for _, change := range slices.Concat(current, changes) {
		name, value := change[0], change[1]
		switch err := options.Set(name, value); {
		case err == nil:
		case errors.Is(err, config.ErrUnknownOption):
			return nil, unknownOption(name)
		case slices.ContainsFunc(current, func(known option) bool { return strings.EqualFold(known[0], name) }):
			return nil, fmt.Errorf("ERR Invalid argument '%.128s' for SENTINEL SET '%s'", value, name)
		default:
			return nil, fmt.Errorf("ERR SENTINEL SET '%s': %w", name, err)
		}
	}
	next := watch.Configure(settingsOf(options))
	next.ParallelSyncs, next.Login = options.ParallelSyncs, withLogin(next.Login, changes)
	return next, nil
}

func unknownOption(name string) error {
	return fmt.Errorf("ERR Unknown option or number of arguments for SENTINEL SET '%.128s'", name)
}
