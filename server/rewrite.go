package server

import (
	"errors"
	"io"
	"time"

	"baton/aof"
	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/group"
)

// diskRetryDelay is the wait before a failed save or rewrite is tried again unasked.
const diskRetryDelay = time.Second

func fsyncPolicy(policy config.FsyncPolicy) aof.Policy {
	return map[config.FsyncPolicy]aof.Policy{
		config.FsyncAlways: aof.Always, config.FsyncEverySecond: aof.EverySecond, config.FsyncNever: aof.Never,
	}[policy]
}

func (s *Server) fsyncsEveryWrite() bool {
	return s.journal.syncsAlways || s.settings.AppendFsync == config.FsyncAlways
}

// journalConfig needs no lock.
func (s *Server) journalConfig(settings *config.Server) aof.Config {
	return aof.Config{
		Dir: settings.Dir, DirName: settings.AppendDirname, FileName: settings.AppendFilename,
		Policy: fsyncPolicy(settings.AppendFsync), RefuseTornTail: !settings.AOFLoadTruncated,
		OnChange: func(aof.Status) { s.locked(s.journalChanged) }, OnSync: s.stats.timings.noteFsync,
		Logger: s.log.Logger, FS: s.files,
	}
}

// openJournal goes on with the log that the data came from or, if that is nil, writes the first.
func (s *Server) openJournal(log *aof.Log) error {
	j := &s.journal
	if log == nil {
		s.attachJournal(aof.New(s.journalConfig(&s.settings)))
		s.beginRewrite(true)
		if err := s.await(s.lifetime, func() bool { return !j.rewriting }); err != nil || j.rewriteErr != nil {
			return errors.Join(err, j.rewriteErr)
		}
	} else {
		s.attachJournal(log)
		j.counting = true // the file may end in the middle of counted commands
	}
	j.syncsAlways = s.settings.AppendFsync == config.FsyncAlways
	return nil
}

// attachJournal makes log the one that takes the writes; nil for none.
func (s *Server) attachJournal(log *aof.Log) {
	s.flushJournal()
	j := &s.journal
	j.log, j.status, j.unsynced = log, aof.Status{}, nil
	j.written, j.counting = resumePoint{db: noDatabase}, false
	if log != nil {
		j.status = log.Status()
	}
	s.refreshHolds()
	s.throttleForJournal()
}

// beginRewrite starts a new base. With replace, the data does not follow from the old log.
func (s *Server) beginRewrite(replace bool) {
	j, log := &s.journal, s.journal.log
	s.flushJournal()
	taken, err := s.beginSnapshot(snapshotOptions{isBase: true})
	var rewrite *aof.Rewrite
	switch {
	case err != nil && !replace:
		j.rewriteScheduled = true
		return
	case log == nil:
		// BGREWRITEAOF with appendonly off writes a log and leaves it.
		log = aof.New(s.journalConfig(&s.settings))
		rewrite = log.Rewrite()
	case replace:
		rewrite = log.Replace()
		j.status.NeedsBase, j.unsynced = true, nil
		j.written.position = s.stream.Position()
	default:
		rewrite = log.Rewrite()
	}
	// The new file must stand on its own: it may come to follow the new base.
	j.written.db = noDatabase
	j.stepAside(noDatabase)
	j.rewriting, j.rewriteScheduled, j.rewriteStartedAt = true, false, s.clock.synced
	j.rewrites++
	number, borrowed := j.rewrites, j.log != nil
	s.refreshHolds()
	s.inBackground(func() {
		s.unlocked(func() {
			if err = s.commitRewrite(rewrite, taken, err); !borrowed {
				err = errors.Join(err, log.Close())
			}
		})
		if number == j.rewrites {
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
	j.rewriting, j.rewriteTime = false, s.clock.synced.Sub(j.rewriteStartedAt)
	s.journalChanged()
	if errors.Is(err, aof.ErrClosed) || s.lifetime.Err() != nil {
		return
	}
	if j.rewriteErr = err; err != nil {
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
	if j.rewriting || (j.rewriteErr != nil && s.clock.synced.Sub(j.rewriteStartedAt) < j.rewriteTime+diskRetryDelay) {
		return
	}
	hasGrown := percent > 0 && j.status.SizeBytes > s.settings.AutoAOFRewriteMinSizeBytes &&
		j.status.SizeBytes*100/max(j.status.BaseBytes, 1)-100 >= percent
	if j.rewriteScheduled || j.status.NeedsBase || (hasGrown && j.status.Err == nil) {
		s.beginRewrite(j.status.NeedsBase)
	}
}

func (s *Server) backgroundRewrite(c *client) error {
	switch {
	case s.journal.rewriting:
		return command.Error("ERR Background append only file rewriting already in progress")
	case c.ctx.MayBlock:
		s.beginRewrite(s.journal.status.NeedsBase)
	default:
		s.journal.rewriteScheduled = true // a transaction's writes so far are not in the log yet
	}
	if s.journal.rewriteScheduled {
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

// reconcileJournal brings the log in line with appendonly and appendfsync, in the background.
func (s *Server) reconcileJournal() {
	j := &s.journal
	j.reconciling++
	turn := j.reconciled + j.reconciling
	s.inBackground(func() {
		err := s.await(s.lifetime, func() bool { return j.reconciled == turn-1 })
		if err == nil {
			err = s.applyJournalSettings()
		}
		if j.reconciling, j.reconciled = j.reconciling-1, j.reconciled+1; err != nil && s.lifetime.Err() == nil {
			s.log.Warn("cannot apply the settings of the append-only file", "cause", err.Error())
		}
	})
}

func (s *Server) applyJournalSettings() error {
	j := &s.journal
	wantsAlways := func() bool { return s.settings.AppendOnly && s.settings.AppendFsync == config.FsyncAlways }
	// The state file must stop vouching for the log before the log stops deserving it.
	if j.syncsAlways && !wantsAlways() {
		if err := s.setSyncsAlways(false); err != nil {
			return err
		}
	}
	switch log := j.log; {
	case log == nil && s.settings.AppendOnly:
		s.attachJournal(aof.New(s.journalConfig(&s.settings)))
		s.beginRewrite(true)
	case log == nil:
	case !s.settings.AppendOnly && !j.syncsAlways:
		s.attachJournal(nil)
		var err error
		s.unlocked(func() { err = log.Close() })
		return err
	case wantsAlways() && !j.syncsAlways && !j.status.NeedsBase:
		log.SetPolicy(aof.Always)
		s.refreshHolds()
		return s.setSyncsAlways(true)
	case !j.syncsAlways:
		log.SetPolicy(fsyncPolicy(s.settings.AppendFsync))
	}
	s.refreshHolds()
	return nil
}

func (s *Server) setSyncsAlways(always bool) error {
	err := s.takeStep(func(node group.Node, facts group.Facts) (group.Step, error) {
		facts.SyncsAlways, s.journal.syncsAlways = always, true
		return node.SetSyncsAlways(facts), nil
	})
	// While the state file is written, and after a failure, it may vouch or not: the log stays strict.
	s.journal.syncsAlways = always || err != nil
	return err
}
