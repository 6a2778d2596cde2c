package server

import (
	"errors"
	"strings"

	"baton/internal/command"
	"baton/internal/diagnostics"
	"baton/internal/keyspace"
	"baton/internal/resp"
	"baton/internal/scripting"
	"baton/internal/slots"
)

// dispatch handles one request. It returns false if the request must wait for a pause to end, or for its slot.
func (s *Server) dispatch(c *client, next *parsed) bool {
	request, spec, err := next.Request, next.spec, next.err
	c.activeAt, c.requestBytes = s.clock.synced, len(request.Raw)
	if len(request.Args) == 0 {
		if c.replica != nil {
			c.replica.Heard(c.activeAt)
		}
		return true
	}
	if c.user.Restricted() && err == nil {
		err = s.authorize(c, spec, request.Args)
	}
	if s.script.busy {
		s.dispatchWhileBusy(c, spec, request, err)
		return true
	}
	if err == nil {
		if s.mustPause(c, spec, request.Args) {
			s.parkForPause(c)
			return false
		}
		if err = s.admit(c, spec, request.Args); err != nil && errors.Is(err, errSlotBusy) {
			s.parkForPause(c)
			return false
		}
	} else if isCrossProtocol(request.Args[0]) {
		s.log.Warn("closing a connection that speaks HTTP; a web page may be trying to send commands", "client", s.describe(c))
		s.kill(c)
		return true
	}
	c.lastCommand = spec
	start := s.beginReply(c)
	switch {
	case err != nil:
		start.refused = true
		s.refuse(c, spec, err)
	case c.transaction.open && !spec.Flags.Has(command.Unqueued):
		s.enqueue(c, spec, request.Args)
	default:
		if request.IsInline() {
			request.Raw = nil
		}
		s.run(c, spec, request)
	}
	s.endReply(c, start)
	s.serveReadyKeys()
	return true
}

func isCrossProtocol(name []byte) bool { return command.Is(name, "post") || command.Is(name, "host:") }

// beforeReply is the state of things before a client's command.
type beforeReply struct {
	commits  int64
	previous *client
	// refused is set if the command does not run. Its reply tells of no data, and so is never held.
	refused bool
}

func (s *Server) beginReply(c *client) beforeReply {
	c.replyStart = len(c.reply.Buffer)
	start := beforeReply{commits: s.effects.writeCommits, previous: s.clients.current}
	c.executing, s.clients.current = true, c
	return start
}

// endReply decides whether and when the client gets what it was just told.
func (s *Server) endReply(c *client, start beforeReply) {
	c.executing, s.clients.current = false, start.previous
	if c.parked.reason == notParked {
		c.reached, c.hasWorked = s.progress(), true
		if c.replyMode != replyOn {
			c.reply.Buffer = c.reply.Buffer[:c.replyStart]
			c.replyMode = [...]replyMode{replyOff: replyOff, replySkipNext: replySkip, replySkip: replyOn}[c.replyMode]
		} else if (s.holds.forQuorum || s.holds.forWrite) && !start.refused {
			s.holdReply(c, s.effects.writeCommits != start.commits)
		}
	}
	if len(c.pushes.Buffer) > 0 {
		c.reply.Buffer, c.pushes.Buffer = append(c.reply.Buffer, c.pushes.Buffer...), nil
	}
	s.noteOutput(c)
	if c.closing {
		s.dismiss(c)
	}
}

// run executes a command on its own, and sends its effects on as one unit.
func (s *Server) run(c *client, spec *command.Spec, request resp.Request) {
	s.setClocks()
	if c.replaying {
		s.keys.Expiry = keyspace.KeepExpired
	}
	s.keys.Access.Suspended = c.noTouch && spec.Name != "touch"
	if err := s.call(c, spec, request, !c.replaying); errors.Is(err, command.ErrBlocked) {
		s.parkOnKeys(c)
	}
	c.ctx.Args = nil
	if !c.replaying {
		s.commitEffects()
	}
	s.finishTracking(c)
}

// call runs a handler and answers its error. A transaction or a script makes several calls in one run.
func (s *Server) call(c *client, spec *command.Spec, request resp.Request, mayBlock bool) error {
	ctx := &c.ctx
	db := s.keys.Databases()[c.db]
	ctx.Args, ctx.Spec, ctx.Keys, ctx.DB = request.Args, spec, s.keys, db
	ctx.MayBlock, ctx.Changes, ctx.Replicated = mayBlock, 0, false
	started := s.clock.uptime
	s.clients.calling = c
	err := spec.Handler(ctx)
	s.clock.advance()
	if len(s.clients.monitors) > 0 && c.parked.reason != forKeys && diagnostics.IsMonitored(spec) {
		s.feedMonitors(c, spec, request.Args)
	}
	if err == nil || !errors.Is(err, command.ErrBlocked) {
		s.noteCall(c, spec, request.Args, s.clock.uptime-started, err != nil)
		if err != nil {
			s.replyError(c, err)
		}
	}
	if ctx.Changes > 0 {
		s.saves.changes += int64(ctx.Changes)
		if !ctx.Replicated {
			s.addEffect(db, ctx.Args, request.Raw, true)
		}
		ctx.Changes = 0 // so that an enclosing EXEC does not count them again
	}
	if spec.Flags.Has(command.ReadOnly) && s.tracking.clients > 0 {
		s.trackReads(spec, request.Args)
	}
	return err
}

// refuse answers a command that may not run. Inside MULTI that dooms the transaction.
func (s *Server) refuse(c *client, spec *command.Spec, cause error) {
	if spec != nil {
		s.stats.commands.RecordRejection(spec)
	}
	if spec != nil && spec.Name == "exec" {
		s.endTransaction(c)
		// Cluster clients act on a redirection only in its own words.
		if _, redirects := errors.AsType[slots.Refusal](cause); !redirects {
			cause = command.Errorf("EXECABORT Transaction discarded because of: %s", withoutGenericCode(cause))
		}
	}
	c.transaction.doomed = c.transaction.open
	s.replyError(c, cause)
}

func (s *Server) replyError(c *client, cause error) {
	if _, counted := errors.AsType[scripting.CallError](cause); !counted {
		s.stats.commands.RecordError(cause.Error())
	}
	c.reply.Error(cause.Error())
	s.noteOutput(c)
}

func withoutGenericCode(cause error) string { return strings.TrimPrefix(cause.Error(), "ERR ") }
