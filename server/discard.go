package server

import (
	"fmt"
	"path/filepath"
	"slices"

	"baton/internal/keyspace"
	"baton/internal/vfs"
	"baton/replication"
)

// saveDiscarded keeps what a full sync is about to drop and nobody else may have: all the data of a node
// that is foreign to the group, or the last writes of a former primary. It frees the lock meanwhile.
func (s *Server) saveDiscarded(foreign bool, next replication.Position) error {
	own, ledUntil := s.stream.Position(), s.membership.ledUntil
	diverged := own.ID == next.PreviousID
	hasData := slices.ContainsFunc(s.keys.Databases(), func(db *keyspace.DB) bool { return db.Len() > 0 })
	if (!foreign || !hasData) && (ledUntil == 0 || own.ID == next.ID || (diverged && ledUntil <= next.PreviousEnd)) {
		return nil
	}
	path := filepath.Join(s.settings.Dir, fmt.Sprintf("discarded-%s-%d.aof", s.clock.synced.UTC().Format("20060102T150405Z"), own.Offset))
	var err error
	if tail, held := s.stream.Since(next.PreviousEnd); !foreign && diverged && held && s.effects.lastSelectEnd <= next.PreviousEnd {
		tail = append(appendSelect(nil, max(s.effects.streamDB, 0)), tail...)
		s.unlocked(func() { err = vfs.WriteFile(s.files, path, tail) })
	} else {
		var taken *snapshot
		if taken, err = s.beginSnapshot(snapshotOptions{isBase: true}); err == nil {
			s.unlocked(func() { err = s.writeSnapshotFile(s.lifetime, taken, path) })
		}
	}
	if err != nil {
		return fmt.Errorf("cannot keep the writes that the group does not have: %w", err)
	}
	s.log.Warn("kept writes that the group does not have", "file", path)
	return nil
}
