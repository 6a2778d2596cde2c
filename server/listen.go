package server

import (
	"errors"
	"fmt"
	"net"
	"syscall"
	"time"

	"baton/internal/config"
)

// acceptRetryDelay is the wait after a failure such as running out of file descriptors.
const acceptRetryDelay = 50 * time.Millisecond

const protectedModeRefusal = "DENIED Baton is running in protected mode: it has no password, so it accepts " +
	"connections only from the loopback interface. To accept others, give it one with 'requirepass'. Or make sure " +
	"that the server cannot be reached from the internet, then start it with '--protected-mode no', put that " +
	"setting in its config file, or send 'CONFIG SET protected-mode no' from this machine."

func listen(settings *config.Process) ([]net.Listener, error) {
	var listeners []net.Listener
	for _, address := range settings.ListenAddresses() {
		listener, err := net.Listen(address.Network, address.Address)
		if err == nil {
			listeners = append(listeners, listener)
		} else if !address.Optional || errors.Is(err, syscall.EADDRINUSE) {
			closeListeners(listeners)
			return nil, fmt.Errorf("cannot listen: %w", err)
		}
	}
	if len(listeners) == 0 {
		return nil, errors.New("cannot listen: bind and port name no address of this machine")
	}
	return listeners, nil
}

func closeListeners(listeners []net.Listener) {
	for _, listener := range listeners {
		listener.Close()
	}
}

func (s *Server) acceptOn(listeners []net.Listener) {
	for _, listener := range listeners {
		s.running.Go(func() { s.accept(listener) })
	}
}

// accept runs without the lock, until the listener is closed.
func (s *Server) accept(listener net.Listener) {
	for failing := false; ; {
		conn, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil && !failing {
			s.log.Warn("cannot accept connections for now", "cause", err.Error())
		}
		if failing = err != nil; !failing {
			s.running.Go(func() { s.serve(conn) })
			continue
		}
		select {
		case <-s.lifetime.Done():
			return
		case <-time.After(acceptRetryDelay):
		}
	}
}

// welcome registers a new connection, or answers it with the reason why not.
func (s *Server) welcome(c *client) {
	s.clients.add(c)
	c.user = s.users.Newcomer()
	switch {
	case s.lifetime.Err() != nil:
		s.kill(c)
	case len(s.clients.byID) > s.settings.MaxClients:
		s.turnAway(c, "ERR max number of clients reached")
	case s.settings.ProtectedMode && s.users.IsOpen() && !c.isLocal():
		s.turnAway(c, protectedModeRefusal)
	default:
		s.stats.connections++
	}
}

func (s *Server) turnAway(c *client, reason string) {
	s.stats.rejectedConnections++
	c.reply.Error(reason)
	s.dismiss(c)
}

func setKeepAlive(conn net.Conn, idle time.Duration) {
	const probes = 3
	if tcp, ok := conn.(*net.TCPConn); ok {
		// This fails only on a connection that has ended, which the first read reports.
		_ = tcp.SetKeepAliveConfig(net.KeepAliveConfig{
			Enable: idle > 0, Idle: idle, Interval: max(idle/probes, time.Second), Count: probes,
		})
	}
}
