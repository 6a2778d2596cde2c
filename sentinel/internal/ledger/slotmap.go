package ledger

import (
	"errors"

	"baton/internal/slots"
)

// MapChange is the Raft log's other kind of entry: the next slot map.
type MapChange struct {
	Map *slots.Map `json:"map"`
	// Group and Epoch, if set, are a condition: that group is still in that epoch.
	Group string `json:"group,omitempty"`
	Epoch uint64 `json:"epoch,omitempty"`
}

// CommitMap is Commit for the slot map.
func (l *Ledger) CommitMap(change MapChange) error {
	data, err := seal(change)
	if err != nil {
		return err
	}
	return l.apply(data)
}

// readMapChange returns the step that applies a log entry.
func (m *machine) readMapChange(data []byte) (func() error, error) {
	change, err := unseal[MapChange](data)
	if err == nil && change.Map == nil {
		err = errors.New("a Raft entry has neither a record nor a slot map")
	}
	return func() error {
		if m.Map != nil && change.Map.Version != m.Map.Version+1 {
			return ErrStale
		}
		if entry := m.Entries[change.Group]; change.Epoch != 0 && (entry == nil || entry.Record.Epoch != change.Epoch) {
			return ErrDeposed
		}
		m.putMap(change.Map)
		return nil
	}, err
}

// ErrDeposed reports a MapChange whose group has left the epoch. Nothing was changed.
var ErrDeposed = errors.New("the group has failed over meanwhile")

func (m *machine) putMap(next *slots.Map) {
	m.Map = next
	m.hooks.LearnMap(next)
	m.changed.Raise()
}
