package server

import (
	"errors"
	"fmt"
	"io/fs"
	"time"

	"baton/aof"
	"baton/internal/config"
	"baton/internal/group"
	"baton/internal/resp"
	"baton/internal/vfs"
	"baton/rdb"
	"baton/server/internal/resume"
)

const loadingLogPeriod = 2 * time.Second

// loading is the progress of reading the data files at the start.
type loading struct {
	active                bool
	startedAt, loggedAt   time.Time
	readBytes, totalBytes int64
	keys                  int64
}

// load reads the node's state and its data, and takes up its role. It takes the lock.
func (s *Server) load() error {
	s.lock()
	defer s.unlock()
	state, err := s.readState()
	if err == nil {
		err = s.loadCluster(state)
	}
	if err != nil {
		return err
	}
	settings := s.settings
	if state.Record != nil {
		s.membership.loaded.LimitBytes = int(settings.ReplBacklogSizeBytes)
	}
	var point resume.Point
	var log *aof.Log
	s.unlocked(func() { log, point, err = s.loadFiles(&settings) })
	if err == nil && s.cluster != nil {
		err = s.checkDatabases()
	}
	if err != nil {
		return err
	}
	if point.ID != "" {
		s.restartStream(point.Position, point.DB)
	}
	s.saves.changes, s.saves.scheduled = 0, false
	if settings.AppendOnly {
		if err := s.openJournal(log); err != nil {
			return err
		}
	}
	if err := s.takeFirstRole(state); err != nil {
		return err
	}
	s.loading.active = false
	s.sweepAll()
	s.resetStats()
	if s.running.Go(s.keepUp); s.cluster != nil {
		s.running.Go(s.keepInCluster)
	}
	return nil
}

func (s *Server) takeFirstRole(state group.State) error {
	configured := s.settings.ReplicaOf
	var action group.Action
	err := s.takeStep(func(_ group.Node, facts group.Facts) (group.Step, error) {
		if configured != (config.Address{}) {
			facts.Role = group.Replica
		}
		step := group.Start(state, s.runID, s.expectedGroup(), facts)
		action = step.Action
		return step, nil
	})
	switch {
	case err != nil || action != group.None:
	case configured != (config.Address{}):
		s.follow(configured, nil)
	case s.stream.Recording():
		// Replicas may hold more of the old history than the files did.
		s.becomePrimary()
	}
	return err
}

// loadFiles runs without the lock. The log is nil unless the data came from one.
func (s *Server) loadFiles(settings *config.Server) (*aof.Log, resume.Point, error) {
	if err := vfs.RemoveTemps(s.files, settings.Dir); err != nil {
		return nil, resume.Point{}, err
	}
	if settings.AppendOnly {
		if log, point, err := s.loadJournal(settings); !errors.Is(err, aof.ErrNoLog) {
			return log, point, err
		}
	}
	point, err := s.loadDump(dumpPath(settings))
	return nil, point, err
}

func (s *Server) loadDump(path string) (point resume.Point, err error) {
	size, err := s.files.Size(path)
	if errors.Is(err, fs.ErrNotExist) {
		return point, nil
	}
	if err == nil {
		err = readDump(s.files, path, func(reader *rdb.Reader) (err error) {
			point, err = s.loadSnapshot(reader, func() { s.noteLoading(reader.Offset(), size) })
			return err
		})
	}
	return point, err
}

func readDump(files vfs.FS, path string, read func(*rdb.Reader) error) error {
	file, err := files.Open(path)
	if err != nil {
		return err
	}
	reader, err := rdb.NewReader(file)
	if err == nil {
		err = read(reader)
	}
	if err = errors.Join(err, file.Close()); err != nil {
		return fmt.Errorf("cannot load %s: %w", path, err)
	}
	return nil
}

func (s *Server) loadSnapshot(reader *rdb.Reader, progress func()) (resume.Point, error) {
	loaded, err := s.readSnapshot(reader, progress)
	if err != nil {
		return resume.Point{}, err
	}
	s.lock()
	defer s.unlock()
	s.adoptKeys(loaded.keys)
	s.loading.keys = loaded.count
	s.log.Info("loaded a snapshot", "keys", loaded.count, "seconds", time.Since(s.loading.startedAt).Seconds())
	return resume.Point{Position: loaded.position, DB: loaded.streamDB}, s.script.engine.ReplaceLibraries(loaded.functions)
}

func (s *Server) loadJournal(settings *config.Server) (*aof.Log, resume.Point, error) {
	var tracker resume.Reader
	c, tail := s.newReplayer(), &s.membership.loaded
	log, err := aof.Open(s.journalConfig(settings), aof.Handler{
		Snapshot: func(reader *rdb.Reader) (err error) {
			tracker.Point, err = s.loadSnapshot(reader, nil)
			tail.Reach(tracker.Point.Position)
			return err
		},
		Command: func(args [][]byte, sizeBytes int) error {
			s.lock()
			defer s.unlock()
			db := c.db
			if _, err := s.replay(c, resp.Request{Args: args}); err != nil {
				return err
			}
			isSelect := c.lastCommand.Name == "select"
			tracker.PassCommand(sizeBytes, c.db, isSelect)
			tail.Add(args, db, isSelect, tracker.Point.Position)
			return s.lifetime.Err()
		},
		Annotation: func(text []byte) error {
			err := tracker.PassAnnotation(string(text), c.db)
			tail.Reach(tracker.Point.Position)
			return err
		},
		Progress: func(readBytes, totalBytes int64) { s.locked(func() { s.noteLoading(readBytes, totalBytes) }) },
	})
	return log, tracker.Point, err
}

func (s *Server) noteLoading(readBytes, totalBytes int64) {
	l, now := &s.loading, s.clock.synced
	l.readBytes, l.totalBytes = readBytes, totalBytes
	if now.Sub(l.startedAt) >= loadingLogPeriod && now.Sub(l.loggedAt) >= loadingLogPeriod {
		l.loggedAt = now
		s.log.Info("loading", "percent", 100*readBytes/max(totalBytes, 1))
	}
}
