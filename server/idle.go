package server

import "time"

const (
	// After shrinkDelay without a request, a connection gives up the buffers that it grew.
	shrinkDelay = 2 * time.Second
	// maxShrinkWakes bounds the sessions that are woken at once for that.
	maxShrinkWakes = 2000
	// keptReplyBytes is too little to be worth allocating again.
	keptReplyBytes = 1 << 10
)

// tendQuietClients does, once a second, what a connection's own traffic does not bring about.
func (s *Server) tendQuietClients(now time.Time) {
	wakes := 0
	for _, c := range s.clients.byID {
		if c.conn == nil || c.executing {
			continue
		}
		if c.out.HasProgressed() {
			c.activeAt = now
		}
		if !c.overSoftLimitSince.IsZero() {
			s.noteOutput(c) // which checks the limit again
		}
		idle := now.Sub(c.activeAt)
		if timeout := s.settings.Timeout; timeout > 0 && idle > timeout && !c.waitsForServer() {
			s.kill(c)
		} else if idle > shrinkDelay {
			c.shrinkReplyBuffers()
			if c.hasLargeReader && !c.hasInput && wakes < maxShrinkWakes {
				wakes++
				s.interruptRead(c)
			}
		}
	}
}

// waitsForServer is true of those whom the timeout setting spares.
func (c *client) waitsForServer() bool {
	return c.replaying || c.replica != nil || c.isMonitor || c.parked.reason != notParked || c.subscriptions.any()
}

func (c *client) shrinkReplyBuffers() {
	if len(c.reply.Buffer) == 0 && cap(c.reply.Buffer) > keptReplyBytes {
		c.reply.Buffer = nil
	}
	c.out.Shrink(keptReplyBytes)
}

// noteInput tells the server what the session holds after a batch, and shrinks that if it is idle.
func (own *session) noteInput(now time.Time) {
	if own.reader.Buffered() > own.bufferedBytes {
		own.activeAt = now // a long request is arriving
	}
	if len(own.batch) == 0 && own.hasLargeReader && now.Sub(own.activeAt) > shrinkDelay {
		own.batch = nil
		own.reader.Shrink()
	}
	own.bufferedBytes, own.bufferBytes, own.hasLargeReader = own.reader.Buffered(), own.reader.Capacity(), own.reader.IsLarge()
}
