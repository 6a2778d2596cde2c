// Package peers holds a cluster node's outgoing connections: to other nodes, and to the sentinels. It needs no lock
// of the server's, and any goroutine may use it.
package peers

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"baton/internal/resp"
	"baton/internal/transport"
)

// idleTime is how long a connection is kept for another use.
const idleTime = 15 * time.Second

// Peer is whom to call, and as whom.
type Peer struct {
	Address     string
	Credentials resp.Credentials
}

// Pool keeps at most one idle connection to each peer.
type Pool struct {
	ctx  context.Context
	dial transport.Dialer

	mutex sync.Mutex
	idle  map[Peer]*Conn
}

// NewPool returns a pool whose connections all end with the context.
func NewPool(ctx context.Context, dial transport.Dialer) *Pool {
	return &Pool{ctx: ctx, dial: dial, idle: map[Peer]*Conn{}}
}

// Conn is a connection on loan. Give it back with Release.
type Conn struct {
	*resp.Client
	pool   *Pool
	peer   Peer
	unbind func() bool
	expiry *time.Timer
}

// Take returns a connection on which the peer has just answered. After an error, no command can have reached it.
func (p *Pool) Take(peer Peer, timeout time.Duration) (*Conn, error) {
	if conn := p.swap(peer, nil); conn != nil {
		if conn.Timeout = timeout; conn.ping() == nil {
			return conn, nil
		}
		conn.close()
	}
	client, err := p.dial.Client(p.ctx, peer.Address, timeout)
	if err != nil {
		return nil, err
	}
	conn := &Conn{Client: client, pool: p, peer: peer, unbind: context.AfterFunc(p.ctx, func() { client.Close() })}
	if err = client.SignIn(peer.Credentials); err == nil {
		err = conn.ping()
	}
	if err != nil {
		conn.close()
		return nil, err
	}
	return conn, nil
}

// ping takes an error reply for an answer: the command that follows will get the same, and can say more.
func (c *Conn) ping() error {
	_, err := c.Do("PING")
	if IsReply(err) {
		return nil
	}
	return err
}

// IsReply reports whether an error is the peer's own answer, and not a failure of the connection.
func IsReply(err error) bool {
	_, isReply := errors.AsType[resp.ReplyError](err)
	return isReply
}

// swap makes next the peer's idle connection, and returns the one that was, unless that has expired.
func (p *Pool) swap(peer Peer, next *Conn) *Conn {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	previous := p.idle[peer]
	if delete(p.idle, peer); next != nil {
		p.idle[peer], next.expiry = next, time.AfterFunc(idleTime, next.expire)
	}
	if previous == nil || !previous.expiry.Stop() {
		return nil
	}
	return previous
}

func (c *Conn) expire() {
	c.pool.mutex.Lock()
	defer c.pool.mutex.Unlock()
	if c.pool.idle[c.peer] == c {
		delete(c.pool.idle, c.peer)
	}
	c.close()
}

func (c *Conn) close() {
	c.unbind()
	_ = c.Close() // a socket that is given up has no outcome to act on
}

// Release keeps the connection if its last use ended in nil or an error reply, with no other reply unread.
func (c *Conn) Release(outcome error) {
	if outcome != nil && !IsReply(outcome) {
		c.close()
	} else if replaced := c.pool.swap(c.peer, c); replaced != nil {
		replaced.close()
	}
}

// Do sends one command to a peer.
func (p *Pool) Do(peer Peer, timeout time.Duration, command ...string) (resp.Value, error) {
	conn, err := p.Take(peer, timeout)
	if err != nil {
		return resp.Value{}, err
	}
	reply, err := conn.Do(command...)
	conn.Release(err)
	return reply, err
}

// Pipeline sends encoded commands at once, and returns a reply for each. An error reply is a value here.
func (c *Conn) Pipeline(commands [][]byte) ([]resp.Value, error) {
	const maxWriteBytes = 256 << 10
	var pending []byte
	for i, command := range commands {
		if pending = append(pending, command...); len(pending) < maxWriteBytes && i < len(commands)-1 {
			continue
		}
		// The timeout bounds each stall, not the whole of a large value.
		for part := range slices.Chunk(pending, maxWriteBytes) {
			if err := c.SetWriteDeadline(time.Now().Add(c.Timeout)); err != nil {
				return nil, err
			}
			if _, err := c.Write(part); err != nil {
				return nil, err
			}
		}
		pending = pending[:0]
	}
	replies := make([]resp.Value, len(commands))
	for i := range replies {
		var err error
		if replies[i], err = c.Receive(); err != nil {
			return nil, err
		}
	}
	return replies, nil
}
