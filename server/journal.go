package server

import (
	"time"

	"baton/aof"
	"baton/internal/command"
	"baton/internal/group"
	"baton/server/internal/resume"
)

// journal is the server's side of the append-only file.
type journal struct {
	log    *aof.Log // nil while appendonly is off
	status aof.Status
	// syncsAlways is set while the state file may vouch that no acknowledgement precedes its fsync.
	syncsAlways bool

	// writer gathers what goes to the log when the lock is freed.
	writer resume.Writer
	// owesAck is set on a replica that has more to report after the next fsync.
	owesAck bool

	rewrites       rewrites
	reconciliation reconciliation
}

func (j *journal) isDurable(mark int64) bool {
	return j.log != nil && !j.status.NeedsBase && j.status.Durable >= mark
}

// journalPosition brings the file's position and selected database up to the stream's.
func (s *Server) journalPosition() {
	if s.journal.log != nil {
		s.journal.writer.Reach(s.stream, s.effects.streamDB)
	}
}

// sealJournal ends the log so that commands which Redis may add to it do not count as the stream's.
func (s *Server) sealJournal() {
	s.journalPosition()
	s.journal.writer.StepAside()
}

// journalEntry takes what is about to be appended to the stream, after which db is selected.
func (s *Server) journalEntry(entry []byte, db int) {
	if s.journal.log != nil {
		s.journalPosition()
		s.journal.writer.Add(entry, db)
	}
}

// journalAside takes writes that are not in the stream as they are. journalPosition must follow.
func (s *Server) journalAside(entry []byte, db int) {
	if s.journal.log != nil && len(entry) > 0 {
		s.journal.writer.AddAside(entry, s.effects.streamDB, db)
	}
}

func (s *Server) flushJournal() {
	j := &s.journal
	if batch := j.writer.Take(); len(batch) > 0 {
		j.log.Append(batch, j.writer.Mark())
		s.throttleForJournal()
	}
}

// throttleForJournal pauses writes while the disk lags. A primary whose disk has failed refuses them instead.
func (s *Server) throttleForJournal() {
	j := &s.journal
	lags := j.log != nil && j.log.Full() && (j.status.Err == nil || s.role.kind != group.Primary)
	if paused := s.pause.requests[byJournal].mode != notPaused; lags && !paused {
		s.beginPause(byJournal, pauseWrites, time.Time{})
	} else if paused && !lags {
		s.endPause(byJournal)
	}
}

// syncJournal asks for an fsync of everything so far.
func (s *Server) syncJournal() {
	if s.journal.log != nil {
		s.flushJournal()
		s.journal.log.SyncSoon()
	}
}

// journalChanged follows each write and each fsync of the log.
func (s *Server) journalChanged() {
	j := &s.journal
	if j.log == nil {
		return
	}
	before := j.status
	j.status = j.log.Status()
	j.writer.NoteDurable(j.status.Durable)
	s.refreshHolds()
	s.throttleForJournal()
	if j.status.Err != nil {
		s.failHolds(s.unstoredReply)
	}
	if j.owesAck && j.status.Durable > before.Durable && s.role.link != nil {
		s.role.link.Nudge()
	}
}

// fsyncedOffset returns how much of the stream would survive a power cut, or -1 without a whole log.
func (s *Server) fsyncedOffset() int64 {
	j := &s.journal
	// An epoch that a node acknowledges must last, even when no write follows its marker.
	if !j.writer.HasEpochOf(s.stream.Position()) {
		s.journalPosition()
	}
	if j.log == nil || j.status.NeedsBase {
		return -1
	}
	return j.writer.SyncedOffset(s.stream.Offset())
}

// diskRefusal returns the reason why a primary takes no writes while its disk fails.
func (s *Server) diskRefusal() error {
	if err := s.journal.status.Err; err != nil {
		return command.Errorf("MISCONF Errors writing to the AOF file: %v", err)
	}
	if s.saves.err != nil && s.settings.StopWritesOnBgsaveError && len(s.settings.Save) > 0 {
		return command.Errorf("MISCONF Redis is configured to save RDB snapshots, but it's currently unable to persist to disk. "+
			"Commands that may modify the data set are disabled, because this instance is configured to report errors during "+
			"writes if RDB snapshotting fails (stop-writes-on-bgsave-error option). The error was: %v", s.saves.err)
	}
	return nil
}
