package server

import (
	"log/slog"
	"sync"
	"time"

	"baton/internal/command"
	"baton/internal/resp"
	"baton/internal/scripting"
	"baton/internal/version"
	"baton/server/internal/codec"
)

// script is the server's side of Lua.
//
// A script runs under the lock. When it outlasts busy-reply-threshold, a timer frees the lock on its
// behalf and sets busy: clients then get in to hear BUSY or to kill it, and everyone else keeps waiting.
type script struct {
	engine *scripting.Engine
	// client runs the script's commands.
	client      *client
	flags       scripting.Flags
	wrote       bool
	outOfMemory bool
	busy        bool
	ended       *sync.Cond

	// turn keeps the timer from freeing the lock during a call. It guards running and yielded.
	turn             sync.Mutex
	running, yielded bool
	busyAt           time.Time
	timer            *time.Timer
}

func (s *Server) prepareScripts() {
	s.script.engine, s.script.client = scripting.New(scriptHost{s}), s.newClient(nil)
	s.script.ended = sync.NewCond(&s.mutex)
	s.script.timer = time.AfterFunc(time.Hour, s.yieldScript)
	s.script.timer.Stop()
}

// yieldScript runs on the timer, without the lock.
func (s *Server) yieldScript() {
	run := &s.script
	run.turn.Lock()
	defer run.turn.Unlock()
	if run.running && !run.yielded && !time.Now().Before(run.busyAt) {
		s.log.Warn("a script is running for longer than busy-reply-threshold; clients get BUSY until it ends or is killed")
		run.yielded, run.busy = true, true
		s.relieveLoop()
		s.mutex.Unlock()
	}
}

// dispatchWhileBusy runs only what cannot disturb a script that is half done.
func (s *Server) dispatchWhileBusy(c *client, spec *command.Spec, request resp.Request, err error) {
	const unsafeInMulti = command.Unqueued | command.NoMulti
	if err == nil && (!spec.Flags.Has(command.AllowBusy) || (c.transaction.open && !spec.Flags.Has(unsafeInMulti))) {
		if err = s.script.engine.Busy(); err == nil {
			err = command.Error("BUSY Redis is busy running a script.")
		}
	}
	c.lastCommand = spec
	start := s.beginReply(c)
	if err != nil {
		s.refuse(c, spec, err)
	} else {
		_ = s.call(c, spec, request, false) // the error is in the reply
	}
	s.endReply(c, start)
}

// flagsOfScript returns the flags of the command that a script with a shebang amounts to.
func (s *Server) flagsOfScript(spec *command.Spec, args [][]byte) command.Flags {
	declared, known := s.script.engine.FlagsOf(spec, args)
	if !known || declared.Has(scripting.Legacy) {
		return spec.Flags
	}
	flags := spec.Flags &^ (command.Stale | command.DenyOOM | command.Write | command.MayReplicate)
	if !declared.Has(scripting.AllowOOM | scripting.NoWrites) {
		flags |= command.DenyOOM
	}
	if !declared.Has(scripting.NoWrites) {
		flags |= command.Write
	}
	if declared.Has(scripting.AllowStale) {
		flags |= command.Stale
	}
	return flags
}

// scriptHost is the server as scripts see it.
type scriptHost struct{ s *Server }

func (h scriptHost) Begin(caller *command.Context, flags scripting.Flags) error {
	s, run := h.s, &h.s.script
	switch {
	case flags.Has(scripting.Legacy) && !caller.Replaying && s.isStale():
		return errStale
	case flags.Has(scripting.ReadOnlyCommand) && !flags.Has(scripting.Legacy|scripting.NoWrites):
		return command.Error("ERR Can not execute a script with write flag using *_ro command.")
	}
	if s.cluster != nil && !caller.Replaying {
		if err := s.beginScriptInCluster(caller, flags); err != nil {
			return err
		}
	}
	if len(s.clients.monitors) > 0 {
		s.feedMonitors(s.clients.current, caller.Spec, caller.Args)
	}
	run.client.db, run.client.ctx.Replaying = caller.DB.Index(), caller.Replaying
	run.flags, run.wrote, run.outOfMemory = flags, false, s.isOverMemory()
	threshold := s.settings.BusyReplyThreshold
	run.turn.Lock()
	defer run.turn.Unlock()
	if run.running, run.busyAt = true, s.clock.now().Add(threshold); threshold > 0 {
		run.timer.Reset(threshold)
	}
	return nil
}

