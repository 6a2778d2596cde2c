package sentinel

import (
	"time"

	"baton/internal/config"
)

// flush starts to send the replies so far, after the events that came before them. It never waits.
func (c *client) flush() {
	c.sentinel.clients.locked(c.queueReplies)
	c.box.Flush()
}

// queueReplies needs the mutex of clients.
func (c *client) queueReplies() { c.out.Buffer = c.push(c.out.Buffer) }

// push takes data over for the next Flush, or cuts the client off at its limit. It returns an empty
// buffer, and needs the mutex of clients.
func (c *client) push(data []byte) []byte {
	limit, wasBelow := c.outputLimit(), c.overSoftLimitSince.IsZero()
	if !c.cutOff && limit.CutsOff(c.box.Len()+int64(len(data)), &c.overSoftLimitSince, time.Now()) {
		c.sentinel.log.Warn("closing a client that reached client-output-buffer-limit", "from", c.conn.RemoteAddr())
		c.cutOff = true
		c.box.Abort()
	} else if wasBelow && !c.overSoftLimitSince.IsZero() {
		time.AfterFunc(limit.SoftPeriod+time.Millisecond, c.checkAgain)
	}
	return c.box.Add(data)
}

// checkAgain catches a client whose time above the soft limit has run out in silence.
func (c *client) checkAgain() {
	c.sentinel.clients.locked(func() { c.push(nil) })
	c.box.Flush()
}

// outputLimit needs the mutex of clients, or the client's own goroutine.
func (c *client) outputLimit() config.OutputBufferLimit {
	return c.sentinel.settings.ClientOutputBufferLimit.For(c.unauthenticated, c.subscriptions() > 0)
}

// overflows stops a single reply at the hard limit. The next flush then cuts the client off.
func (c *client) overflows() bool {
	full := c.outputLimit().IsHardAt(c.box.Len() + int64(len(c.out.Buffer)))
	if full {
		c.box.Abort() // so that no part of a broken reply is sent
	}
	return full
}
