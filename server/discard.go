package server

import (
	"fmt"
	"path/filepath"
	"slices"

	"baton/internal/keyspace"
	"baton/internal/vfs"
	"baton/replication"
)

// saveDiscarded keeps what a full sync is about to drop and nobody else may have: the writes after the point where
// the new primary's history left this node's or, if they cannot be told apart, all the data. foreign says that the
// data is not from the group. It frees the lock meanwhile.
func (s *Server) saveDiscarded(foreign bool, next replication.Position) error {
	node, own := s.membership.node, s.stream.Position()
	hasData := slices.ContainsFunc(s.keys.Databases(), func(db *keyspace.DB) bool { return db.Len() > 0 })
	var writes []byte
	var exact bool
	switch {
	case !node.Managed(), own.ID == next.ID && own.Offset <= next.Offset:
		return nil
	case own.ID == next.PreviousID:
		writes, exact = s.writesSince(next.PreviousEnd)
	case !foreign && s.stream.Recording() && node.State.Led != own.Epoch:
		return nil // It is several failovers behind, and what it holds is another node's to keep.
	}
	if len(writes) == 0 && (exact || !hasData) {
		return nil
	}
	path := filepath.Join(s.settings.Dir, fmt.Sprintf("discarded-%s-%d.aof", s.clock.synced.UTC().Format("20060102T150405Z"), own.Offset))
	var err error
	if exact {
		s.unlocked(func() { err = vfs.WriteFile(s.files, path, writes) })
	} else {
		var taken *snapshot
		if taken, err = s.beginSnapshot(snapshotOptions{isBase: true}); err == nil {
			s.unlocked(func() { err = s.writeSnapshotFile(s.lifetime, taken, path) })
		}
	}
	if err != nil {
		return fmt.Errorf("cannot keep the writes that the group does not have: %w", err)
	}
	s.log.Warn("kept writes that the group does not have", "file", path, "whole_snapshot", !exact)
	return nil
}

// writesSince returns the commands after an offset, if the backlog or the loaded log still has them all.
func (s *Server) writesSince(offset int64) (writes []byte, exact bool) {
	e := &s.effects
	if e.lastWriteEnd <= offset {
		return nil, true
	}
	if tail, held := s.stream.Since(offset); held && e.lastSelectEnd <= offset && e.streamDB != noDatabase {
		return append(appendSelect(nil, e.streamDB), tail...), true
	}
	writes, db, exact := s.membership.loaded.Since(offset)
	if len(writes) > 0 {
		writes = append(appendSelect(nil, db), writes...)
	}
	return writes, exact
}
