package sentinel

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"baton/internal/wake"
	"baton/sentinel/internal/decide"
	"baton/sentinel/internal/ledger"
)

// localGroups holds the groups that this sentinel was told of, until the ledger has them.
type localGroups struct {
	// mutex is taken before the monitor's, and held while saving.
	mutex sync.Mutex
	ledger.Local
}

// loadLocalGroups watches the groups of the configuration file, and those that were left pending.
func (m *monitor) loadLocalGroups() (err error) {
	if m.local.Local, err = m.ledger.Local(); err != nil {
		return err
	}
	entries := slices.Clone(m.local.Pending)
	for _, configured := range m.sentinel.settings.Groups {
		entries = append(entries, newEntry(configured))
	}
	m.update(func() {
		for _, entry := range entries {
			if known := m.groups[entry.Record.Name]; known == nil {
				m.addPending(entry)
			} else if known.Entry().Removed {
				m.log.Warn(fmt.Sprintf("group %s is configured, but was removed; SENTINEL MONITOR brings it back", known.name()))
			} else {
				known.told = true
			}
		}
	})
	return nil
}

// fileEdits is what has changed in the configuration file since the ledger last had all of it.
type fileEdits struct {
	// configured is the file as it is now, in the form of ledger.Local.
	configured map[string]map[string]string
	options    []request
	logins     map[string][]option
}

// findEdits also stores what the file says of a group that is new in it. That cannot wait for a leader: after
// a crash meanwhile, an edit would go unnoticed.
func (m *monitor) findEdits() (fileEdits, error) {
	edits := fileEdits{configured: map[string]map[string]string{}, logins: map[string][]option{}}
	for _, group := range m.sentinel.settings.Groups {
		edit := request{Kind: requestSet, Name: group.Name}
		edits.configured[group.Name] = map[string]string{}
		for _, now := range optionsOf(newEntry(group)) {
			edits.configured[group.Name][now[0]] = now[1]
			if before, known := m.local.Configured[group.Name][now[0]]; known && before != now[1] {
				edit.Options = append(edit.Options, now)
			}
		}
		edits.logins[group.Name] = m.noteLogin(group, edits.configured[group.Name])
		if edit.Options != nil {
			edits.options = append(edits.options, edit)
		}
	}
	known := maps.Clone(edits.configured)
	maps.Copy(known, m.local.Configured)
	if len(known) == len(m.local.Configured) {
		return edits, nil
	}
	m.local.Configured = known
	return edits, m.ledger.SaveLocal(m.local.Local)
}

// submitLocalGroups passes pending groups to the leader, and the options that were edited in the file.
// Options that were not edited are left alone, since SENTINEL SET may have changed them.
func (m *monitor) submitLocalGroups(ctx context.Context, edits fileEdits) {
	for wake.After(ctx, tickInterval) {
		if m.ledger.Leader() == "" || !m.submitPending() || !m.submitLogins(edits.logins) {
			continue
		}
		edits.options = slices.DeleteFunc(edits.options, func(edit request) bool {
			err := m.submit(edit)
			return err == nil || errors.Is(err, errNoSuchGroup)
		})
		if len(edits.options) == 0 {
			m.local.mutex.Lock()
			m.local.Configured, m.local.Pending = edits.configured, nil
			err := m.ledger.SaveLocal(m.local.Local)
			m.local.mutex.Unlock()
			if err != nil {
				m.sentinel.stop(err)
			}
			return
		}
	}
}

func (m *monitor) addPending(entry *decide.Entry) {
	group := m.add(entry)
	group.pending, group.told = true, true
}

// pendingEntries needs the monitor's mutex.
func (m *monitor) pendingEntries() []*decide.Entry {
	var entries []*decide.Entry
	for _, group := range m.sortedGroups() {
		if group.pending {
			entries = append(entries, group.Entry())
		}
	}
	return entries
}

// submitPending reports whether no group is left pending.
func (m *monitor) submitPending() bool {
	var entries []*decide.Entry
	m.local.mutex.Lock()
	m.view(func() { entries = m.pendingEntries() })
	m.local.mutex.Unlock()
	var failures error
	for _, entry := range entries {
		failures = errors.Join(failures, m.submit(request{Kind: requestSeed, Name: entry.Record.Name, Entry: entry}))
	}
	return failures == nil
}

// handleAlone serves MONITOR, SET and REMOVE on a sentinel that is in no cluster yet. It reports false on any other.
func (m *monitor) handleAlone(asked request) (handled bool, err error) {
	m.local.mutex.Lock()
	defer m.local.mutex.Unlock()
	m.update(func() {
		if handled = m.ledger.Cluster() == "" && asked.Kind != requestAdopt; handled {
			err = m.changePending(asked)
			m.local.Pending = slices.DeleteFunc(m.local.Pending, func(entry *decide.Entry) bool {
				return err == nil && entry.Record.Name == asked.Name
			})
			if group := m.group(asked.Name); err == nil && group != nil {
				m.local.Pending = append(m.local.Pending, group.Entry())
			}
		}
	})
	if handled && err == nil {
		if err = m.ledger.SaveLocal(m.local.Local); err != nil {
			err = fmt.Errorf("ERR cannot save the change: %w", err)
		}
	}
	return handled, err
}

func (m *monitor) changePending(asked request) error {
	group := m.group(asked.Name)
	switch {
	case asked.Kind == requestMonitor && group != nil:
		return errDuplicateGroup
	case asked.Kind == requestMonitor:
		m.addPending(asked.Entry)
	case group == nil:
		return errNoSuchGroup
	case asked.Kind == requestRemove:
		for _, link := range group.links {
			link.close()
		}
		delete(m.groups, asked.Name)
	case asked.Kind == requestSet:
		next, err := configure(group.Watch, asked.Options)
		if err != nil {
			return err
		}
		group.Learn(next)
	case asked.Kind == requestFailover:
		return fmt.Errorf("ERR the group is not managed yet: %s", m.obstacle(group))
	}
	return nil
}
