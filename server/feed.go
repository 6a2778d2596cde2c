package server

import (
	"bytes"
	"context"
	"io"
	"net"
	"strconv"
	"time"

	"baton/internal/command"
	"baton/internal/group"
	"baton/internal/resp"
	"baton/replication"
)

const (
	maxAnnouncedHostBytes = 255
	handshakeSettleTime   = time.Second
)

// replicaIntroduction is what a replica says with REPLCONF before it asks for the stream.
type replicaIntroduction struct {
	host                                  string
	port                                  int
	readsEOF, onlySnapshot, onlyFunctions bool
}

func (s *Server) replConf(c *client) error {
	args := c.ctx.Args[1:]
	switch {
	case len(args)%2 != 0:
		return command.ErrSyntax
	case len(args) == 0:
	case command.Is(args[0], "ack"):
		s.acknowledge(c, args)
		return nil
	case command.Is(args[0], "getack"):
		return nil // a replica's link answers it
	case command.Is(args[0], group.HandshakeOption) && c.replica == nil:
		return s.welcomeReplica(c, args[1])
	}
	for ; len(args) > 0; args = args[2:] {
		if err := c.introduction.set(args[0], args[1]); err != nil {
			return err
		}
	}
	c.reply.OK()
	return nil
}

func (i *replicaIntroduction) set(option, value []byte) error {
	switch {
	case command.Is(option, "listening-port"):
		port, err := command.IntBetween(value, 0, maxPort)
		i.port = int(port)
		return err
	case command.Is(option, "ip-address"):
		if !isHostName(value) {
			return command.Errorf("ERR REPLCONF ip-address provided by replica instance is not a host name or an address: %d bytes", len(value))
		}
		i.host = string(value)
	case command.Is(option, "capa"):
		i.readsEOF = i.readsEOF || command.Is(value, "eof")
	case command.Is(option, "rdb-only"):
		only, err := command.IntBetween(value, 0, 1)
		i.onlySnapshot = only == 1
		return err
	case command.Is(option, "rdb-filter-only"):
		if i.onlyFunctions = command.Is(value, "functions"); !i.onlyFunctions {
			return command.Errorf("ERR Unsupported rdb-filter-only option: %.128s", value)
		}
	default:
		return command.Errorf("ERR Unrecognized REPLCONF option: %.128s", option)
	}
	return nil
}

// isHostName keeps what a replica announces from breaking the lines of INFO.
func isHostName(name []byte) bool {
	return len(name) <= maxAnnouncedHostBytes && isPrintableWord(name) && !bytes.ContainsAny(name, ",=")
}

func (s *Server) welcomeReplica(c *client, encoded []byte) error {
	identity, err := group.Decode[group.Identity](encoded)
	if err != nil {
		return err
	}
	if s.loading.active {
		return errLoading
	}
	answer, link := s.membership.node.Welcome(s.facts(), identity)
	c.link = link
	c.reply.Bulk(group.Encode(answer))
	return nil
}

// acknowledge takes REPLCONF ACK offset [FACK offset], which gets no reply.
func (s *Server) acknowledge(c *client, args [][]byte) {
	applied, valid := resp.ParseInt(args[1])
	if c.replica == nil || !valid {
		return
	}
	fsynced := int64(-1)
	if len(args) >= 4 && command.Is(args[2], "fack") {
		if offset, valid := resp.ParseInt(args[3]); valid {
			fsynced = offset
		}
	}
	// No replica can hold more than there is.
	c.replica.Acknowledge(min(applied, s.stream.Offset()), min(fsynced, s.stream.Offset()), s.clock.synced)
	s.acks.changed = true
}

// sync handles SYNC and PSYNC.
func (s *Server) sync(c *client) error {
	if c.replica != nil || c.conn == nil {
		return nil
	}
	said := c.introduction
	if said.host == "" {
		said.host, _, _ = net.SplitHostPort(c.conn.RemoteAddr().String())
	}
	request := replication.Request{
		Address:  net.JoinHostPort(said.host, strconv.Itoa(said.port)),
		ReadsEOF: said.readsEOF, OnlySnapshot: said.onlySnapshot, OnlyFunctions: said.onlyFunctions,
	}
	if args := c.ctx.Args; len(args) > 1 {
		next, err := command.Int(args[2])
		if err != nil {
			return err
		}
		request.ID, request.Offset = string(args[1]), next-1
		if len(args) > 3 && command.Is(args[3], "failover") {
			if err := s.takeOver(request.ID); err != nil {
				return err
			}
		}
	}
	// The source takes over the writing, so an earlier reply must be out first.
	settled, cancel := context.WithTimeout(s.lifetime, handshakeSettleTime)
	defer cancel()
	_ = s.await(settled, func() bool { return c.out.Len() == 0 }) // what is still pending is refused below
	if err := s.refusalToFeed(c); err != nil || c.gone {
		return err
	}
	c.replica = s.source.Attach(c.conn, request)
	s.clients.replicas = append(s.clients.replicas, c)
	return nil
}

func (s *Server) refusalToFeed(c *client) error {
	node := s.membership.node
	switch {
	case s.handOver != nil && s.role.kind != group.Primary:
		return command.Error("NOMASTERLINK Can't SYNC while failing over")
	case s.role.kind != group.Primary && s.linkState() != replication.Connected:
		return command.Error("NOMASTERLINK Can't SYNC while not connected with my master")
	case node.Leads && c.link.Node != "" && c.link.Epoch != node.State.Promised():
		return command.Error("TRYAGAIN this node's epoch has changed since the handshake")
	case !node.Leads && c.link.Epoch != 0:
		return command.Error("TRYAGAIN this node has stopped leading since the handshake")
	case c.outputBytes() > 0:
		return command.Error("ERR SYNC and PSYNC are invalid with pending output")
	case c.introduction.onlyFunctions && !c.introduction.onlySnapshot:
		return command.Error("ERR Filtered replica requires rdb-only")
	}
	return nil
}

func (s *Server) snapshotForReplicas(onlyFunctions bool) (func(io.Writer) error, error) {
	taken, err := s.beginSnapshot(snapshotOptions{onlyFunctions: onlyFunctions})
	if err != nil {
		return nil, err
	}
	if s.role.kind == group.Primary {
		s.effects.streamDB = noDatabase // a reader that ignores repl-stream-db must learn it too
	}
	return func(sink io.Writer) error { return taken.write(s.lifetime, sink) }, nil
}
