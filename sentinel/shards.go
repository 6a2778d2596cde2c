package sentinel

import (
	"context"
	"encoding/json"
	"errors"
	"sync"

	"baton/internal/config"
	"baton/internal/group"
	"baton/internal/resp"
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

// deliver sends the map unless this session has carried it, and reports whether the node has it.
func (s *session) deliver(published *publishedMap) (bool, error) {
	if published == nil || published == s.delivered {
		return true, nil
	}
	reply, err := s.do(group.Command, slots.MapWord, published.text)
	if err == nil && reply.Kind != resp.Error {
		s.delivered = published
	}
	return s.delivered == published, err
}

// answerNode passes a node's request to the leader.
func (c *client) answerNode(args []string) {
	respond(c, args[0], func(asked slots.Request) (slots.Answer, error) {
		done, err := c.sentinel.monitor.insist(request{Kind: requestMap, Change: &asked})
		if _, isReply := errors.AsType[resp.ReplyError](err); err != nil && !isReply {
			return slots.Answer{Doubt: "the leader did not answer"}, nil
		}
		return done.Answer, err
	})
}

// changeMap carries out a node's request, as the leader. Its only error is errNoLeader.
func (m *monitor) changeMap(asked slots.Request) (answer slots.Answer, _ error) {
	err := ledger.ErrStale
	for errors.Is(err, ledger.ErrStale) {
		if !m.ledger.Leads() {
			return answer, errNoLeader
		}
		err = m.tryMapChange(asked)
	}
	if refusal, isRefusal := errors.AsType[slots.Refusal](err); isRefusal {
		answer.Refusal = refusal
	} else if err != nil {
		answer.Doubt = err.Error()
	}
	if current := m.currentMap(); current.Version > asked.Version {
		answer.Map = current
	}
	return answer, nil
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

func (m *monitor) tryMapChange(asked slots.Request) error {
	shard := m.currentMap().ShardOf(asked.Node)
	if shard != nil && (asked.Kind == slots.Failover || asked.Kind == slots.Takeover) {
		return m.changeShardGroup(shard, request{Kind: requestFailover, Force: asked.Kind == slots.Takeover, Member: shard.Node(asked.Node).Member})
	}
	m.proposing.Lock()
	defer m.proposing.Unlock()
	current := m.currentMap()
	shard = current.ShardOf(asked.Node)
	next, err := current.Apply(asked)
	if next == nil {
		return err
	}
	change := ledger.MapChange{Map: next}
	if shard != nil {
		change.Group, change.Epoch = shard.Group(), asked.Epoch
		// The group changes first, so that a node that must ask again still differs from the map.
		if timeout := asked.Profile.Timeout; asked.Kind == slots.Register && timeout != shard.Node(asked.Node).Timeout {
			set := request{Kind: requestSet, Options: []option{{"down-after-milliseconds", milliseconds(timeout)}}}
			if err := m.changeShardGroup(shard, set); err != nil {
				return err
			}
		}
	}
	if err = m.ledger.CommitMap(change); errors.Is(err, ledger.ErrDeposed) {
		return slots.ErrNotLeading
	}
	return err
}

func (m *monitor) changeShardGroup(shard *slots.Shard, asked request) error {
	asked.Name, asked.Cluster = shard.Group(), m.ledger.Cluster()
	if _, err := m.handle(asked); err != nil {
		return slots.Refusal(err.Error())
	}
	return nil
}
