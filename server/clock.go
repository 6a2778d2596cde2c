package server

import (
	"time"
)

const wallClockPeriod = 10 * time.Millisecond

// clock reads the wall clock at most once in wallClockPeriod, and the cheaper monotonic one otherwise.
type clock struct {
	start time.Time
	// synced is when the lock was taken, and wallOffset turns an uptime into a Unix time.
	synced     time.Time
	wallOffset time.Duration
	uptime     time.Duration
	// wall is the last reading of the wall clock, at the uptime wallAt.
	wall   time.Time
	wallAt time.Duration
}

func (c *clock) sync() {
	if c.advance(); c.uptime-c.wallAt > wallClockPeriod || c.wall.IsZero() {
		c.wall = time.Now()
		c.uptime = c.wall.Sub(c.start)
		c.wallAt, c.wallOffset = c.uptime, time.Duration(c.wall.UnixNano())-c.uptime
	}
	c.synced = c.wall.Add(c.uptime - c.wallAt)
}

func (c *clock) advance()         { c.uptime = time.Since(c.start) }
func (c *clock) now() time.Time   { return c.start.Add(c.uptime) }
func (c *clock) unixMilli() int64 { return (c.wallOffset + c.uptime).Milliseconds() }

// setClocks tells the keyspace the time, and whether this server may delete what has expired.
func (s *Server) setClocks() {
	s.keys.Now, s.keys.Expiry = s.clock.unixMilli(), s.expiryMode()
}
