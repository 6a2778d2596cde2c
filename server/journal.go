package server

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"time"

	"baton/aof"
	"baton/internal/command"
	"baton/internal/group"
	"baton/replication"
)

// The append-only file holds the stream's own bytes, less what changes no data. Annotations,
// which Redis skips, tie it to the stream, so that a log cut at any point gives an exact position:
//
//	#baton-at 1 id offset epoch previous-id previous-end [marked]
//	    The data stands here, and each command that follows moves the offset by its size.
//	#baton-aside
//	    What follows is not in the stream. Unless it is a SELECT, the position is unknown.
//	#baton-selects size
//	    The SELECTs in the next so many bytes are in the stream. After "marked", any other SELECT counts as
//	    aside: Redis begins with one when it adds to a log that a crash has left open.
const (
	atAnnotation      = "baton-at"
	annotationFormat  = 1
	asideAnnotation   = "baton-aside"
	selectsAnnotation = "baton-selects"
	markedWord        = "marked"
	noPreviousID      = "-"
)

// journal is the server's side of the append-only file.
type journal struct {
	log    *aof.Log // nil while appendonly is off
	status aof.Status
	// syncsAlways is set while the state file may vouch that no acknowledgement precedes its fsync.
	syncsAlways bool

	// pending goes to the log when the lock is freed, under the name mark.
	pending []byte
	mark    int64
	// written is where a reader of all that was journalled would stand, and counting whether the
	// commands that follow would move it.
	written  resumePoint
	counting bool
	// unsynced has, for each mark not yet durable, the offset that is safe without it.
	unsynced []progress
	// owesAck is set on a replica that has more to report after the next fsync.
	owesAck bool

	rewrites       rewrites
	reconciliation reconciliation
}

func (j *journal) isDurable(mark int64) bool {
	return j.log != nil && !j.status.NeedsBase && j.status.Durable >= mark
}

func (j *journal) add(data []byte) {
	if len(j.pending) == 0 {
		j.mark++
		j.unsynced = append(j.unsynced, progress{j.written.position.Offset, j.mark})
	}
	j.pending = append(j.pending, data...)
}

// annotate adds an annotation, unless the text cannot be one. Only a replication id can do that, since a primary chooses it.
func (j *journal) annotate(text string) (added bool) {
	line, err := aof.AppendAnnotation(nil, text)
	if err == nil {
		j.add(line)
	}
	return err == nil
}

// stepAside makes room for commands that are not in the stream, and selects db for them.
func (j *journal) stepAside(db int) {
	if j.counting {
		j.annotate(asideAnnotation)
		j.counting = false
	}
	if db != j.written.db && db != noDatabase {
		j.add(appendSelect(nil, db))
		j.written.db = db
	}
}

// journalPosition brings the file's position and selected database up to the stream's.
func (s *Server) journalPosition() {
	j, db, position := &s.journal, s.effects.streamDB, s.stream.Position()
	if j.log == nil {
		return
	}
	if db != j.written.db && db != noDatabase {
		j.stepAside(db)
	}
	if !s.stream.Recording() || (j.counting && j.written.position == position) {
		return
	}
	previousID := position.PreviousID
	if previousID == "" {
		previousID = noPreviousID
	}
	if j.annotate(fmt.Sprintf("%s %d %s %d %d %s %d %s",
		atAnnotation, annotationFormat, position.ID, position.Offset, position.Epoch, previousID, position.PreviousEnd, markedWord)) {
		j.counting = true
	} else {
		j.stepAside(noDatabase) // the data is kept, and a restart costs a full sync
	}
	j.written.position = position
}

// sealJournal ends the log so that commands which Redis may add to it do not count as the stream's.
func (s *Server) sealJournal() {
	s.journalPosition()
	s.journal.stepAside(noDatabase)
}

