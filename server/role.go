package server

import (
	"errors"
	"net"
	"strconv"

	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/group"
	"baton/internal/resp"
	"baton/replication"
)

var errNewHistory = errors.New("this server's replication id has changed")

// role is what the node is: a primary, a replica, or fenced, which is a replica of nobody.
type role struct {
	kind group.Role
	// primary is whom a replica follows, and whom a fenced node last did.
	primary  config.Address
	link     *replication.Link
	follower *follower
}

func (s *Server) linkState() replication.LinkState {
	if s.role.link == nil {
		return replication.Down
	}
	return s.role.link.State()
}

// becomePrimary starts a new history from the data as it is.
func (s *Server) becomePrimary() {
	s.stopFollowing()
	s.role, s.settings.ReplicaOf = role{kind: group.Primary}, config.Address{}
	s.stream.Fork()
	s.effects.streamDB = noDatabase
	// They come back at once, learn the new id, and resume.
	s.source.DetachAll(errNewHistory)
	s.journalPosition()
	s.log.Info("now a primary", "offset", s.stream.Offset())
}

// follow makes the node a replica. The data stays until the primary says what to do with it.
func (s *Server) follow(primary config.Address, handOver func(error)) {
	s.stepDown()
	receiver := &follower{locker: locker{s}, client: s.newReplayer()}
	dial := s.transport.DialPeer
	if s.membership.node.Managed() {
		dial = s.memberDialer()
	}
	link, run := replication.NewLink(receiver, s.stream, s.log.Logger, replication.LinkOptions{
		Address: primary.String(), Dial: dial, HandOver: handOver,
	})
	s.role, s.settings.ReplicaOf = role{kind: group.Replica, primary: primary, link: link, follower: receiver}, primary
	if s.lifetime.Err() == nil {
		s.running.Go(run)
	}
	s.log.Info("now a replica", "primary", primary.String(), "offset", s.stream.Offset())
}

// stepDown stops all writing: a primary's own, or the stream that a replica applies.
func (s *Server) stepDown() {
	s.stopFollowing()
	wasPrimary := s.role.kind == group.Primary
	s.role.kind = group.Fenced
	if wasPrimary {
		s.unblockAll(errRoleChanged)
	}
}

func (s *Server) stopFollowing() {
	if s.role.link != nil {
		s.role.link.Stop()
		s.role.follower.end()
		s.role.link, s.role.follower = nil, nil
	}
}

func (s *Server) replicaOf(c *client) error {
	args := c.ctx.Args
	noOne := command.Is(args[1], "no") && command.Is(args[2], "one")
	switch {
	case s.cluster != nil:
		return command.Error("ERR REPLICAOF not allowed in cluster mode.")
	case len(args) == 4 && noOne && command.Is(args[3], "force"):
		if err := s.leaveGroup(c); err != nil {
			return err
		}
	case len(args) > 3:
		return command.ErrArity(c.ctx.Spec.Name)
	case s.membership.node.Managed() || s.membership.node.Withholds:
		return group.ErrManaged
	case s.handOver != nil:
		return command.Error("ERR REPLICAOF not allowed while failing over.")
	case c.replica != nil:
		return command.Error("ERR Command is not valid when client is a replica.")
	}
	s.commitEffects() // what a transaction wrote so far belongs to the old role
	if noOne {
		if s.role.kind != group.Primary {
			s.becomePrimary()
		}
		c.reply.OK()
		return nil
	}
	port, err := command.IntBetween(args[2], 0, maxPort)
	if err != nil {
		return command.Error("ERR Invalid master port")
	}
	primary := config.Address{Host: string(args[1]), Port: int(port)}
	if s.role.kind == group.Replica && s.role.primary == primary {
		c.reply.Status("OK Already connected to specified master")
		return nil
	}
	s.follow(primary, nil)
	c.reply.OK()
	return nil
}

const maxPort = 65535

// parseAddress takes an address that Baton itself has formed. Anything else cannot be dialled, which
// the link reports.
func parseAddress(address string) config.Address {
	host, portText, _ := net.SplitHostPort(address)
	port, _ := strconv.Atoi(portText)
	return config.Address{Host: host, Port: port}
}

func (s *Server) roleCommand(c *client) error {
	if s.role.kind != group.Primary {
		offset := int64(-1)
		if s.linkState() == replication.Connected {
			offset = s.stream.Offset()
		}
		c.reply.Array(5)
		c.reply.BulkString("slave")
		c.reply.BulkString(s.role.primary.Host)
		c.reply.Count(s.role.primary.Port)
		c.reply.BulkString(string(s.linkState()))
		c.reply.Int(offset)
		return nil
	}
	c.reply.Array(3)
	c.reply.BulkString("master")
	c.reply.Int(s.stream.Offset())
	mark, count := c.reply.Mark(), 0
	for _, replica := range s.source.Replicas() {
		if replica.State() == replication.Online {
			address := parseAddress(replica.Address)
			applied, _ := replica.Acknowledged()
			c.reply.BulkStrings(address.Host, strconv.Itoa(address.Port), strconv.FormatInt(max(applied, 0), 10))
			count++
		}
	}
	c.reply.Header(mark, resp.Array, count)
	return nil
}
