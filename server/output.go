package server

import (
	"baton/internal/outbox"
	"baton/internal/resp"
)

// noteOutput has the client's replies sent when the lock is next freed.
func (s *Server) noteOutput(c *client) {
	if !c.hasOutput && c.conn != nil {
		c.hasOutput, s.clients.withOutput = true, append(s.clients.withOutput, c)
	}
}

// pushTo returns where to write a message that the client did not ask for just now.
func (s *Server) pushTo(c *client) *resp.Writer {
	if c.executing {
		c.pushes.RESP3 = c.reply.RESP3
		return &c.pushes
	}
	s.noteOutput(c)
	return &c.reply
}

// collectOutput moves replies into outboxes, and appends those to filled.
func (s *Server) collectOutput(filled []*outbox.Outbox) []*outbox.Outbox {
	// Killing a client below adds to the list.
	for i := 0; i < len(s.clients.withOutput); i++ {
		c := s.clients.withOutput[i]
		s.clients.withOutput[i], c.hasOutput = nil, false
		if s.mayKeepBack(c) {
			s.sendInAMoment()
			continue
		}
		if !c.executing {
			s.moveOutput(c)
		}
		filled = append(filled, c.out)
	}
	s.clients.withOutput = s.clients.withOutput[:0]
	return filled
}

func (s *Server) moveOutput(c *client) {
	if c.replica != nil {
		c.reply.Buffer = c.reply.Buffer[:0] // its connection carries only the stream
	}
	if !c.gone && s.isOverOutputLimit(c) {
		s.stats.outputLimitClosures++
		s.log.Warn("closing a client that reached client-output-buffer-limit", "client", s.describe(c))
		s.kill(c)
	}
	if len(c.holds) > 0 {
		s.stats.outputBytes += int64(c.sendUnheld())
		return
	}
	s.stats.outputBytes += int64(len(c.reply.Buffer))
	c.reply.Buffer = c.out.Add(c.reply.Buffer)
	if c.gone {
		c.out.Finish()
	}
}
