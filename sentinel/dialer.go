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

// signal wakes one goroutine without ever blocking; wake-ups that it has not seen yet merge.
type signal chan struct{}

func newSignal() signal { return make(signal, 1) }

func (s signal) raise() {
	select {
	case s <- struct{}{}:
	default:
	}
}

// wait returns at the signal or after the duration, and reports whether ctx is still live. A nil signal never comes.
func (s signal) wait(ctx context.Context, duration time.Duration) bool {
	select {
	case <-s:
	case <-time.After(duration):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}

func pause(ctx context.Context, duration time.Duration) bool { return signal(nil).wait(ctx, duration) }
