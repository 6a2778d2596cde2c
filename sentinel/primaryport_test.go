package sentinel

import (
	"net"
	"testing"

	"baton/internal/testkit/talk"
	"baton/internal/transport"
)

// remoteConn seems to come from another host.
type remoteConn struct{ net.Conn }

func (remoteConn) RemoteAddr() net.Addr { return &net.TCPAddr{IP: net.ParseIP("192.0.2.1")} }

// A node beside the sentinel would take a relayed client for a local one, and the relay checks no password.
func TestThePrimaryPortIsProtectedEvenIfTheSentinelHasAPassword(t *testing.T) {
	m := newMember(t, t.TempDir(), "requirepass secret")
	near, far := net.Pipe()
	go (&primaryPort{sentinel: m.Sentinel}).serve(remoteConn{far})
	client := talk.Over(t, near)
	client.Expect("-DENIED …")
	client.ExpectClosed()
}

func TestThePrimaryPortLimitsItsClients(t *testing.T) {
	port := &primaryPort{sentinel: &Sentinel{}}
	port.sentinel.settings.MaxClients = 2
	port.clients.Store(2)
	near, far := net.Pipe()
	go port.serve(far)
	talk.Over(t, near).Expect("-" + transport.TooManyClients)
}
