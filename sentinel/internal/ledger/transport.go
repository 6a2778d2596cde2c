package ledger

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/hashicorp/raft"

	"baton/internal/wake"
	"baton/sentinel/internal/decide"
)

const (
	callTimeout       = time.Second
	retryInterval     = 50 * time.Millisecond
	pooledConnections = 2
)

var errUnreachable = errors.New("peer unreachable")

// address puts the id into a Raft address, since Raft wants them unique and an erased sentinel returns to its old one.
func address(voter decide.Voter) raft.ServerAddress {
	return raft.ServerAddress(voter.ID + "@" + voter.Address)
}

func parseAddress(address raft.ServerAddress) decide.Voter {
	id, hostAndPort, _ := strings.Cut(string(address), "@")
	return decide.Voter{ID: id, Address: hostAndPort}
}

// streams is Raft's listener and dialer, on the sentinel's own port.
type streams struct {
	ctx      context.Context
	ledger   *Ledger
	accepted chan net.Conn
}

func newStreams(ctx context.Context, ledger *Ledger) *streams {
	return &streams{ctx: ctx, ledger: ledger, accepted: make(chan net.Conn)}
}

// boundConn is closed with the ledger, so that stopping waits for no peer.
type boundConn struct {
	net.Conn
	unbind func() bool
}

func (s *streams) bind(conn net.Conn) net.Conn {
	return boundConn{conn, context.AfterFunc(s.ctx, func() { conn.Close() })}
}

func (c boundConn) Close() error {
	c.unbind()
	return c.Conn.Close()
}

func (s *streams) deliver(conn net.Conn) {
	select {
	case s.accepted <- s.bind(conn):
	case <-s.ctx.Done():
	}
}

func (s *streams) Accept() (net.Conn, error) {
	select {
	case conn := <-s.accepted:
		return conn, nil
	case <-s.ctx.Done():
		return nil, net.ErrClosed
	}
}

func (s *streams) Dial(target raft.ServerAddress, timeout time.Duration) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(s.ctx, timeout)
	defer cancel()
	conn, err := s.ledger.hooks.Dial(ctx, parseAddress(target), s.ledger.Cluster())
	if err != nil {
		return nil, err
	}
	return s.bind(conn), nil
}

func (s *streams) Close() error { return nil }

func (s *streams) Addr() net.Addr { return &net.UnixAddr{Net: "sentinel", Name: s.ledger.ID() + "@"} }

// transport embeds the library's type, and so keeps its pre-vote.
type transport struct {
	*raft.NetworkTransport
	ctx  context.Context
	raft atomic.Pointer[raft.Raft]
}

func newTransport(streams *streams, log io.Writer) *transport {
	return &transport{ctx: streams.ctx, NetworkTransport: raft.NewNetworkTransport(streams, pooledConnections, callTimeout, log)}
}

// AppendEntriesPipeline turns pipelining off, so that all entries go through AppendEntries.
func (t *transport) AppendEntriesPipeline(raft.ServerID, raft.ServerAddress) (raft.AppendPipeline, error) {
	return nil, raft.ErrPipelineReplicationNotSupported
}

// AppendEntries keeps trying a follower. Raft's own back-off would leave one that returns behind for ten seconds.
func (t *transport) AppendEntries(id raft.ServerID, target raft.ServerAddress,
	request *raft.AppendEntriesRequest, response *raft.AppendEntriesResponse) error {
	isHeartbeat := request.PrevLogEntry == 0 && len(request.Entries) == 0
	for {
		err := t.NetworkTransport.AppendEntries(id, target, request, response)
		if err == nil || isHeartbeat || !t.replicates(target, request.Term) || !wake.After(t.ctx, retryInterval) {
			return unreachable(err)
		}
	}
}

func (t *transport) replicates(target raft.ServerAddress, term uint64) bool {
	node := t.raft.Load()
	return node != nil && node.State() == raft.Leader && node.CurrentTerm() == term &&
		slices.ContainsFunc(node.GetConfiguration().Configuration().Servers, func(server raft.Server) bool {
			return server.Address == target
		})
}

func (t *transport) RequestVote(id raft.ServerID, target raft.ServerAddress,
	request *raft.RequestVoteRequest, response *raft.RequestVoteResponse) error {
	return unreachable(t.NetworkTransport.RequestVote(id, target, request, response))
}

func (t *transport) RequestPreVote(id raft.ServerID, target raft.ServerAddress,
	request *raft.RequestPreVoteRequest, response *raft.RequestPreVoteResponse) error {
	return unreachable(t.NetworkTransport.RequestPreVote(id, target, request, response))
}

func unreachable(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w: %w", errUnreachable, err)
}
