// Package ledger keeps the groups' entries and the slot map in a Raft log shared by the sentinels: hashicorp/raft on raft-boltdb.
package ledger

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/raft"

	"baton/internal/slots"
	"baton/internal/wake"
	"baton/sentinel/internal/decide"
)

const (
	// electionTimeout makes a lost leader cost about half a second.
	electionTimeout = 200 * time.Millisecond
	// operationTimeout bounds the wait for Raft to take a change.
	operationTimeout = 2 * time.Second
	keptSnapshots    = 2
	keptEntries      = 256
)

// ErrStale reports an entry that was made from an outdated one. Nothing was changed.
var ErrStale = errors.New("the group changed meanwhile")

// Hooks connect a ledger with its sentinel. They may be called from any goroutine.
type Hooks struct {
	// Dial connects to a voter's Ledger.Admit.
	Dial func(ctx context.Context, voter decide.Voter, cluster string) (net.Conn, error)
	// Learn is given each committed entry, in order; after a snapshot some are skipped.
	Learn func(*decide.Entry)
	// LearnMap is given each committed slot map, before any entry that was committed after it.
	LearnMap func(*slots.Map)
	// Changed is called when Leads has become true.
	Changed func()
	// Fail is called when the ledger cannot go on.
	Fail func(error)
	Log  *slog.Logger
}

// Ledger is one sentinel's part in the Raft cluster.
type Ledger struct {
	*Store
	hooks     Hooks
	raft      *raft.Raft
	streams   *streams
	machine   *machine
	readyTerm atomic.Uint64
	// joining makes founding a cluster and joining one exclude each other.
	joining sync.Mutex
	stop    context.CancelFunc
	workers sync.WaitGroup
}

// Start runs Raft on a store. Hooks.Learn is first given the entries that the store remembers.
func Start(store *Store, hooks Hooks) (*Ledger, error) {
	ctx, stop := context.WithCancel(context.Background())
	l := &Ledger{Store: store, hooks: hooks, stop: stop}
	if err := l.startRaft(ctx); err != nil {
		stop()
		return nil, fmt.Errorf("starting from %s: %w", store.directory, err)
	}
	l.workers.Go(func() { l.followLeadership(ctx) })
	l.workers.Go(func() { l.machine.keepSaved(ctx, store) })
	return l, nil
}

func (l *Ledger) startRaft(ctx context.Context) (err error) {
	if l.machine, err = loadMachine(l.Store, l.hooks); err != nil {
		return err
	}
	output := raftLog{l.hooks.Log}
	snapshots, err := raft.NewFileSnapshotStore(l.directory, keptSnapshots, output)
	if err != nil {
		return err
	}
	// A joiner stores its cluster's id before Raft stores anything, so this is a founder that stopped halfway.
	if founded, err := raft.HasExistingState(l.bolt, l.bolt, snapshots); err != nil {
		return err
	} else if founded && l.Cluster() == "" {
		if err := l.setCluster(l.ID()); err != nil {
			return err
		}
	}
	settings := raft.DefaultConfig()
	settings.LocalID, settings.LogOutput, settings.LogLevel = raft.ServerID(l.ID()), output, "INFO"
	settings.HeartbeatTimeout, settings.ElectionTimeout = electionTimeout, electionTimeout
	settings.LeaderLeaseTimeout = electionTimeout
	settings.SnapshotThreshold, settings.TrailingLogs = keptEntries, keptEntries
	settings.ShutdownOnRemove = false
	l.streams = newStreams(ctx, l)
	transport := newTransport(l.streams, output)
	if l.raft, err = raft.NewRaft(settings, l.machine, l.bolt, l.bolt, snapshots, transport); err != nil {
		_, cause := l.machine.copy() // Raft does not say why it could not load a snapshot
		return errors.Join(cmp.Or(cause, err), transport.Close())
	}
	transport.raft.Store(l.raft)
	return nil
}

// followLeadership lets a new leader act only once it has applied all that earlier leaders committed.
func (l *Ledger) followLeadership(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-l.raft.LeaderCh():
		}
		for term := l.raft.CurrentTerm(); l.raft.State() == raft.Leader && !l.Leads(); term = l.raft.CurrentTerm() {
			if l.await(l.raft.Barrier(operationTimeout)) == nil {
				l.readyTerm.Store(term)
				l.hooks.Changed()
			} else if !wake.After(ctx, retryInterval) {
				return
			}
		}
	}
}

