package server

import "baton/internal/transport"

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
		s.turnAway(c, transport.TooManyClients)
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
