package ledger

import (
	"errors"
	"log/slog"
	"strings"
	"sync/atomic"
	"testing"

	"baton/internal/group"
	"baton/internal/slots"
	"baton/internal/testkit"
	"baton/sentinel/internal/decide"
)

func start(t *testing.T, directory string, learned *atomic.Uint64) (l *Ledger, stop func()) {
	store, err := Open(directory, "self")
	testkit.Must(t, err)
	l, err = Start(store, Hooks{
		Learn:    func(entry *decide.Entry) { learned.Store(entry.Revision) },
		LearnMap: func(next *slots.Map) { learned.Store(next.Version) },
		Changed:  func() {}, Fail: func(err error) { t.Error(err) }, Log: slog.New(slog.DiscardHandler),
	})
	testkit.Must(t, err)
	return l, func() { testkit.Must(t, errors.Join(l.Stop(), store.Close())) }
}

func revision(number uint64) *decide.Entry {
	entry := decide.Monitored("main", "id", "a", group.Settings{})
	entry.Revision = number
	return entry
}

func TestEntriesBuildOnEachOtherAndOutliveARestart(t *testing.T) {
	directory := t.TempDir()
	var learned atomic.Uint64
	l, stop := start(t, directory, &learned)
	testkit.Must(t, l.Found([]decide.Voter{{ID: "self"}}))
	testkit.Eventually(t, "it leads", l.Leads)
	testkit.Must(t, l.Commit(revision(1)))
	testkit.Must(t, l.raft.Snapshot().Error())
	testkit.Must(t, l.Commit(revision(2)))
	if err := l.Commit(revision(2)); !errors.Is(err, ErrStale) {
		t.Errorf("a second revision 2 gave %v", err)
	}
	if _, err := Open(directory, "other"); !errors.Is(err, ErrInUse) {
		t.Errorf("a second user got %v", err)
	}
	stop()

	learned.Store(0)
	l, stop = start(t, directory, &learned)
	defer stop()
	if learned.Load() != 2 {
		t.Errorf("before any election it knows revision %d", learned.Load())
	}
	if l.Admit("self", "self") != nil || l.Admit("other", "self") == nil || l.Admit("self", "erased") == nil {
		t.Error("Admit does not go by the cluster and the id")
	}
	testkit.Eventually(t, "it leads", l.Leads)
	testkit.Must(t, l.Commit(revision(3)))
}

func TestAMapIsCommittedOnlyOnTheLastOneAndWithinItsEpoch(t *testing.T) {
	directory := t.TempDir()
	var learned atomic.Uint64
	l, stop := start(t, directory, &learned)
	testkit.Must(t, l.Found([]decide.Voter{{ID: "self"}}))
	testkit.Eventually(t, "it leads", l.Leads)
	entry := revision(1)
	entry.Record.Epoch = 5
	testkit.Must(t, l.Commit(entry))
	testkit.Must(t, l.CommitMap(MapChange{Map: &slots.Map{Version: 1}}))
	for want, change := range map[error]MapChange{
		ErrStale:   {Map: &slots.Map{Version: 3}},
		ErrDeposed: {Map: &slots.Map{Version: 2}, Group: "main", Epoch: 4},
	} {
		if err := l.CommitMap(change); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
	testkit.Must(t, l.CommitMap(MapChange{Map: &slots.Map{Version: 2}, Group: "main", Epoch: 5}))
	testkit.Must(t, l.raft.Snapshot().Error())
	stop()

	l, stop = start(t, directory, &learned)
	defer stop()
	testkit.Eventually(t, "it leads", l.Leads)
	if err := l.CommitMap(MapChange{Map: &slots.Map{Version: 2}}); !errors.Is(err, ErrStale) {
		t.Errorf("after a restart, a second version 2 gave %v", err)
	}
}

func TestOnlyASlotMapRaisesTheFormat(t *testing.T) {
	plain, err := seal(contents{Entries: map[string]*decide.Entry{"main": revision(1)}})
	testkit.Must(t, err)
	sharded, err := seal(contents{Map: &slots.Map{}})
	testkit.Must(t, err)
	if !strings.HasPrefix(string(plain), `{"format":1,`) || !strings.HasPrefix(string(sharded), `{"format":2,`) {
		t.Errorf("got %s and %s", plain, sharded)
	}
}

func TestNewerFormatIsRefusedByName(t *testing.T) {
	directory := t.TempDir()
	store, err := Open(directory, "self")
	testkit.Must(t, err)
	testkit.Must(t, errors.Join(store.bolt.Set([]byte(identityKey), []byte(`{"format":3,"value":[]}`)), store.Close()))
	if _, err := Open(directory, "self"); err == nil || !strings.Contains(err.Error(), "format 3, from a newer Baton") {
		t.Errorf("got %v", err)
	}
}
