package sentinel

import (
	"context"
	"net"
	"time"

	"baton/internal/acl"
	"baton/internal/resp"
	"baton/sentinel/internal/decide"
)

// dialVoter opens a Raft connection, at the address where the voter last answered.
func (m *monitor) dialVoter(ctx context.Context, voter decide.Voter, cluster string) (net.Conn, error) {
	m.view(func() { voter.Address = m.addressOf(voter) })
	conn, err := m.sentinel.connect(ctx, voter.Address)
	if err != nil {
		return nil, err
	}
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	client := resp.NewClient(conn, peerTimeout)
	if err = client.SignIn(m.sentinel.peerCredentials()); err == nil {
		_, err = client.Do(raftCommand, cluster, voter.ID)
	}
	if err == nil {
		err = conn.SetDeadline(time.Time{})
	}
	if err != nil {
		conn.Close()
		return nil, err
	}
	return conn, nil
}

// joinRaft turns the connection over to Raft.
func (c *client) joinRaft(args []string) {
	if err := c.sentinel.monitor.ledger.Admit(args[0], args[1]); err != nil {
		c.out.Error("ERR " + err.Error())
		return
	}
	c.out.OK()
	c.next = handOver
}

// raftStream is a connection that Raft has taken over. It lasts while its user may use Raft.
type raftStream struct {
	net.Conn
	user     *acl.User
	registry *clients
}

func (s *raftStream) Close() error {
	s.registry.locked(func() { delete(s.registry.raftStreams, s) })
	return s.Conn.Close()
}

func (c *client) serveRaft() {
	stream := &raftStream{c.conn, c.user, c.sentinel.clients}
	stream.registry.locked(func() { stream.registry.raftStreams[stream] = true })
	c.sentinel.monitor.ledger.Serve(stream)
}
