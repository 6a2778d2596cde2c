package sentinel

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"baton/internal/resp"
	"baton/internal/transport"
	"baton/internal/wake"
)

const (
	// primaryPatience is how long a new connection waits for the group to have a primary.
	primaryPatience = 5 * time.Second
	relayRedial     = 20 * time.Millisecond
	// lastRepliesTime is how long a former primary may go on answering what it has read. A client that got no
	// answer would send its write again.
	lastRepliesTime = 250 * time.Millisecond
)

// primaryPort relays connections to a group's primary, for clients that know no Sentinel. Bytes pass unchanged,
// so passwords and TLS are between the client and the node.
type primaryPort struct {
	sentinel *Sentinel
	group    string
	port     *transport.Port
	clients  atomic.Int32

	// route needs the monitor's mutex.
	route route
}

// route is one node's time as the primary that this sentinel names.
type route struct {
	// address is empty while there is no primary.
	address string
	// open is unset while the node is silent or paused for a switchover; new connections then wait.
	open bool
	// ctx ends at the switch.
	ctx context.Context
	end context.CancelFunc
}

// follow ends each route as soon as it is out of date.
func (p *primaryPort) follow() {
	for p.sentinel.ctx.Err() == nil {
		p.sentinel.monitor.await(time.Hour, func() bool {
			p.currentRoute()
			return false
		})
	}
}

// currentRoute needs the monitor's mutex.
func (p *primaryPort) currentRoute() route {
	m, address, settled := p.sentinel.monitor, "", false
	if group := m.group(p.group); group != nil {
		address, settled = group.Name(m.ledger.Leader() != "")
	}
	if address != p.route.address {
		if p.route.end != nil {
			p.route.end()
		}
		p.route.address = address
		p.route.ctx, p.route.end = context.WithCancel(p.sentinel.ctx)
	}
	p.route.open = settled && address != ""
	return p.route
}

func (p *primaryPort) serve(client net.Conn) {
	defer client.Close()
	defer p.clients.Add(-1)
	switch {
	case int(p.clients.Add(1)) > p.sentinel.settings.MaxClients:
		turnAway(client, transport.TooManyClients)
	case p.sentinel.denies(client.RemoteAddr().(*net.TCPAddr).IP):
		turnAway(client, deniedReply)
	default:
		nodeConn, switched, err := p.connect()
		if err != nil {
			turnAway(client, "MASTERDOWN "+err.Error())
			return
		}
		defer nodeConn.Close()
		relay(switched, client, nodeConn)
	}
}

// connect returns a connection to the primary, and a context that ends when that node is no longer the one.
func (p *primaryPort) connect() (net.Conn, context.Context, error) {
	deadline := time.Now().Add(primaryPatience)
	failure := fmt.Errorf("group %s has no primary that answers this sentinel", p.group)
	for ok := true; ok && time.Now().Before(deadline); ok = wake.After(p.sentinel.ctx, relayRedial) {
		var current route
		p.sentinel.monitor.await(time.Until(deadline), func() bool {
			current = p.currentRoute()
			return current.open
		})
		if !current.open {
			break
		}
		limited, cancel := context.WithDeadline(current.ctx, deadline)
		node, err := p.sentinel.names.Through(transport.DialPlain)(limited, current.address)
		if cancel(); err == nil {
			return node, current.ctx, nil
		}
		failure = fmt.Errorf("cannot reach the primary of group %s: %w", p.group, err)
	}
	return nil, nil, failure
}

// relay copies both ways until the node has no more to say, or switched ends.
func relay(switched context.Context, client, node net.Conn) {
	// A deadline fails to be set only on a connection that has ended, which the copying notices.
	defer context.AfterFunc(switched, func() {
		last := time.Now().Add(lastRepliesTime)
		_ = errors.Join(client.SetReadDeadline(time.Now()), client.SetWriteDeadline(last), node.SetDeadline(last))
	})()
	var requests sync.WaitGroup
	requests.Go(func() {
		if _, _ = io.Copy(node, client); switched.Err() == nil {
			closeWrite(node)
		}
	})
	_, _ = io.Copy(client, node) // Whichever end failed, the connection is over.
	_ = errors.Join(client.SetReadDeadline(time.Now()), node.SetWriteDeadline(time.Now()))
	requests.Wait()
	linger(client)
}

func turnAway(client net.Conn, reply string) {
	var out resp.Writer
	out.Error(reply)
	if _, err := client.Write(out.Buffer); err == nil {
		linger(client)
	}
}

// linger lets a client read its last replies: closing a socket with unread requests resets it, which may drop them.
func linger(client net.Conn) {
	closeWrite(client)
	if client.SetReadDeadline(time.Now().Add(lastRepliesTime)) == nil {
		_, _ = io.Copy(io.Discard, client) // It ends at the deadline or with the client.
	}
}

func closeWrite(conn net.Conn) {
	if tcp, isTCP := conn.(*net.TCPConn); isTCP {
		_ = tcp.CloseWrite() // It fails only if the other end has gone.
	}
}
