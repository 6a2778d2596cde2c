package server

import (
	"time"

	"baton/internal/command"
	"baton/internal/group"
	"baton/internal/keyspace"
)

type pauseMode uint8

const (
	notPaused pauseMode = iota
	pauseWrites
	pauseAll
)

// pauseOwner says who asked for a pause, so that each ends only its own.
type pauseOwner uint8

const (
	byClient pauseOwner = iota
	byHandOver
	bySentinel
	byShutdown
	byJournal
	byMigration
	pauseOwners
)

// pause keeps commands waiting. While writes are paused the stream stands still.
type pause struct {
	// mode is the strictest of the requests.
	mode     pauseMode
	requests [pauseOwners]pauseRequest
	timer    *time.Timer
	parked   []*client
}

type pauseRequest struct {
	mode pauseMode
	// until is zero for a pause that lasts until it is ended.
	until time.Time
}

func (p *pause) stopTimer() {
	if p.timer != nil {
		p.timer.Stop()
	}
}

// beginPause never weakens or shortens a pause of the same owner that is still running.
func (s *Server) beginPause(owner pauseOwner, mode pauseMode, until time.Time) {
	s.sendWantedRequest() // for those who came before in this hold of the lock
	s.refreshPause()
	request := &s.pause.requests[owner]
	if request.mode = max(request.mode, mode); until.After(request.until) {
		request.until = until
	}
	s.refreshPause()
}

// freeze pauses writes for a change of primary. One last GETACK tells at once who has caught up.
func (s *Server) freeze(owner pauseOwner, until time.Time) {
	if s.mayExtendStream() && len(s.clients.replicas) > 0 {
		s.stream.RequestAcknowledgement(s.stream.Offset())
		s.acks.neededReplicas = len(s.clients.replicas)
	}
	s.beginPause(owner, pauseWrites, until)
}

func (s *Server) endPause(owner pauseOwner) {
	s.pause.requests[owner] = pauseRequest{}
	s.refreshPause()
}

func (s *Server) refreshPause() {
	p := &s.pause
	before, now := p.mode, time.Now()
	var next time.Time
	p.mode = notPaused
	for owner := range p.requests {
		request := &p.requests[owner]
		if !request.until.IsZero() && !request.until.After(now) {
			*request = pauseRequest{}
		}
		if !request.until.IsZero() && (next.IsZero() || request.until.Before(next)) {
			next = request.until
		}
		p.mode = max(p.mode, request.mode)
	}
	if p.stopTimer(); !next.IsZero() && s.lifetime.Err() == nil {
		p.timer = time.AfterFunc(next.Sub(now), func() { s.locked(s.refreshPause) })
	}
	if p.mode < before {
		s.wakePaused()
	}
}

// wakePaused has the clients try their commands again.
func (s *Server) wakePaused() {
	parked := s.pause.parked
	s.pause.parked = nil
	for _, c := range parked {
		s.unpark(c)
	}
}

func (s *Server) mustPause(c *client, spec *command.Spec, args [][]byte) bool {
	if s.pause.mode == notPaused || c.replica != nil || c.replaying || c.isSentinel || spec.Name == orderCommand {
		return false
	}
	return s.pause.mode == pauseAll || s.flagsOf(c, spec, args).Has(command.Write|command.MayReplicate)
}

func (s *Server) parkForPause(c *client) {
	s.park(c, forPause, 0)
	s.pause.parked = append(s.pause.parked, c)
}

// mayExtendStream reports whether the server may add entries of its own: DEL, PING or GETACK.
func (s *Server) mayExtendStream() bool {
	return s.role.kind == group.Primary && s.pause.mode == notPaused
}

func (s *Server) expiryMode() keyspace.ExpiryMode {
	if s.mayExtendStream() {
		return keyspace.DeleteExpired
	}
	return keyspace.HideExpired
}

func (s *Server) clientPause(c *client) error {
	args, mode := c.ctx.Args, pauseAll
	switch {
	case len(args) > 4:
		return errSubcommandSyntax(c)
	case len(args) == 3 || command.Is(args[3], "all"):
	case command.Is(args[3], "write"):
		mode = pauseWrites
	default:
		return command.Error("ERR CLIENT PAUSE mode must be WRITE or ALL")
	}
	duration, err := c.ctx.TimeoutMilliseconds(args[2])
	if err != nil {
		return err
	}
	s.beginPause(byClient, mode, time.Now().Add(duration))
	c.reply.OK()
	return nil
}

func (s *Server) clientUnpause(c *client) error {
	s.endPause(byClient)
	c.reply.OK()
	return nil
}

func (p *pause) isHeldByOthers(own pauseOwner) bool {
	for owner, request := range p.requests {
		if pauseOwner(owner) != own && request.mode != notPaused {
			return true
		}
	}
	return false
}
