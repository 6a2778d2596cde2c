package transport

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"time"

	"baton/internal/resp"
)

// Dialer connects to HOST:PORT. The context bounds the connecting and any handshake, not the connection.
type Dialer func(ctx context.Context, address string) (net.Conn, error)

// Client connects within the timeout, which becomes the client's.
func (dial Dialer) Client(ctx context.Context, address string, timeout time.Duration) (*resp.Client, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	conn, err := dial(ctx, address)
	if err != nil {
		return nil, err
	}
	return resp.NewClient(conn, timeout), nil
}

// DialPlain is the Dialer that has no settings.
func DialPlain(ctx context.Context, address string) (net.Conn, error) {
	return new(net.Dialer).DialContext(ctx, "tcp", address)
}

// DialPeer is the Dialer toward primaries, nodes and sentinels. It uses TLS under tls-replication.
func (t *Transport) DialPeer(ctx context.Context, address string) (net.Conn, error) {
	profile := t.profile.Load()
	return t.dial(ctx, address, profile, profile.tls.Replication)
}

// DialMigration is the Dialer toward the target of MIGRATE. It uses TLS under tls-cluster, as Redis does.
func (t *Transport) DialMigration(ctx context.Context, address string) (net.Conn, error) {
	profile := t.profile.Load()
	return t.dial(ctx, address, profile, profile.tls.Cluster)
}

func (t *Transport) dial(ctx context.Context, address string, profile *Profile, secure bool) (net.Conn, error) {
	var dialer net.Dialer
	if profile.source != nil {
		dialer.LocalAddr = &net.TCPAddr{IP: profile.source}
	}
	conn, err := dialer.DialContext(ctx, "tcp", address)
	if err != nil || !secure {
		return conn, err
	}
	return offerHandshake(ctx, conn, address, profile.credentials(t.log).client)
}

// offerHandshake closes the socket if it fails.
func offerHandshake(ctx context.Context, socket net.Conn, address string, terms *tls.Config) (net.Conn, error) {
	if terms.ServerName == "" {
		terms = terms.Clone()
		terms.ServerName, _, _ = net.SplitHostPort(address)
	}
	conn, err := handshake(ctx, socket, tls.Client, terms)
	if err != nil {
		socket.Close()
		return nil, fmt.Errorf("TLS handshake with %s: %w", address, err)
	}
	return conn, nil
}