// journalEntry takes what is about to be appended to the stream, after which db is selected.
func (s *Server) journalEntry(entry []byte, db int) {
	if j := &s.journal; j.log != nil {
		s.journalPosition()
		if maySelect(entry) {
			j.annotate(fmt.Sprintf("%s %d", selectsAnnotation, len(entry)))
		}
		j.add(entry)
		j.written.position.Offset, j.written.db = j.written.position.Offset+int64(len(entry)), db
	}
}

// maySelect is true of every entry that holds a SELECT, which comes first or inside a transaction.
func maySelect(entry []byte) bool {
	const selectStart = "*2\r\n$6\r\nSELECT\r\n"
	if bytes.HasPrefix(entry, []byte(multiEntry)) {
		return bytes.Contains(entry, []byte(selectStart))
	}
	return bytes.HasPrefix(entry, []byte(selectStart))
}

// journalAside takes writes that are not in the stream as they are. journalPosition must follow.
func (s *Server) journalAside(entry []byte, db int) {
	if j := &s.journal; j.log != nil && len(entry) > 0 {
		j.stepAside(s.effects.streamDB)
		j.add(entry)
		j.written.db = db
	}
}

func (s *Server) flushJournal() {
	j := &s.journal
	if len(j.pending) == 0 {
		return
	}
	j.log.Append(j.pending, j.mark)
	if j.pending = j.pending[:0]; cap(j.pending) > maxKeptEffectBytes {
		j.pending = nil
	}
	s.throttleForJournal()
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
	durable, _ := slices.BinarySearchFunc(j.unsynced, j.status.Durable+1, func(each progress, mark int64) int { return int(each.mark - mark) })
	j.unsynced = slices.Delete(j.unsynced, 0, durable)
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
	if position := s.stream.Position(); position.Epoch != j.written.position.Epoch || position.ID != j.written.position.ID {
		s.journalPosition()
	}
	switch {
	case j.log == nil || j.status.NeedsBase:
		return -1
	case len(j.unsynced) > 0:
		return j.unsynced[0].offset
	}
	return s.stream.Offset()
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

// positionTracker follows a log's annotations while it is loaded.
type positionTracker struct {
	resumePoint
	counting bool
	// If marked is set, a SELECT is the stream's only before the offset selectsEnd.
	marked     bool
	selectsEnd int64
}

func (t *positionTracker) passCommand(name string, sizeBytes, db int) {
	if name == "select" && t.marked && t.position.Offset >= t.selectsEnd {
		t.counting = false
	}
	if t.counting {
		t.position.Offset, t.db = t.position.Offset+int64(sizeBytes), db
	} else if name != "select" {
		t.resumePoint = resumePoint{}
	}
}

func (t *positionTracker) passAnnotation(text string, db int) error {
	var err error
	switch name, fields, _ := strings.Cut(text, " "); name {
	case asideAnnotation:
		t.counting = false
	case selectsAnnotation:
		_, err = fmt.Sscan(fields, &t.selectsEnd)
		t.selectsEnd += t.position.Offset
	case atAnnotation:
		err = t.passPosition(fields, db)
	}
	if err != nil {
		return fmt.Errorf("cannot read annotation %.100q: %w", text, err)
	}
	return nil
}

func (t *positionTracker) passPosition(fields string, db int) error {
	var format int
	var at replication.Position
	_, err := fmt.Sscan(fields, &format, &at.ID, &at.Offset, &at.Epoch, &at.PreviousID, &at.PreviousEnd)
	if format > annotationFormat {
		return fmt.Errorf("it has format %d, from a newer Baton; this one reads format %d", format, annotationFormat)
	}
	if err != nil {
		return fmt.Errorf("it is damaged: %w", err)
	}
	if at.PreviousID == noPreviousID {
		at.PreviousID = ""
	}
	*t = positionTracker{resumePoint: resumePoint{at, db}, counting: true, marked: strings.HasSuffix(fields, " "+markedWord)}
	return nil
}
