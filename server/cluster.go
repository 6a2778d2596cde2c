package server

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"net"
	"slices"
	"sync"
	"time"

	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/group"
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
	// noShard is the group that a node outside the map expects. No group has a space in its name.
	noShard = "no shard"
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

// expectedGroup returns the only group that may enrol the node, or "" for any.
func (s *Server) expectedGroup() string {
	switch {
	case s.cluster == nil:
		return s.settings.Group
	case s.cluster.router.Shard() == nil:
		return noShard
	}
	return s.cluster.router.Shard().Group()
}

// peerAt returns another node of the cluster, which takes the credentials of replication.
func (s *Server) peerAt(address string) peers.Peer {
	return peers.Peer{Address: address, Credentials: resp.Credentials{User: s.settings.MasterUser, Password: s.settings.MasterAuth}}
}

// takeMap handles BATON MAP.
func (s *Server) takeMap(c *client) error {
	if len(c.ctx.Args) != 3 || !command.Is(c.ctx.Args[1], "map") {
		return command.ErrArity(orderCommand)
	}
	if s.cluster == nil {
		return errNoCluster
	}
	c.isSentinel = true
	var next slots.Map
	var err error
	// A large cluster's map takes milliseconds to read.
	if s.unlocked(func() { err = json.Unmarshal(c.ctx.Args[2], &next) }); err != nil {
		return command.Errorf("ERR malformed slot map: %v", err)
	}
	if err = s.learnMap(&next); err == nil {
		c.reply.OK()
	}
	return err
}

// learnMap frees the lock if the node's shard changes.
func (s *Server) learnMap(next *slots.Map) error {
	cl := s.cluster
	isNews, err := cl.router.IsNews(next)
	if err != nil {
		return err
	}
	if isNews {
		cl.router.Learn(next)
		cl.registered, cl.unsaved = cl.registered || cl.router.Shard() != nil, true
		s.reroute()
	}
	return s.takePlace()
}

// isInPlace reports whether the node's state in its group is the one that the map gives it.
func (s *Server) isInPlace() bool {
	node, member := s.membership.node, s.cluster.router.Self().Member
	return node.Expects == s.expectedGroup() && (node.State.NodeID == member || (member == "" && !node.Managed()))
}

// takePlace starts the node afresh in its shard's group, or in none. A copy of another shard's data is dropped;
// that of a node which was forgotten stays until CLUSTER RESET.
func (s *Server) takePlace() error {
	if s.isInPlace() {
		return nil
	}
	// Back under an older map, the node would return to a member id whose promises it has forgotten.
	if err := s.saveCluster(); err != nil {
		return err
	}
	return s.takeStep(func(node group.Node, _ group.Facts) (group.Step, error) {
		if s.isInPlace() {
			return group.Step{Node: node}, nil
		}
		// Stepping down first spares the clients their connections: tools go on using them.
		s.stepDown()
		router := s.cluster.router
		state := group.State{NodeID: router.Self().Member, Cluster: router.Map().Cluster}
		if state.NodeID == "" {
			state.NodeID = replication.NewID()
		} else if node.Managed() {
			s.dropData()
		}
		s.log.Info("the slot map gives this node a new place", "group", s.expectedGroup())
		fresh := group.Node{State: state, RunID: node.RunID, Expects: s.expectedGroup(), Withholds: true}
		return group.Step{Node: fresh, Persist: true, Action: group.Fence}, nil
	})
}

// dropData empties a fenced node, and gives it a history that no primary can continue.
func (s *Server) dropData() {
	s.source.DetachAll(errNewHistory)
	s.adoptKeys(newKeyspace(&s.settings))
	s.restartStream(replication.Position{ID: replication.NewID()}, noDatabase)
	s.replaceFiles()
}

// noteStanding tells the router what the group's rules have made of the node.
func (s *Server) noteStanding() {
	node := s.membership.node
	standing := slots.Standing{Member: node.State.NodeID}
	if node.Leads {
		standing.Epoch = node.State.Promised()
	} else if s.role.kind == group.Replica && node.Managed() {
		standing.Primary = node.State.Record.Primary.Node
	}
	if s.cluster.router.Stand(standing) {
		s.reroute()
	}
}

// stirCluster lets those who wait for the router or the replicas look again.
func (s *Server) stirCluster() {
	cl := s.cluster
	cl.changed.Announce()
	if cl.hasParked {
		cl.hasParked = false
		s.wakePaused()
	}
}

// awaitCluster frees the lock until the condition holds, and reports whether it did in time.
func (s *Server) awaitCluster(limit time.Duration, condition func() bool) bool {
	ctx, cancel := context.WithTimeout(s.lifetime, limit)
	defer cancel()
	for !condition() {
		if ctx.Err() != nil {
			return false
		}
		changed := s.cluster.changed.Next()
		s.unlocked(func() {
			select {
			case <-changed:
			case <-ctx.Done():
			}
		})
	}
	return true
}

// confirmedOffset returns how much of a primary's stream every later primary will hold. A group with fewer than W+1
// members has no promise to keep, and goes by all that it has.
func (s *Server) confirmedOffset() int64 {
	node := s.membership.node
	if !node.Leads {
		return 0
	}
	confirmed := int64(math.MaxInt64)
	if needed := min(node.State.Record.Settings.SafeReplicas, node.State.Record.Staying()-1); needed > 0 {
		if s.tally(); len(s.acks.applied) < needed {
			return 0
		}
		confirmed = slices.Sorted(slices.Values(s.acks.applied))[len(s.acks.applied)-needed]
	}
	if s.holds.forFsync && s.fsyncedOffset() < s.stream.Offset() {
		confirmed = min(confirmed, s.fsyncedOffset())
	}
	return confirmed
}

// askToConfirm has the stream reach an offset that is at most one beyond its end, and the replicas acknowledge it.
func (s *Server) askToConfirm(offset int64) {
	s.askForAcknowledgements(s.membership.node.State.Record.Settings.SafeReplicas, offset-1, false)
}

// awaitConfirmation frees the lock until all that the node has done is confirmed, and so is that it still led now.
func (s *Server) awaitConfirmation(limit time.Duration) error {
	epoch, target := s.membership.node.State.Promised(), s.stream.Offset()+1
	leads := func() bool { return s.cluster.router.Leads() && s.membership.node.State.Promised() == epoch }
	if leads() {
		s.askToConfirm(target)
	}
	switch inTime := s.awaitCluster(limit, func() bool { return !leads() || s.confirmedOffset() >= target }); {
	case !leads():
		return slots.ErrNotLeading
	case !inTime:
		return command.Error("NOREPLICAS this shard's replicas did not confirm in time")
	}
	return nil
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
