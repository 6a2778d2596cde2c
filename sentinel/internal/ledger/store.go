package ledger

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	raftboltdb "github.com/hashicorp/raft-boltdb/v2"
	"go.etcd.io/bbolt"

	"baton/sentinel/internal/decide"
)

const (
	// A format is written on all that is stored or sent through Raft. It rises when an older program would misread
	// the value, so sentinels without a slot map still work beside those that know none.
	groupsFormat = 1
	format       = 2

	databaseName = "raft.db"
	// lockTimeout is how long to wait for a process that is on its way out.
	lockTimeout = 200 * time.Millisecond

	identityKey = "baton-identity"
	localKey    = "baton-local"
	machineKey  = "baton-entries"
)

// ErrInUse reports a directory that another sentinel holds.
var ErrInUse = errors.New("another sentinel is using it")

// Store is a sentinel's directory: one Bolt file, and Raft's snapshots.
type Store struct {
	directory string
	bolt      *raftboltdb.BoltStore
	identity  atomic.Pointer[identity]
}

type identity struct {
	ID      string `json:"id"`
	Cluster string `json:"cluster,omitempty"`
}

// Local is what a sentinel remembers for itself alone.
type Local struct {
	// Configured holds each group's options as the configuration file last gave them.
	Configured map[string]map[string]string `json:"configured,omitempty"`
	// Pending holds the groups that commands added or changed before there was a cluster.
	Pending []*decide.Entry `json:"pending,omitempty"`
}

// Open opens or creates a store. A new one takes the given id.
func Open(directory, freshID string) (*Store, error) {
	store := &Store{directory: directory}
	if err := store.open(freshID); err != nil {
		return nil, fmt.Errorf("opening %s: %w", directory, err)
	}
	return store, nil
}

func (s *Store) open(freshID string) (err error) {
	if err := os.MkdirAll(s.directory, 0o700); err != nil {
		return err
	}
	options := raftboltdb.Options{Path: filepath.Join(s.directory, databaseName), BoltOptions: &bbolt.Options{Timeout: lockTimeout}}
	if s.bolt, err = raftboltdb.New(options); errors.Is(err, bbolt.ErrTimeout) {
		return ErrInUse
	} else if err != nil {
		return err
	}
	own, err := load[identity](s, identityKey)
	if err == nil && own.ID == "" {
		own.ID = freshID
		err = errors.Join(save(s, identityKey, own), syncDirectory(s.directory), syncDirectory(filepath.Dir(s.directory)))
	}
	if err != nil {
		return errors.Join(err, s.Close())
	}
	s.identity.Store(&own)
	return nil
}

func syncDirectory(path string) error {
	directory, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(directory.Sync(), directory.Close())
}

// Close closes the store.
func (s *Store) Close() error { return s.bolt.Close() }

// ID returns the sentinel's id.
func (s *Store) ID() string { return s.identity.Load().ID }

// Cluster returns the id of the sentinel's Raft cluster, or "".
func (s *Store) Cluster() string { return s.identity.Load().Cluster }

func (s *Store) setCluster(cluster string) error {
	own := identity{ID: s.ID(), Cluster: cluster}
	if err := save(s, identityKey, own); err != nil {
		return err
	}
	s.identity.Store(&own)
	return nil
}

// Local reads what SaveLocal wrote.
func (s *Store) Local() (Local, error) { return load[Local](s, localKey) }

// SaveLocal writes durably.
func (s *Store) SaveLocal(local Local) error { return save(s, localKey, local) }

type stored interface {
	identity | Local | contents | *decide.Entry | MapChange
}

type envelope struct {
	Format int             `json:"format"`
	Value  json.RawMessage `json:"value"`
}

func seal[V stored](value V) ([]byte, error) {
	data, err := json.Marshal(value)
	if err != nil {
		return nil, err
	}
	sealed := envelope{groupsFormat, data}
	switch value := any(value).(type) {
	case MapChange:
		sealed.Format = format
	case contents:
		if value.Map != nil {
			sealed.Format = format
		}
	}
	return json.Marshal(sealed)
}

func unseal[V stored](data []byte) (value V, err error) {
	var sealed envelope
	if err = json.Unmarshal(data, &sealed); err == nil && sealed.Format > format {
		return value, fmt.Errorf("sentinel state has format %d, from a newer Baton; this one reads format %d", sealed.Format, format)
	}
	if err == nil {
		err = json.Unmarshal(sealed.Value, &value)
	}
	if err != nil {
		return value, fmt.Errorf("sentinel state is damaged: %w", err)
	}
	return value, nil
}

func save[V stored](s *Store, key string, value V) error {
	data, err := seal(value)
	if err != nil {
		return err
	}
	return s.bolt.Set([]byte(key), data)
}

// load returns the zero value for a key that was never saved.
func load[V stored](s *Store, key string) (value V, err error) {
	data, err := s.bolt.Get([]byte(key))
	if errors.Is(err, raftboltdb.ErrKeyNotFound) {
		return value, nil
	} else if err != nil {
		return value, err
	}
	return unseal[V](data)
}
