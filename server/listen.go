package server

import (
	"net"
	"time"

	"baton/internal/transport"
)

const protectedModeRefusal = "DENIED Baton is running in protected mode: it has no password, so it accepts " +
	"connections only from the loopback interface. To accept others, give it one with 'requirepass'. Or make sure " +
	"that the server cannot be reached from the internet, then start it with '--protected-mode no', put that " +
	"setting in its config file, or send 'CONFIG SET protected-mode no' from this machine."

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
	if tcp, ok := transport.Socket(conn).(*net.TCPConn); ok {
		// This fails only on a connection that has ended, which the first read reports.
		_ = tcp.SetKeepAliveConfig(net.KeepAliveConfig{
			Enable: idle > 0, Idle: idle, Interval: max(idle/probes, time.Second), Count: probes,
		})
	}
}
