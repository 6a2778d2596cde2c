package sentinel

import (
	"context"
	"net"
	"time"

	"baton/internal/resp"
)

// connect makes one of the sentinel's own connections.
func (s *Sentinel) connect(ctx context.Context, address string) (net.Conn, error) {
	return s.names.Through(s.transport.DialPeer)(ctx, address)
}

// dial returns a client that is closed when ctx ends, and the function that closes it sooner.
func (s *Sentinel) dial(ctx context.Context, address string, timeout time.Duration) (*resp.Client, func(), error) {
	limited, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	conn, err := s.connect(limited, address)
	if err != nil {
		return nil, nil, err
	}
	unbind := context.AfterFunc(ctx, func() { conn.Close() })
	return resp.NewClient(conn, timeout), func() { unbind(); conn.Close() }, nil
}
