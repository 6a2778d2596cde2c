package transport

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"sync/atomic"
	"syscall"
	"time"
)

// IsLocal reports whether a connection came over the loopback interface or a Unix socket.
func IsLocal(conn net.Conn) bool {
	address, isTCP := conn.RemoteAddr().(*net.TCPAddr)
	return !isTCP || address.IP.IsLoopback()
}

// Socket returns the connection that lies under TLS, or a plain one itself. It is not for reading or writing.
func Socket(conn net.Conn) net.Conn {
	if secure, isSecure := conn.(*secureConn); isSecure {
		return secure.socket.TCPConn
	}
	return conn
}

// SetKeepAlive makes the system probe a peer that has been silent for idle; never, if that is zero.
func SetKeepAlive(conn net.Conn, idle time.Duration) {
	const probes = 3
	if tcp, ok := Socket(conn).(*net.TCPConn); ok {
		// This fails only on a connection that has ended, which the first read reports.
		_ = tcp.SetKeepAliveConfig(net.KeepAliveConfig{
			Enable: idle > 0, Idle: idle, Interval: max(idle/probes, time.Second), Count: probes,
		})
	}
}

// handshake puts TLS over a TCP connection. Side is tls.Server or tls.Client.
func handshake(ctx context.Context, tcp net.Conn, side func(net.Conn, *tls.Config) *tls.Conn, terms *tls.Config) (net.Conn, error) {
	conn := &secureConn{socket: closingSocket{TCPConn: tcp.(*net.TCPConn)}}
	conn.Conn = side(&conn.socket, terms)
	return conn, conn.HandshakeContext(ctx)
}

// secureConn is a TLS connection that closes without waiting, as a plain one does. The library's own would wait
// five seconds to say goodbye to a peer that does not read, and callers close under their locks.
type secureConn struct {
	*tls.Conn
	socket closingSocket
}

func (c *secureConn) Close() error {
	c.sayGoodbye()
	return c.socket.Close()
}

func (c *secureConn) CloseWrite() error {
	c.sayGoodbye()
	return c.socket.CloseWrite()
}

// sayGoodbye sends the closing alert if the socket takes it at once.
func (c *secureConn) sayGoodbye() {
	if !c.socket.closing.Swap(true) && c.socket.writers.Load() == 0 {
		_ = c.Conn.CloseWrite() // the peer learns of the end from TCP, too
	}
}

// closingSocket stops waiting for room once closing is set. If writers is then zero, nothing holds the TLS
// connection's lock for long.
type closingSocket struct {
	*net.TCPConn
	closing atomic.Bool
	writers atomic.Int32
}

func (s *closingSocket) Write(data []byte) (written int, err error) {
	s.writers.Add(1)
	defer s.writers.Add(-1)
	if !s.closing.Load() {
		return s.TCPConn.Write(data)
	}
	raw, err := s.SyscallConn()
	if err != nil {
		return 0, err
	}
	failure := raw.Control(func(descriptor uintptr) { written, err = syscall.Write(int(descriptor), data) })
	if err = errors.Join(err, failure); err != nil || written < len(data) {
		return max(written, 0), net.ErrClosed
	}
	return written, nil
}
