package server

import (
	"math"
	"slices"
	"time"

	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/group"
	"baton/replication"
)

// handOver is a FAILOVER in progress.
//
//  1. Writes pause, so the stream stands still.
//  2. When the target has acknowledged all of it, this server becomes the target's replica.
//  3. Its PSYNC ... FAILOVER promotes the target, and continues without a snapshot.
//  4. The pause ends, and the writes that waited get READONLY.
//
// In a managed group it is only a wish, which the sentinels carry out.
type handOver struct {
	// target is zero for whichever replica catches up first.
	target   config.Address
	force    bool
	timer    *time.Timer
	switched bool
}

func (s *Server) failoverState() string {
	switch {
	case s.handOver == nil:
		return "no-failover"
	case s.handOver.switched:
		return "failover-in-progress"
	}
	return "waiting-for-sync"
}

func (s *Server) failover(c *client) error {
	if s.cluster != nil {
		return command.Error("ERR FAILOVER not allowed in cluster mode. Use CLUSTER FAILOVER command instead.")
	}
	args := c.ctx.Args[1:]
	if len(args) == 1 && command.Is(args[0], "abort") {
		if s.handOver == nil {
			return command.Error("ERR No failover in progress.")
		}
		s.abortHandOver("FAILOVER ABORT")
		c.reply.OK()
		return nil
	}
	wanted, timeout, err := parseHandOver(args)
	if err == nil {
		err = s.checkHandOver(wanted, timeout)
	}
	if err != nil {
		return err
	}
	s.commitEffects()
	s.beginHandOver(wanted, timeout)
	c.reply.OK()
	return nil
}

func parseHandOver(args [][]byte) (wanted *handOver, timeout time.Duration, err error) {
	wanted = &handOver{}
	for ; len(args) > 0; args = args[1:] {
		switch {
		case command.Is(args[0], "timeout") && len(args) > 1 && timeout == 0:
			milliseconds, err := command.Int(args[1])
			if err != nil {
				return nil, 0, err
			}
			if milliseconds <= 0 {
				return nil, 0, command.Error("ERR FAILOVER timeout must be greater than 0")
			}
			timeout, args = time.Duration(min(milliseconds, math.MaxInt32))*time.Millisecond, args[1:]
		case command.Is(args[0], "to") && len(args) > 2 && wanted.target.Host == "":
			port, err := command.Int(args[2])
			if err != nil {
				return nil, 0, err
			}
			wanted.target, args = config.Address{Host: string(args[1]), Port: int(port)}, args[2:]
		case command.Is(args[0], "force") && !wanted.force:
			wanted.force = true
		default:
			return nil, 0, command.ErrSyntax
		}
	}
	return wanted, timeout, nil
}

func (s *Server) checkHandOver(wanted *handOver, timeout time.Duration) error {
	replicas, node := s.source.Replicas(), s.membership.node
	target := slices.IndexFunc(replicas, wanted.suits)
	switch {
	case s.handOver != nil:
		return command.Error("ERR FAILOVER already in progress.")
	case s.role.kind != group.Primary:
		return command.Error("ERR FAILOVER is not valid when server is a replica.")
	case len(replicas) == 0:
		return command.Error("ERR FAILOVER requires connected replicas.")
	case wanted.force && (timeout == 0 || wanted.target.Host == ""):
		return command.Error("ERR FAILOVER with force option requires both a timeout and target HOST and IP.")
	case target < 0:
		return command.Error("ERR FAILOVER target HOST and PORT is not a replica.")
	case wanted.target.Host != "" && replicas[target].State() != replication.Online:
		return command.Error("ERR FAILOVER target replica is not online.")
	case node.Managed() && wanted.force:
		return command.Error("ERR this node is managed by sentinels: to force a failover, use SENTINEL FAILOVER name FORCE")
	case node.Managed() && !node.CanHandOver(s.facts()):
		return command.Error("ERR FAILOVER requires a connected replica that is a member of the group.")
	}
	return nil
}

func (h *handOver) suits(replica *replication.Replica) bool {
	return h.target.Host == "" || replica.Address == h.target.String()
}

func (s *Server) beginHandOver(wanted *handOver, timeout time.Duration) {
	s.handOver = wanted
	if timeout > 0 {
		wanted.timer = time.AfterFunc(timeout, func() { s.locked(func() { s.timeOutHandOver(wanted) }) })
	}
	if !s.membership.node.Managed() {
		s.freeze(byHandOver, time.Time{})
		s.acks.changed = true
	}
}

// advanceHandOver switches roles once a suitable replica holds the whole stream.
func (s *Server) advanceHandOver() {
	if s.handOver == nil || s.handOver.switched || s.membership.node.Managed() {
		return
	}
	for _, replica := range s.source.Replicas() {
		address := parseAddress(replica.Address)
		if applied, _ := replica.Acknowledged(); applied == s.stream.Offset() && s.handOver.suits(replica) && address.Port != 0 {
			s.switchRoles(address)
			return
		}
	}
}

func (s *Server) switchRoles(target config.Address) {
	s.handOver.switched = true
	s.follow(target, func(outcome error) {
		if outcome != nil {
			s.abortHandOver(outcome.Error())
		}
		s.endHandOver()
	})
}

func (s *Server) timeOutHandOver(timed *handOver) {
	switch {
	case s.handOver != timed || timed.switched || s.lifetime.Err() != nil:
	case timed.force:
		s.switchRoles(timed.target)
	default:
		s.abortHandOver("the replica did not catch up in time")
	}
}

func (s *Server) abortHandOver(cause string) {
	s.log.Warn("FAILOVER is abandoned", "cause", cause)
	if s.handOver.switched {
		s.becomePrimary()
	}
	s.endHandOver()
}

func (s *Server) endHandOver() {
	if s.handOver != nil && s.handOver.timer != nil {
		s.handOver.timer.Stop()
	}
	s.handOver = nil
	s.endPause(byHandOver)
}

// takeOver answers PSYNC ... FAILOVER from this replica's primary.
func (s *Server) takeOver(id string) error {
	switch {
	case s.membership.node.Managed():
		return group.ErrManaged
	case s.role.kind == group.Primary:
		return command.Error("ERR PSYNC FAILOVER can't be sent to a master.")
	case id != s.stream.Position().ID:
		return command.Error("ERR PSYNC FAILOVER replid must match my replid.")
	}
	s.becomePrimary()
	return nil
}
