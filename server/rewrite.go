package server

import (
	"context"
	"errors"
	"io"

	"baton/aof"
	"baton/internal/command"
)

// rewrites is the state of rewriting the append-only file.
type rewrites struct {
	diskJob
	// current is set while one runs. One that it has replaced may still be ending, and is of no interest.
	current *rewrite
}

func (r *rewrites) running() bool { return r.current != nil }

// rewrite is one new base on its way into a log.
type rewrite struct {
	log *aof.Log
	// isOneOff is set for BGREWRITEAOF with appendonly off, which writes a log and leaves it.
	isOneOff bool
	cut      *aof.Rewrite
	// baseErr says why base could not be taken, and fails the rewrite.
	base    *snapshot
	baseErr error
}

// commit runs without the lock.
func (r *rewrite) commit(ctx context.Context) error {
	defer r.base.discard()
	err := r.cut.Commit(func(sink io.Writer) error {
		if r.baseErr != nil {
			return r.baseErr
		}
		return r.base.write(ctx, sink)
	})
	if r.isOneOff {
		return errors.Join(err, r.log.Close())
	}
	return err
}

// beginRewrite starts a new base. With replace, the data does not follow from the old log.
func (s *Server) beginRewrite(replace bool) {
	j := &s.journal
	s.flushJournal()
	next := &rewrite{log: j.log, isOneOff: j.log == nil}
	if next.base, next.baseErr = s.beginSnapshot(snapshotOptions{isBase: true}); next.baseErr != nil && !replace {
		j.rewrites.scheduled = true
		return
	}
	if next.isOneOff {
		next.log = aof.New(s.journalConfig(&s.settings))
	}
	if replace {
		next.cut, j.status.NeedsBase = next.log.Replace(), true
		j.writer.Replace(s.stream.Position())
	} else {
		next.cut = next.log.Rewrite()
	}
	j.writer.BeginFile()
	j.rewrites.current = next
	j.rewrites.begin(s.clock.synced)
	j.rewrites.count++
	s.refreshHolds()
	s.running.Go(func() {
		err := next.commit(s.lifetime)
		s.locked(func() {
			if j.rewrites.current == next {
				s.finishRewrite(err)
			}
		})
	})
}

// abandonRewrite closes the running rewrite's log, which must not be the journal's, and frees the lock until the
// rewrite has left the folder.
func (s *Server) abandonRewrite() error {
	state := &s.journal.rewrites
	abandoned := state.current
	s.unlocked(func() { _ = abandoned.log.Close() }) // its owner gets the same error
	return s.await(s.lifetime, func() bool { return state.current != abandoned })
}

func (s *Server) finishRewrite(err error) {
	j := &s.journal
	j.rewrites.current = nil
	j.rewrites.end(s.clock.synced)
	s.journalChanged()
	if errors.Is(err, aof.ErrClosed) || s.lifetime.Err() != nil {
		return
	}
	if j.rewrites.err = err; err != nil {
		s.log.Warn("cannot rewrite the append-only file", "cause", err.Error())
		return
	}
	s.log.Info("rewrote the append-only file", "bytes", j.status.BaseBytes)
	if s.role.link != nil {
		s.role.link.Nudge()
	}
	if !s.loading.active {
		s.reconcileJournal()
	}
}

func (s *Server) rewriteIfDue() {
	j, percent := &s.journal, int64(s.settings.AutoAOFRewritePercentage)
	if j.rewrites.running() || j.rewrites.hasJustFailed(s.clock.synced) {
		return
	}
	hasGrown := percent > 0 && j.status.SizeBytes > s.settings.AutoAOFRewriteMinSizeBytes &&
		j.status.SizeBytes*100/max(j.status.BaseBytes, 1)-100 >= percent
	if j.rewrites.scheduled || j.status.NeedsBase || (hasGrown && j.status.Err == nil) {
		s.beginRewrite(j.status.NeedsBase)
	}
}

func (s *Server) backgroundRewrite(c *client) error {
	switch {
	case s.journal.rewrites.running():
		return command.Error("ERR Background append only file rewriting already in progress")
	case c.ctx.MayBlock:
		s.beginRewrite(s.journal.status.NeedsBase)
	default:
		s.journal.rewrites.scheduled = true // a transaction's writes so far are not in the log yet
	}
	c.reply.Status("Background append only file rewriting " + s.journal.rewrites.phase())
	return nil
}

// replaceFiles follows a full sync. The old files stay as they are until the new ones are whole.
func (s *Server) replaceFiles() {
	if s.journal.log != nil {
		s.beginRewrite(true)
	}
	if len(s.settings.Save) > 0 {
		s.saves.scheduled = true
	}
}
