package server

import (
	"errors"
	"io"
	"time"

	"baton/aof"
	"baton/internal/command"
)

// diskRetryDelay is the wait before a failed save or rewrite is tried again unasked.
const diskRetryDelay = time.Second

// rewrites is the state of rewriting the append-only file.
type rewrites struct {
	// current is set while one runs. One that it has replaced may still be ending, and is of no interest.
	current   *aof.Rewrite
	scheduled bool

	count     int64
	err       error
	startedAt time.Time
	lastTime  time.Duration
}

func (r *rewrites) running() bool { return r.current != nil }

// beginRewrite starts a new base. With replace, the data does not follow from the old log.
func (s *Server) beginRewrite(replace bool) {
	j, log := &s.journal, s.journal.log
	s.flushJournal()
	taken, err := s.beginSnapshot(snapshotOptions{isBase: true})
	var rewrite *aof.Rewrite
	switch {
	case err != nil && !replace:
		j.rewrites.scheduled = true
		return
	case log == nil:
		// BGREWRITEAOF with appendonly off writes a log and leaves it.
		log = aof.New(s.journalConfig(&s.settings))
		rewrite = log.Rewrite()
	case replace:
		rewrite = log.Replace()
		j.status.NeedsBase = true
		j.writer.Replace(s.stream.Position())
	default:
		rewrite = log.Rewrite()
	}
	j.writer.BeginFile()
	state, isOneOff := &j.rewrites, j.log == nil
	state.current, state.scheduled, state.startedAt = rewrite, false, s.clock.synced
	state.count++
	s.refreshHolds()
	s.inBackground(func() {
		s.unlocked(func() {
			if err = s.commitRewrite(rewrite, taken, err); isOneOff {
				err = errors.Join(err, log.Close())
			}
		})
		if state.current == rewrite {
			s.finishRewrite(err)
		}
	})
}

// commitRewrite runs without the lock. If the snapshot failed, it abandons the rewrite.
func (s *Server) commitRewrite(rewrite *aof.Rewrite, taken *snapshot, snapshotErr error) error {
	defer taken.discard()
	return rewrite.Commit(func(sink io.Writer) error {
		if snapshotErr != nil {
			return snapshotErr
		}
		return taken.write(s.lifetime, sink)
	})
}

func (s *Server) finishRewrite(err error) {
	j := &s.journal
	j.rewrites.current, j.rewrites.lastTime = nil, s.clock.synced.Sub(j.rewrites.startedAt)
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
	if j.rewrites.running() || (j.rewrites.err != nil && s.clock.synced.Sub(j.rewrites.startedAt) < j.rewrites.lastTime+diskRetryDelay) {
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
	if s.journal.rewrites.scheduled {
		c.reply.Status("Background append only file rewriting scheduled")
	} else {
		c.reply.Status("Background append only file rewriting started")
	}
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
