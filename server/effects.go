package server

import (
	"slices"
	"strconv"

	"baton/internal/group"
	"baton/internal/keyspace"
	"baton/internal/resp"
)

const (
	// noDatabase makes the next effect begin with a SELECT.
	noDatabase = -1
	// maxKeptEffectBytes bounds the buffer that is kept from one command to the next.
	maxKeptEffectBytes = 64 << 10

	multiEntry = "*1\r\n$5\r\nMULTI\r\n"
	execEntry  = "*1\r\n$4\r\nEXEC\r\n"
)

// effects collects what the running command adds to the stream and the append-only file.
type effects struct {
	// streamDB is the database that the stream has selected, on a primary and on a replica.
	streamDB int

	unit unit
	// journalUnit is set only while a script has the file get something else than the replicas.
	journalUnit               *unit
	skipJournal, skipReplicas bool
	changesData               bool

	writeCommits  int64 // how many units have changed data
	lastWriteEnd  int64 // the stream's offset after the last of them
	lastSelectEnd int64 // and after the last that selected a database
}

// unit is the commands that one command stands for.
type unit struct {
	entry []byte
	count int
	// bodyAt is where the first command begins in entry, after any SELECT; db is selected at the end.
	bodyAt, db int
}

func appendSelect(entry []byte, db int) []byte {
	return resp.AppendCommand(entry, "SELECT", strconv.Itoa(db))
}

func (u *unit) add(db int, args [][]byte, raw []byte) {
	if u.db != db {
		u.entry, u.db = appendSelect(u.entry, db), db
	}
	if u.count++; u.count == 1 {
		u.bodyAt = len(u.entry)
	}
	if raw != nil {
		u.entry = append(u.entry, raw...)
	} else {
		u.entry = resp.AppendCommand(u.entry, args...)
	}
}

// seal makes several commands one transaction.
func (u *unit) seal() []byte {
	if u.count > 1 {
		u.entry = append(slices.Insert(u.entry, u.bodyAt, []byte(multiEntry)...), execEntry...)
	}
	return u.entry
}

// addEffect adds a command to the running one's effects. raw is its encoding, if that is at hand.
func (s *Server) addEffect(db *keyspace.DB, args [][]byte, raw []byte, changesData bool) {
	e := &s.effects
	e.changesData = e.changesData || changesData
	// A primary's or a file's commands are passed on as they came.
	if c := s.clients.current; (c != nil && c.replaying) || (!s.stream.Recording() && s.journal.log == nil) {
		return
	}
	if e.unit.count == 0 {
		e.unit.db = e.streamDB
	}
	if e.skipJournal != e.skipReplicas && e.journalUnit == nil {
		forked := e.unit
		forked.entry, e.journalUnit = slices.Clone(forked.entry), &forked
	}
	if !e.skipReplicas {
		e.unit.add(db.Index(), args, raw)
	}
	if !e.skipJournal && e.journalUnit != nil {
		e.journalUnit.add(db.Index(), args, raw)
	}
}

// commitEffects ends a unit of work.
func (s *Server) commitEffects() {
	e := &s.effects
	if e.unit.count == 0 && e.journalUnit == nil && !e.changesData {
		return
	}
	aside := e.journalUnit
	if aside == nil && s.role.kind != group.Primary {
		aside = &e.unit // a writable replica keeps its own writes to itself
	}
	if aside != nil {
		s.journalAside(aside.seal(), aside.db)
	}
	if e.unit.count > 0 && s.role.kind == group.Primary {
		s.extendStream(e.unit.seal(), e.unit.db, e.changesData && aside == nil)
	}
	if aside != nil {
		s.journalPosition()
	}
	if e.changesData {
		e.writeCommits++
	}
	e.forget()
}

func (e *effects) forget() {
	if cap(e.unit.entry) > maxKeptEffectBytes {
		e.unit.entry = nil
	}
	e.unit.entry, e.unit.count, e.journalUnit, e.changesData = e.unit.entry[:0], 0, nil, false
}

// extendStream appends whole commands, after which the stream has db selected.
func (s *Server) extendStream(entry []byte, db int, changesData bool) {
	e := &s.effects
	if changesData {
		s.journalEntry(entry, db)
	}
	if s.stream.Recording() {
		s.stream.Append(entry)
	}
	if changesData {
		e.lastWriteEnd = s.stream.Offset()
	}
	if db != e.streamDB {
		e.streamDB, e.lastSelectEnd = db, s.stream.Offset()
	}
}
