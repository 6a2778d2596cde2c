package transport

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"log/slog"
	"net"
	"time"

	"baton/internal/logging"
	"baton/internal/wake"
)

const (
	// acceptRetryDelay is the wait after a failure such as running out of file descriptors.
	acceptRetryDelay = 50 * time.Millisecond
	// complaintInterval spaces the warnings about a failure that goes on.
	complaintInterval = 10 * time.Second
	handshakeTimeout  = 10 * time.Second
	// maxHandshakes bounds the connections that are accepted and not yet handed over. More wait in the kernel.
	maxHandshakes = 10_000
)

// Serve starts to accept. Each connection gets a goroutine, in which serve owns it once any handshake is done.
func (p *Port) Serve(serve func(net.Conn)) {
	t, secure := p.transport, p.secure
	for _, listener := range p.listeners {
		t.spawn(func() { t.accept(listener, secure, serve) })
	}
}

// accept runs until the listener is closed.
func (t *Transport) accept(listener net.Listener, secure bool, serve func(net.Conn)) {
	var complainedAt time.Time
	complain := func(cause string) {
		if time.Since(complainedAt) >= complaintInterval {
			complainedAt = time.Now()
			t.log.Warn("cannot accept connections for now", "cause", cause)
		}
	}
	firstReserved := firstReservedDescriptor()
	for {
		conn, err := listener.Accept()
		switch {
		case err == nil && takesReserve(conn, firstReserved):
			t.Refusals.Add(1)
			turnAway(conn, secure)
			complain("the last file descriptors are kept for files and links; raise the limit on open files (ulimit -n)")
		case err == nil && secure:
			t.handshakes <- struct{}{}
			t.spawn(func() { t.serveSecurely(conn, serve) })
		case err == nil:
			t.spawn(func() { serve(conn) })
		case errors.Is(err, net.ErrClosed), t.lifetime.Err() != nil:
			return
		default:
			complain(err.Error())
			wake.After(t.lifetime, acceptRetryDelay)
		}
	}
}

func (t *Transport) serveSecurely(socket net.Conn, serve func(net.Conn)) {
	ctx, cancel := context.WithTimeout(t.lifetime, handshakeTimeout)
	conn, err := t.answerHandshake(ctx, socket)
	cancel()
	<-t.handshakes
	if err == nil {
		serve(conn)
		return
	}
	socket.Close()
	if t.lifetime.Err() == nil {
		t.log.Log(t.lifetime, t.handshakeFailureLevel(err), "a TLS handshake failed", "from", socket.RemoteAddr().String(), "cause", err.Error())
	}
}

func (t *Transport) answerHandshake(ctx context.Context, socket net.Conn) (net.Conn, error) {
	credentials := t.profile.Load().credentials(t.log)
	if credentials == nil {
		return nil, errors.New("TLS is not configured")
	}
	return handshake(ctx, socket, tls.Server, credentials.server)
}

// handshakeFailureLevel keeps port checks, and peers that retry without end, from filling the log.
func (t *Transport) handshakeFailureLevel(cause error) slog.Level {
	last, now := t.handshakeComplaint.Load(), time.Now()
	if !errors.Is(cause, io.EOF) && (last == nil || now.Sub(*last) >= complaintInterval) && t.handshakeComplaint.CompareAndSwap(last, &now) {
		return slog.LevelWarn
	}
	return logging.LevelVerbose
}
