package sentinel

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"baton/internal/wake"
	"baton/sentinel/internal/decide"
	"baton/sentinel/internal/ledger"
)

const (
	// tickInterval serves timeouts only: answers and commits are acted on as they come.
	tickInterval = 25 * time.Millisecond
	// maxClockStep is the most that the clock advances at once. A sentinel that stood still, as on a paused
	// machine, has not been listening, and must not take that time for the nodes' silence.
	maxClockStep = 100 * time.Millisecond
)

// monitor feeds the decisions with what happens, and sets going what they want. Nothing waits under its mutex.
type monitor struct {
	sentinel *Sentinel
	log      *slog.Logger
	// ledger is nil only while it starts.
	ledger *ledger.Ledger
	local  localGroups

	mutex   sync.Mutex
	stopped bool
	now     time.Duration
	readAt  time.Time
	groups  map[string]*watched
	// changed is announced at each update.
	changed wake.Change
	council
	sharding
}

// watched is one group, with the links to its nodes.
type watched struct {
	*decide.Watch
	links map[string]*link
	// pending is set until the ledger has an entry of this name.
	pending bool
	// told is set if this very sentinel was asked to monitor the group.
	told bool
	// proposed is the revision on its way into the ledger.
	proposed uint64
	opinion  decide.Opinion
}

func newMonitor(sentinel *Sentinel) *monitor {
	return &monitor{
		sentinel: sentinel, log: sentinel.log, readAt: time.Now(), groups: map[string]*watched{},
		council: council{roster: decide.Roster{Self: sentinel.store.ID()}, contacts: map[string]*contact{}},
	}
}

func (m *monitor) start() error {
	started, err := ledger.Start(m.sentinel.store, ledger.Hooks{
		Dial: m.dialVoter, Learn: m.learn, LearnMap: m.learnMap, Changed: m.tick, Fail: m.sentinel.stop, Log: m.log,
	})
	if err != nil {
		return err
	}
	m.update(func() { m.ledger = started })
	if err := m.loadLocalGroups(); err != nil {
		return err
	}
	edits, err := m.findEdits()
	if err != nil {
		return err
	}
	m.update(func() {
		m.contactConfigured()
		m.spawn(func(ctx context.Context) { m.submitLocalGroups(ctx, edits) })
		m.spawn(func(ctx context.Context) {
			for m.tick(); wake.After(ctx, tickInterval); {
				m.tick()
			}
		})
	})
	return nil
}

func (m *monitor) stop() error {
	m.update(func() { m.stopped = true })
	return m.ledger.Stop()
}

// spawn runs work until the sentinel stops. It needs the mutex.
func (m *monitor) spawn(work func(context.Context)) {
	if !m.stopped {
		m.sentinel.workers.Go(func() { work(m.sentinel.ctx) })
	}
}

// view runs read under the mutex, at the present time.
func (m *monitor) view(read func()) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	at := time.Now()
	m.now += min(max(at.Sub(m.readAt), 1), maxClockStep)
	m.readAt = at
	m.roster.Advance(m.now)
	read()
}

// update is view for a change that someone may be awaiting.
func (m *monitor) update(change func()) {
	m.view(func() {
		change()
		m.changed.Announce()
	})
}

// await runs condition under the mutex after every update, until it holds or the time is up.
func (m *monitor) await(limit time.Duration, condition func() bool) {
	for timeout := time.After(limit); ; {
		var changed <-chan struct{}
		m.view(func() {
			if !condition() {
				changed = m.changed.Next()
			}
		})
		if changed == nil {
			return
		}
		select {
		case <-changed:
		case <-timeout:
			return
		case <-m.sentinel.ctx.Done():
			return
		}
	}
}

// entered returns the group of that name, removed or not, at the present time; or nil. It needs the mutex.
func (m *monitor) entered(name string) *watched {
	group := m.groups[name]
	if group != nil {
		group.Advance(m.now)
	}
	return group
}

// group is entered without the removed groups.
func (m *monitor) group(name string) *watched {
	if group := m.entered(name); group != nil && !group.Entry().Removed {
		return group
	}
	return nil
}

// sortedGroups returns the groups that are not removed, by name. It needs the mutex.
func (m *monitor) sortedGroups() []*watched {
	var groups []*watched
	for _, name := range slices.Sorted(maps.Keys(m.groups)) {
		if group := m.group(name); group != nil {
			groups = append(groups, group)
		}
	}
	return groups
}

func (g *watched) name() string { return g.Entry().Record.Name }

func (m *monitor) add(entry *decide.Entry) *watched {
	group := &watched{Watch: decide.NewWatch(m.now, entry), links: map[string]*link{}}
	if m.groups[group.name()] = group; entry.Shard {
		m.embody(group)
	}
	return group
}

func (m *monitor) learn(entry *decide.Entry) {
	m.update(func() {
		group := m.entered(entry.Record.Name)
		if group == nil {
			group = m.add(entry)
		} else {
			group.Learn(entry)
		}
		group.pending, group.told = false, group.told && !entry.Removed
		if m.react(group); entry.Shard {
			m.tendShards()
		}
		// No shard's name is used again, and each would cost its share of every tick and all gossip.
		if entry.Shard && entry.Removed && len(group.Sights()) == 0 {
			delete(m.groups, group.name())
		}
	})
}

func (m *monitor) tick() {
	m.update(func() {
		if m.ledger == nil {
			return
		}
		m.tendCouncil()
		for name := range m.groups {
			m.react(m.entered(name))
		}
		m.tendShards()
	})
}

// react does what the group's present state asks for. It needs the mutex.
func (m *monitor) react(group *watched) {
	if m.ledger == nil || m.stopped {
		return
	}
	var plan decide.Plan
	if m.ledger.Leads() && !group.pending {
		plan = group.Lead(m.ledger.Cluster())
	} else {
		group.Resign()
	}
	if m.founding.Claim != nil && m.founding.Group == group.name() {
		plan.Orders = append(plan.Orders, *m.founding.Claim)
	}
	if plan.Commit != nil && plan.Commit.Revision > group.proposed {
		m.propose(group, plan.Commit)
	}
	if plan.PassTo != "" {
		m.passLeadership(plan.PassTo)
	}
	m.steerLinks(group, plan.Orders)
	if opinion := group.Opinion(); opinion != group.opinion {
		group.opinion = opinion
		m.gossipNow()
	}
	for _, event := range group.Events() {
		m.announce(group, event)
	}
}

func (m *monitor) propose(group *watched, entry *decide.Entry) {
	group.proposed = entry.Revision
	m.chronicle(entry)
	promotes := entry.Record.Promoted && !group.Entry().Record.Promoted
	m.spawn(func(context.Context) {
		err := m.ledger.Commit(entry)
		switch {
		case err == nil && promotes:
			m.ledger.Spread()
		case err != nil && !errors.Is(err, ledger.ErrStale):
			m.log.Debug("commit failed", "group", entry.Record.Name, "cause", err)
			m.update(func() { group.proposed = 0 })
		}
	})
}

func (m *monitor) announce(group *watched, event decide.Event) {
	m.sentinel.clients.publish(event.Channel, event.Payload)
	story := event.Story
	if story.Sentence == "" {
		story = decide.Story{Sentence: event.Payload.String(), Level: slog.LevelDebug}
	}
	facts := append([]slog.Attr{slog.String("event", event.Channel), slog.String("group", group.name())}, story.Facts...)
	m.log.LogAttrs(m.sentinel.ctx, story.Level, story.Sentence, facts...)
}
