package server

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"sync"
	"time"

	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/group"
	"baton/internal/vfs"
	"baton/replication"
	"baton/server/internal/resume"
)

const (
	orderCommand  = "baton"
	stateFileName = "baton-node.json"
)

var (
	errFenced   = errors.New("this node was fenced")
	errEnrolled = errors.New("this node has joined a group, which the replica must learn of")
)

// membership is the node's place in a group that sentinels manage. Package group has the rules.
type membership struct {
	// steps makes rules take effect one at a time. It is taken before the server's lock.
	steps sync.Mutex
	node  group.Node
	// stateErr is why the state file could not be written, until it can.
	stateErr error

	// markerEnd is the offset after this epoch's marker, on a primary.
	markerEnd int64
	loaded    resume.Tail
	isolation isolation
	stall     stall
	// seeking is set while seekPrimary is under way.
	seeking bool
}

type rule func(group.Node, group.Facts) (group.Step, error)

func (s *Server) statePath() string { return filepath.Join(s.settings.Dir, stateFileName) }

// readState gives a node without a state file a new id.
func (s *Server) readState() (state group.State, err error) {
	data, err := vfs.ReadFile(s.files, s.statePath())
	if errors.Is(err, fs.ErrNotExist) {
		return group.State{NodeID: replication.NewID()}, nil
	}
	if err == nil {
		state, err = group.DecodeState(data)
	}
	if err != nil {
		return state, fmt.Errorf("%s: %w", s.statePath(), err)
	}
	return state, nil
}

// takeStep applies a rule. It frees the lock while it waits for its turn and for the disk.
func (s *Server) takeStep(decide rule) error {
	m := &s.membership
	if !m.steps.TryLock() {
		s.unlocked(m.steps.Lock)
	}
	defer m.steps.Unlock()
	if s.stopping != nil && s.stopping.sealed {
		return command.Error("TRYAGAIN " + errClosed.Error())
	}
	step, err := decide(m.node, s.facts())
	if err != nil {
		return err
	}
	if step.Persist || m.stateErr != nil {
		if err := s.writeState(step.Node.State); err != nil && step.Persist {
			s.carryOut(m.node.Unstored(step))
			return err
		}
	}
	s.carryOut(step)
	return nil
}

func (s *Server) writeState(state group.State) error {
	// A node that no sentinel has ever claimed leaves no file in its folder.
	if state.Cluster == "" && state.Left == "" {
		return nil
	}
	s.journalPosition()
	var err error
	path := s.statePath()
	s.unlocked(func() { err = vfs.WriteFile(s.files, path, state.Encode()) })
	if s.membership.stateErr = err; err != nil {
		return fmt.Errorf("ERR cannot write the node's state: %w", err)
	}
	return nil
}

func (s *Server) carryOut(step group.Step) {
	m := &s.membership
	if step.Action == group.Fence || step.Action == group.Follow || step.Action == group.Promote {
		s.fence()
	}
	m.node = step.Node
	switch step.Action {
	case group.Fence:
		s.log.Info("fenced until the sentinels name a primary",
			"epoch", m.node.State.Promised(), "position", s.facts().Position.String(), "intact", m.node.Intact)
	case group.Follow:
		s.follow(parseAddress(step.Address), nil)
	case group.Promote:
		s.becomePrimary()
		s.beginEpoch()
	case group.Enrol:
		s.endHandOver()
		s.beginEpoch()
		for _, c := range s.clients.replicas {
			if c.link.Node != "" {
				s.source.Detach(c.replica, errEnrolled)
			}
		}
	case group.Freeze:
		s.freeze(bySentinel, time.Now().Add(step.Duration))
	case group.Thaw, group.Release:
		if step.Reason != "" {
			s.log.Warn("the sentinels called the switchover off", "cause", step.Reason)
		}
		s.endHandOver()
		s.endPause(bySentinel)
	}
	if step.Persist {
		s.lookUpMembers()
	}
	if step.Heartbeat {
		m.isolation.heartbeatAt = s.clock.synced
	}
	if s.refreshHolds(); s.cluster != nil {
		s.noteStanding()
	}
}

// fence stops the node from taking, applying or acknowledging anything more in its old epoch.
func (s *Server) fence() {
	if s.role.kind == group.Primary && !s.loading.active {
		s.tally()
		s.recheckHolds()
		s.failHolds(unconfirmedReply)
		// Some clients look for the new primary only when their connection closes.
		for _, c := range s.clients.byID {
			if c.replica == nil && !c.isSentinel {
				c.draining = true
				s.interruptRead(c)
			}
		}
		s.log.Warn("no longer the primary", "position", s.facts().Position.String())
	}
	s.stepDown()
	s.source.DetachAll(errFenced)
	s.membership.markerEnd = 0
	s.endHandOver()
	s.endPause(bySentinel)
}

func (s *Server) beginEpoch() {
	s.stream.BeginEpoch(s.membership.node.State.Promised())
	s.membership.markerEnd = s.stream.Offset()
	s.membership.loaded.Drop()
	s.journalPosition()
	s.log.Info("leading the group", "group", s.membership.node.State.Record.Name, "epoch", s.membership.node.State.Promised())
}

func (s *Server) facts() group.Facts {
	position := s.stream.Position()
	facts := group.Facts{
		Role: s.role.kind, Position: group.Position{Epoch: position.Epoch, Offset: position.Offset},
		Priority: s.settings.ReplicaPriority, External: s.settings.ExternalAddress, SyncsAlways: s.journal.syncsAlways,
		Frozen: s.pause.requests[bySentinel].mode != notPaused, Isolated: s.isIsolated(),
	}
	if err := errors.Join(s.membership.stateErr, s.diskRefusal(), s.stallFailure()); err != nil {
		facts.DiskFailure = err.Error()
	}
	if link := s.role.link; link != nil {
		facts.Following, facts.InSync = link.Address, link.State() == replication.Connected
		facts.Linked = facts.InSync || link.State() == replication.Syncing
	}
	for _, c := range s.clients.replicas {
		if applied, _ := c.replica.Acknowledged(); c.introduction.port != 0 && c.replica.IsAttached() {
			facts.Replicas = append(facts.Replicas, group.Attached{
				Link: c.link, Address: c.replica.Address, Online: applied >= 0, Acknowledged: max(applied, 0),
			})
		}
	}
	if s.handOver != nil && s.membership.node.Managed() {
		facts.Wish = &group.Wish{}
		if s.handOver.target != (config.Address{}) {
			facts.Wish.Target = s.handOver.target.String()
		}
	}
	return facts
}

// obey handles the BATON command.
func (s *Server) obey(c *client) error {
	if len(c.ctx.Args) > 2 {
		return s.takeMap(c)
	}
	order, err := group.Decode[group.Order](c.ctx.Args[1])
	if err != nil {
		return err
	}
	c.isSentinel = true
	if err := s.takeStep(func(node group.Node, facts group.Facts) (group.Step, error) { return node.Obey(facts, order) }); err != nil {
		return err
	}
	c.reply.Bulk(group.Encode(s.membership.node.Report(s.facts())))
	return nil
}

func (s *Server) leaveGroup(c *client) error {
	if !c.ctx.MayBlock {
		return errNotInMulti
	}
	return s.takeStep(func(node group.Node, _ group.Facts) (group.Step, error) {
		if node.Managed() {
			return node.Leave(), nil
		}
		node.Withholds = false
		return group.Step{Node: node}, nil
	})
}