func (h scriptHost) End() {
	s, run := h.s, &h.s.script
	run.turn.Lock()
	defer run.turn.Unlock()
	run.timer.Stop()
	if run.yielded {
		s.mutex.Lock()
		run.busy = false
		run.ended.Broadcast()
	}
	run.running, run.yielded = false, false
	if s.lifetime.Err() != nil {
		s.effects.forget() // half of an aborted script must reach no replica and no file
	}
}

func (h scriptHost) BeginCall() {
	if h.s.script.turn.Lock(); h.s.script.yielded {
		h.s.mutex.Lock()
	}
}

func (h scriptHost) EndCall() {
	if h.s.script.yielded {
		h.s.mutex.Unlock()
	}
	h.s.script.turn.Unlock()
}

func (h scriptHost) Call(args [][]byte, options scripting.CallOptions) (reply []byte, wrote bool) {
	s, run := h.s, &h.s.script
	c := run.client
	if cap(c.reply.Buffer) > maxKeptEffectBytes {
		c.reply.Buffer = nil
	}
	c.reply.Buffer, c.reply.RESP3 = c.reply.Buffer[:0], options.RESP3
	spec, err := h.find(args)
	if err == nil {
		err = s.admitFromScript(spec, args)
	}
	if err != nil {
		if spec != nil {
			s.stats.commands.RecordRejection(spec)
		}
		s.replyError(c, err)
		return c.reply.Buffer, false
	}
	wrote = spec.Flags.Has(command.Write)
	run.wrote = run.wrote || wrote
	s.effects.skipJournal, s.effects.skipReplicas = options.SkipAOF, options.SkipReplicas
	_ = s.call(c, spec, resp.Request{Args: args}, false) // the error is in the reply
	s.effects.skipJournal, s.effects.skipReplicas = false, false
	return c.reply.Buffer, wrote
}

func (h scriptHost) find(args [][]byte) (*command.Spec, error) {
	spec, err := h.s.table.Find(args)
	switch {
	case err == nil:
		return spec, nil
	case spec == nil:
		return nil, command.Error("ERR Unknown Redis command called from script")
	}
	return spec, command.Error("ERR Wrong number of args calling Redis command from script")
}

func (s *Server) admitFromScript(spec *command.Spec, args [][]byte) error {
	run, caller := &s.script, s.clients.current
	if spec.Flags.Has(command.NoScript) {
		return command.Error("ERR This Redis command is not allowed from script")
	}
	if err := s.authorizeFromScript(spec, args); err != nil {
		return err
	}
	if s.cluster != nil && !caller.replaying {
		if err := s.routeInScript(spec, args); err != nil {
			return err
		}
	}
	switch {
	case run.flags.Has(scripting.NoWrites|scripting.ReadOnlyCommand) && spec.Flags.Has(command.Write|command.MayReplicate):
		return command.Error("ERR Write commands are not allowed from read-only scripts.")
	case caller.replaying || run.wrote:
		return nil // stopping now would leave the script half done
	case s.isStale() && !spec.Flags.Has(command.Stale):
		return command.Error("ERR Can not execute the command on a stale replica")
	case run.outOfMemory && spec.Flags.Has(command.DenyOOM) && !run.flags.Has(scripting.AllowOOM):
		return errOutOfMemory
	}
	if spec.Flags.Has(command.Write) {
		if err := s.refusalOfWrites(caller); err != nil {
			return err
		}
	}
	return s.refusalByState(caller, spec.Flags)
}

func (h scriptHost) Permits(args [][]byte) (bool, error) {
	spec, err := h.s.table.Find(args)
	switch {
	case err == nil:
		h.BeginCall() // a script that has run too long has given up the lock
		defer h.EndCall()
		return h.s.permits(h.s.clients.current, spec, args), nil
	case spec == nil:
		return false, command.Error("Invalid command passed to redis.acl_check_cmd()")
	}
	return false, command.Error("Wrong number of args for redis.acl_check_cmd()")
}

func (h scriptHost) Logger() *slog.Logger { return h.s.log.Logger }
func (scriptHost) RedisVersion() string   { return version.Redis }

func (scriptHost) EncodeLibraries(sources []string) ([]byte, error) {
	return codec.DumpLibraries(sources)
}

func (scriptHost) DecodeLibraries(payload []byte) ([]string, error) {
	return codec.RestoreLibraries(payload)
}
