package server

import (
	"baton/internal/command"
	"baton/internal/diagnostics"
	"baton/internal/transport"
)

func (s *Server) monitor(c *client) error {
	if !c.ctx.MayBlock {
		return command.Error("ERR MONITOR isn't allowed for DENY BLOCKING client")
	}
	if !c.isMonitor && c.replica == nil {
		c.isMonitor, s.clients.monitors = true, append(s.clients.monitors, c)
		c.reply.OK()
	}
	return nil
}

func (s *Server) feedMonitors(c *client, spec *command.Spec, args [][]byte) {
	origin := s.addressOf(c)
	if path := transport.SocketPath(c.conn); path != "" {
		origin = "unix:" + path
	}
	if c != s.clients.current {
		origin = "lua"
	}
	line := diagnostics.AppendMonitorLine(nil, s.clock.now(), c.db, origin, spec, args)
	for _, monitor := range s.clients.monitors {
		out := s.pushTo(monitor)
		out.Buffer = append(out.Buffer, line...)
	}
}
