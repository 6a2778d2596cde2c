package ledger

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/raft"

	"baton/internal/slots"
	"baton/internal/wake"
	"baton/sentinel/internal/decide"
)

// saveDelay keeps the saving of entries out of the way of a failover's commits.
const saveDelay = 250 * time.Millisecond

// contents is the state machine's state after the log entry at Index.
type contents struct {
	Index   uint64                   `json:"index"`
	Entries map[string]*decide.Entry `json:"entries"`
	Map     *slots.Map               `json:"map,omitempty"`
}

// machine is the Raft state machine. Raft replays its log only once there is a leader, so the machine also saves
// itself: a sentinel that restarts alone still knows its groups.
type machine struct {
	hooks   Hooks
	changed wake.Signal

	mutex sync.Mutex
	contents
	// failure is set for good once an entry or a snapshot could not be read, since all later entries build on it.
	failure error
}

func loadMachine(store *Store, hooks Hooks) (*machine, error) {
	saved, err := load[contents](store, machineKey)
	if err != nil {
		return nil, err
	}
	m := &machine{hooks: hooks, changed: wake.NewSignal(), contents: contents{Entries: map[string]*decide.Entry{}}}
	m.replace(saved)
	return m, nil
}

// Apply returns an error if the entry was not taken. The library fixes the signature.
func (m *machine) Apply(log *raft.Log) any {
	step, err := m.read(log.Data)
	m.mutex.Lock()
	defer m.mutex.Unlock()
	switch {
	case m.failure != nil:
		return m.failure
	case err != nil:
		return m.fail(err)
	case log.Index <= m.Index:
		return nil
	}
	m.Index = log.Index
	return step()
}

// fail needs the mutex.
func (m *machine) fail(cause error) error {
	m.failure = cause
	m.hooks.Fail(cause)
	return cause
}

// read returns the step that applies a log entry, under the mutex.
func (m *machine) read(data []byte) (func() error, error) {
	entry, err := unseal[*decide.Entry](data)
	if err == nil && (entry == nil || entry.Record == nil) {
		return m.readMapChange(data)
	}
	return func() error {
		if !entry.Follows(m.Entries[entry.Record.Name]) {
			return ErrStale
		}
		m.put(entry)
		return nil
	}, err
}

func (m *machine) put(entry *decide.Entry) {
	m.Entries[entry.Record.Name] = entry
	m.hooks.Learn(entry)
	m.changed.Raise()
}

func (m *machine) replace(newer contents) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if newer.Index > m.Index {
		if m.Index = newer.Index; newer.Map != nil {
			m.putMap(newer.Map)
		}
		for _, name := range slices.Sorted(maps.Keys(newer.Entries)) {
			m.put(newer.Entries[name])
		}
	}
}

func (m *machine) copy() (contents, error) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	return contents{m.Index, maps.Clone(m.Entries), m.Map}, m.failure
}

func (m *machine) save(store *Store) error {
	current, err := m.copy()
	if err != nil {
		return nil // Hooks.Fail has it.
	}
	return save(store, machineKey, current)
}

func (m *machine) keepSaved(ctx context.Context, store *Store) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-m.changed:
		}
		if !wake.After(ctx, saveDelay) {
			return
		}
		if err := m.save(store); err != nil {
			m.hooks.Log.Warn(fmt.Sprintf("cannot write to %s: %v", store.directory, err))
		}
	}
}

func (m *machine) Snapshot() (raft.FSMSnapshot, error) { return m.copy() }

func (m *machine) Restore(source io.ReadCloser) error {
	data, err := io.ReadAll(source)
	if err != nil {
		return err
	}
	snapshot, err := unseal[contents](data)
	if err != nil {
		m.mutex.Lock()
		defer m.mutex.Unlock()
		return m.fail(err)
	}
	m.replace(snapshot)
	return nil
}

func (c contents) Persist(sink raft.SnapshotSink) error {
	data, err := seal(c)
	if err == nil {
		_, err = sink.Write(data)
	}
	if err != nil {
		return errors.Join(err, sink.Cancel())
	}
	return sink.Close()
}

func (contents) Release() {}
