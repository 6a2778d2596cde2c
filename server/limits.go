package server

import (
	"time"

	"baton/internal/config"
	"baton/internal/resp"
)

// maxUnauthenticatedOutputBytes is enough for the refusals of several batches.
const maxUnauthenticatedOutputBytes = 256 << 10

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
	switch {
	case s.isStranger(c):
		return config.OutputBufferLimit{HardBytes: maxUnauthenticatedOutputBytes}
	case c.subscriptions.any():
		return s.settings.ClientOutputBufferLimit.PubSub
	}
	return s.settings.ClientOutputBufferLimit.Normal
}

// guardOutput applies the hard limit while a command runs, since a short one can ask for any amount.
func (s *Server) guardOutput(c *client) {
	c.reply.Overflows = func() bool {
		limit := s.outputLimitOf(c).HardBytes
		overflows := limit > 0 && c.outputBytes() >= limit
		if overflows {
			c.out.Abort() // so that no part of a broken reply is sent, whatever happens next
		}
		return overflows
	}
	c.pushes.Overflows = c.reply.Overflows
}

func (s *Server) isOverOutputLimit(c *client) bool {
	limit, size := s.outputLimitOf(c), c.outputBytes()
	switch {
	case limit.HardBytes > 0 && size >= limit.HardBytes:
		return true
	case limit.SoftBytes == 0 || size < limit.SoftBytes:
		c.overSoftLimitSince = time.Time{}
	case c.overSoftLimitSince.IsZero():
		c.overSoftLimitSince = s.clock.now()
	default:
		return s.clock.now().Sub(c.overSoftLimitSince) > limit.SoftPeriod
	}
	return false
}

// recheckSoftLimits catches the clients whose time above the soft limit ran out in silence.
func (s *Server) recheckSoftLimits() {
	for _, c := range s.clients.byID {
		if !c.overSoftLimitSince.IsZero() {
			s.noteOutput(c)
		}
	}
}
