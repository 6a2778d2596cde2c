package sentinel

import (
	"context"
	"encoding/json"
	"errors"
	"sync"

	"baton/internal/config"
	"baton/internal/slots"
	"baton/sentinel/internal/decide"
	"baton/sentinel/internal/ledger"
)

// sharding is the part of the monitor that concerns the slot map. But for proposing, it needs the monitor's mutex.
type sharding struct {
	// proposing is held from reading the map until its successor is committed, and is taken before the monitor's
	// mutex. Of n proposals made at once only one could stand, and trying again would log n² whole maps.
	proposing sync.Mutex
	// slotMap is nil until a node has registered.
	slotMap *publishedMap
	// tending is set while a commit of tendShards is on its way.
	tending bool
}

// publishedMap is a committed map, with its text for the nodes.
type publishedMap struct {
	*slots.Map
	text string
}

func (m *monitor) learnMap(next *slots.Map) {
	text, err := json.Marshal(next)
	if err != nil {
		m.sentinel.stop(err)
		return
	}
	m.update(func() {
		m.slotMap = &publishedMap{next, string(text)}
		for name := range m.groups {
			if watch := m.entered(name); watch.Entry().Shard {
				m.embody(watch)
				m.react(watch)
			}
		}
		m.tendShards()
	})
}

// embody needs the map, which the ledger holds before any entry of a shard.
func (m *monitor) embody(watch *watched) { watch.Embody(m.slotMap.Shard(watch.Entry().Record.ID)) }

// tendShards gives each shard a group, and writes into the map what has become of the groups.
func (m *monitor) tendShards() {
	if m.slotMap == nil || m.tending || m.ledger == nil || !m.ledger.Leads() {
		return
	}
	var entries []*decide.Entry
	var next *slots.Map
	for i := range m.slotMap.Shards {
		shard := &m.slotMap.Shards[i]
		watch := m.entered(shard.Group())
		if watch == nil {
			entries = append(entries, m.newShardEntry(shard))
			continue
		}
		described, isNews := watch.ReviewShard()
		if !isNews {
			continue
		}
		if next == nil {
			next = m.slotMap.Next()
		}
		if described.Primary != shard.Primary {
			described.ChangedIn = next.Version
		}
		next.Shards[i] = described
	}
	if m.tending = entries != nil || next != nil; m.tending {
		m.spawn(func(context.Context) { m.commitShards(entries, next) })
	}
}

// commitShards takes the mutex itself. What fails is proposed again at the next tick.
func (m *monitor) commitShards(entries []*decide.Entry, next *slots.Map) {
	var err error
	if next != nil {
		m.proposing.Lock()
		if next.Version > m.currentMap().Version {
			err = m.ledger.CommitMap(ledger.MapChange{Map: next})
		}
		m.proposing.Unlock()
	}
	for _, entry := range entries {
		err = errors.Join(err, m.ledger.Commit(entry))
	}
	if err != nil {
		m.log.Debug("commit failed", "cause", err)
	}
	m.update(func() { m.tending = false })
}

func (m *monitor) newShardEntry(shard *slots.Shard) *decide.Entry {
	options := config.DefaultGroupOptions()
	options.Quorum, options.DownAfter = max(len(m.ledger.Voters()), m.listedSentinels())/2+1, shard.Nodes[0].Timeout
	entry := decide.ShardEntry(shard, settingsOf(options))
	entry.ParallelSyncs = options.ParallelSyncs
	return entry
}

// mapFor returns the map that must reach a node before any order does, or nil.
func (m *monitor) mapFor(watch *watched, sight *decide.Sight, hasOrder bool) *publishedMap {
	// Every node in cluster mode expects a group.
	if watch.Entry().Shard && (hasOrder || (sight.Report != nil && sight.Report.Expects != "" && m.ledger.Leads())) {
		return m.slotMap
	}
	return nil
}

func (m *monitor) currentMap() *slots.Map {
	current := &slots.Map{Cluster: m.ledger.Cluster()}
	m.view(func() {
		if m.slotMap != nil {
			current = m.slotMap.Map
		}
	})
	return current
}
