package server

import (
	"encoding/json"

	"baton/internal/command"
	"baton/internal/group"
	"baton/internal/slots"
	"baton/replication"
)

// noShard is the group that a node outside the map expects. No group has a space in its name.
const noShard = "no shard"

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
