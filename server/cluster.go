package server

import (
	"context"
	"errors"
	"net"
	"sync"
	"time"

	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/keyspace"
	"baton/internal/resp"
	"baton/internal/slots"
	"baton/internal/wake"
	"baton/replication"
	"baton/server/internal/peers"
)

const (
	// clusterPatience bounds each wait of a CLUSTER command: for the node's place, another change, or the replicas.
	clusterPatience = 10 * time.Second
	// fetchPeriod is how often a node asks for the map, in case the leader cannot reach it.
	fetchPeriod = 10 * time.Second
)

// cluster is the node's part in a sharded cluster. Package slots has the rules.
type cluster struct {
	router *slots.Router
	// registered is set once the node has been in the map. If it is not there now, it was forgotten.
	registered bool

	pool      *peers.Pool
	relay     *peers.Relay
	sentinels *peers.Sentinels

	// changed is announced when the router or the acknowledgements change.
	changed   wake.Change
	hasParked bool
	// yielding is set from Router.Close until its request is settled.
	yielding bool
	// importers are the connections over which sources are sending keys, each with its slot.
	importers map[*client]slots.Slot
	keys      []command.KeyAt
	script    scriptSlot

	// saving orders the writers of the cluster file. It is taken before the server's lock.
	saving  sync.Mutex
	unsaved bool
}

func (s *Server) newCluster() *cluster {
	pool := peers.NewPool(s.lifetime, func(ctx context.Context, address string) (net.Conn, error) { return s.transport.DialPeer(ctx, address) })
	return &cluster{
		router: slots.NewRouter(replication.NewID(), policyOf(&s.settings)), importers: map[*client]slots.Slot{},
		pool: pool, relay: peers.NewRelay(pool, s.log.Logger, s.running.Go), sentinels: peers.NewSentinels(pool),
	}
}

func (s *Server) mode() string { return either(s.cluster != nil, "cluster", "standalone") }

func policyOf(settings *config.Server) slots.Policy {
	return slots.Policy{
		RequireFullCoverage: settings.ClusterRequireFullCoverage, ReadsWhenDown: settings.ClusterAllowReadsWhenDown,
		ChannelsWhenDown: settings.ClusterAllowPubSubShardWhenDown, Endpoint: slots.EndpointType(settings.ClusterEndpointType),
	}
}

func newKeyspace(settings *config.Server) *keyspace.Keyspace {
	keys := keyspace.New(settings.Databases)
	if settings.ClusterEnabled {
		keys.Databases()[0].IndexSlots()
	}
	return keys
}

// slotted returns the one database that a cluster has.
func (s *Server) slotted() *keyspace.DB { return s.keys.Databases()[0] }

// peerAt returns another node of the cluster, which takes the credentials of replication.
func (s *Server) peerAt(address string) peers.Peer {
	return peers.Peer{Address: address, Credentials: resp.Credentials{User: s.settings.MasterUser, Password: s.settings.MasterAuth}}
}

// tendCluster does the periodic work that must not wait for a socket or a disk.
func (s *Server) tendCluster() {
	s.settleDoubts()
	s.stirCluster()
}

// keepInCluster keeps the node registered and its map stored, until the server closes. It takes the lock.
func (s *Server) keepInCluster() {
	s.running.Go(func() { s.everyPeriod("cannot store the slot map", s.saveClusterIfDue) })
	var fetchedAt time.Time
	s.everyPeriod("cannot keep in step with the sentinels", func() error {
		if time.Since(fetchedAt) >= fetchPeriod {
			if err := s.fetch(); err != nil {
				return err
			}
			fetchedAt = time.Now()
		}
		return errors.Join(s.takePlace(), s.register())
	})
}

// everyPeriod runs work under the lock, at once and then after each period, until the server closes. It logs
// the first failure of a series.
func (s *Server) everyPeriod(failure string, work func() error) {
	for failing := false; s.lifetime.Err() == nil; wake.After(s.lifetime, upkeepPeriod) {
		var err error
		if s.locked(func() { err = work() }); err != nil && !failing && s.lifetime.Err() == nil {
			s.log.Warn(failure, "cause", err.Error())
		}
		failing = err != nil
	}
}
