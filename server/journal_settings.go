package server

import (
	"errors"

	"baton/aof"
	"baton/internal/config"
	"baton/internal/group"
)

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
		if err := s.await(s.lifetime, func() bool { return !j.rewrites.running() }); err != nil || j.rewrites.err != nil {
			return errors.Join(err, j.rewrites.err)
		}
	} else {
		s.attachJournal(log)
	}
	j.syncsAlways = s.settings.AppendFsync == config.FsyncAlways
	return nil
}

// attachJournal makes log the one that takes the writes; nil for none.
func (s *Server) attachJournal(log *aof.Log) {
	s.flushJournal()
	j := &s.journal
	j.log, j.status = log, aof.Status{}
	if log != nil {
		j.status = log.Status()
		log.Append(nil, j.writer.Mark()) // its base stands for all that earlier logs were given
	}
	j.writer.BeginLog(log != nil && !j.status.NeedsBase)
	s.refreshHolds()
	s.throttleForJournal()
}

// reconciliation is the work of bringing the log in line with appendonly and appendfsync.
type reconciliation struct {
	// due asks for another round, since the settings may have changed during this one.
	running, due bool
}

// reconcileJournal starts that work in the background.
func (s *Server) reconcileJournal() {
	state := &s.journal.reconciliation
	if state.due = true; state.running {
		return
	}
	state.running = true
	s.inBackground(func() {
		for state.due && s.lifetime.Err() == nil {
			state.due = false
			if err := s.applyJournalSettings(); err != nil && s.lifetime.Err() == nil {
				s.log.Warn("cannot apply the settings of the append-only file", "cause", err.Error())
			}
		}
		state.running = false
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
	case log == nil && s.settings.AppendOnly && j.rewrites.running():
		// Of two logs in one folder, the later to commit would remove the other's files.
		err := s.abandonRewrite()
		j.reconciliation.due = true
		return err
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