// await waits for a future. Raft leaves some unanswered when it shuts down.
func (l *Ledger) await(future raft.Future) error {
	outcome := make(chan error, 1)
	go func() { outcome <- future.Error() }()
	select {
	case err := <-outcome:
		return err
	case <-l.streams.ctx.Done():
		return raft.ErrRaftShutdown
	}
}

// Leads reports whether this sentinel is the leader, and up to date.
func (l *Ledger) Leads() bool {
	return l.raft.State() == raft.Leader && l.readyTerm.Load() == l.raft.CurrentTerm()
}

// Leader returns the leader's id, or "".
func (l *Ledger) Leader() string {
	_, id := l.raft.LeaderWithID()
	return string(id)
}

// Voters returns the sentinels of the cluster, this one included.
func (l *Ledger) Voters() []decide.Voter {
	var voters []decide.Voter
	for _, server := range l.raft.GetConfiguration().Configuration().Servers {
		voters = append(voters, parseAddress(server.Address))
	}
	return voters
}

// Found starts a cluster of these voters, with this sentinel's id as its own, unless the sentinel has joined one.
func (l *Ledger) Found(voters []decide.Voter) error {
	l.joining.Lock()
	defer l.joining.Unlock()
	if l.Cluster() != "" {
		return nil
	}
	var configuration raft.Configuration
	for _, voter := range voters {
		configuration.Servers = append(configuration.Servers, raft.Server{ID: raft.ServerID(voter.ID), Address: address(voter)})
	}
	if err := l.await(l.raft.BootstrapCluster(configuration)); err != nil {
		return err
	}
	return l.setCluster(l.ID())
}

// Admit checks a Raft connection from the given cluster to the voter with the given id. A sentinel of no cluster
// joins the first that calls. One that was erased has a new id, so it never votes in the old one's name.
func (l *Ledger) Admit(cluster, id string) error {
	l.joining.Lock()
	defer l.joining.Unlock()
	switch own := l.Cluster(); {
	case id != l.ID():
		return errors.New("this is another sentinel")
	case cluster == "", own != "" && own != cluster:
		return errors.New("this sentinel belongs to another cluster")
	case own == "":
		return l.setCluster(cluster)
	}
	return nil
}

// Serve hands an admitted connection to Raft, which closes it.
func (l *Ledger) Serve(conn net.Conn) { l.streams.deliver(conn) }

// Commit appends an entry. After an error other than ErrStale, it may yet be committed.
func (l *Ledger) Commit(entry *decide.Entry) error {
	data, err := seal(entry)
	if err != nil {
		return err
	}
	return l.apply(data)
}

func (l *Ledger) apply(data []byte) error {
	future := l.raft.Apply(data, operationTimeout)
	if err := l.await(future); err != nil {
		return err
	}
	err, _ := future.Response().(error)
	return err
}

// Spread tells the followers now what is committed; they would otherwise learn it with the next entry or tick.
func (l *Ledger) Spread() { l.raft.Barrier(operationTimeout) }

// Seat changes the voters.
func (l *Ledger) Seat(seating decide.Seating) error {
	if seating.Remove != "" {
		return l.await(l.raft.RemoveServer(raft.ServerID(seating.Remove), 0, operationTimeout))
	}
	return l.await(l.raft.AddVoter(raft.ServerID(seating.Add.ID), address(seating.Add), 0, operationTimeout))
}

// PassTo makes another voter the leader.
func (l *Ledger) PassTo(voter decide.Voter) error {
	return l.await(l.raft.LeadershipTransferToServer(raft.ServerID(voter.ID), address(voter)))
}

// Stop ends Raft, and leaves the store open.
func (l *Ledger) Stop() error {
	stopped := l.raft.Shutdown()
	l.stop()
	err := stopped.Error()
	l.workers.Wait()
	return errors.Join(err, l.machine.save(l.Store))
}

// raftLog passes on Raft's lines. The sentinel itself reports lost peers and leaders; other errors are warnings.
type raftLog struct{ log *slog.Logger }

func (r raftLog) Write(line []byte) (int, error) {
	_, text, _ := strings.Cut(strings.TrimSpace(string(line)), " ")
	level := slog.LevelDebug
	routine := strings.Contains(text, "raft-net") || strings.Contains(text, errUnreachable.Error()) ||
		strings.Contains(text, "peer has newer term")
	if strings.HasPrefix(text, "[ERROR]") && !routine {
		level = slog.LevelWarn
	}
	r.log.Log(context.Background(), level, text)
	return len(line), nil
}
