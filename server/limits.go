package server

import (
	"baton/internal/config"
	"baton/internal/resp"
)

// isStranger is needsAuth, made cheap for the usual client.
func (s *Server) isStranger(c *client) bool { return c.isRestricted() && s.needsAuth(c) }

func (s *Server) requestLimitsOf(c *client) resp.Limits {
	return resp.Limits{
		BulkBytes: s.settings.ProtoMaxBulkLenBytes, BufferBytes: s.settings.ClientQueryBufferLimitBytes,
		Unauthenticated: s.isStranger(c),
	}
}

func (c *client) outputBytes() int64 {
	return c.out.Len() + int64(len(c.reply.Buffer)+len(c.pushes.Buffer))
}

func (s *Server) outputLimitOf(c *client) config.OutputBufferLimit {
	// RESET signs a client out, and may find it with many replies still to read.
	c.hasSignedIn = c.hasSignedIn || !s.isStranger(c)
	return s.settings.ClientOutputBufferLimit.For(!c.hasSignedIn, c.subscriptions.any())
}

// guardOutput applies the hard limit while a command runs, since a short one can ask for any amount.
func (s *Server) guardOutput(c *client) {
	c.reply.Overflows = func() bool {
		overflows := s.outputLimitOf(c).IsHardAt(c.outputBytes())
		if overflows {
			c.out.Abort() // so that no part of a broken reply is sent, whatever happens next
		}
		return overflows
	}
	c.pushes.Overflows = c.reply.Overflows
}

func (s *Server) isOverOutputLimit(c *client) bool {
	return s.outputLimitOf(c).CutsOff(c.outputBytes(), &c.overSoftLimitSince, s.clock.synced)
}
