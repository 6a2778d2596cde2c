package server

import (
	"context"
	"errors"
	"io"
	"path/filepath"
	"slices"
	"time"

	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/vfs"
)

const errSaveInProgress command.Error = "ERR Background save already in progress"

// saves is the state of the RDB file.
type saves struct {
	diskJob
	// changes counts the writes that the file does not hold.
	changes int64
	// cancel is set while a save runs, and requested if a client asked for that one.
	cancel      context.CancelFunc
	requested   bool
	succeededAt time.Time
}

func dumpPath(settings *config.Server) string {
	return filepath.Join(settings.Dir, settings.DBFilename)
}

// beginSave fixes the point in time. The function that it returns writes the file, freeing the lock meanwhile.
func (s *Server) beginSave(requested bool) (finish func() error, err error) {
	taken, err := s.beginSnapshot(snapshotOptions{})
	if err != nil {
		return nil, err
	}
	state, path, changes := &s.saves, dumpPath(&s.settings), s.saves.changes
	ctx, cancel := context.WithCancel(s.lifetime)
	state.cancel, state.requested = cancel, requested
	state.begin(s.clock.synced)
	return func() (err error) {
		defer cancel()
		s.unlocked(func() { err = s.writeSnapshotFile(ctx, taken, path) })
		state.cancel = nil
		state.end(s.clock.synced)
		if errors.Is(err, context.Canceled) {
			return err
		}
		if state.err = err; err != nil {
			s.log.Warn("cannot save", "file", path, "cause", err.Error())
			return err
		}
		state.count, state.changes, state.succeededAt = state.count+1, state.changes-changes, s.clock.synced
		s.log.Info("DB saved on disk", "file", path)
		return nil
	}, nil
}

// writeSnapshotFile runs without the lock.
func (s *Server) writeSnapshotFile(ctx context.Context, taken *snapshot, path string) error {
	defer taken.discard()
	return vfs.WriteAtomic(s.files, path, func(sink io.Writer) error { return taken.write(ctx, sink) })
}

// saveNow takes the place of any save that is running.
func (s *Server) saveNow() error {
	if err := s.await(s.lifetime, func() bool {
		if s.saves.cancel != nil {
			s.saves.cancel()
		}
		return s.saves.cancel == nil
	}); err != nil {
		return err
	}
	finish, err := s.beginSave(true)
	if err != nil {
		return err
	}
	return finish()
}

func (s *Server) saveInBackground(requested bool) {
	finish, err := s.beginSave(requested)
	if s.saves.scheduled = err != nil; err == nil {
		s.inBackground(func() { _ = finish() }) // it logs its error, and keeps it for INFO and MISCONF
	}
}

func (s *Server) saveIfDue() {
	state, now := &s.saves, s.clock.synced
	if state.cancel != nil || state.hasJustFailed(now) {
		return
	}
	isDue := func(rule config.SaveRule) bool {
		// After a failure writes are refused, so no rule could come due by itself.
		return state.err != nil || (state.changes >= rule.Changes && now.Sub(state.succeededAt) >= rule.After)
	}
	if state.scheduled || slices.ContainsFunc(s.settings.Save, isDue) {
		s.saveInBackground(false)
	}
}

func (s *Server) save(c *client) error {
	if s.saves.cancel != nil && s.saves.requested {
		return errSaveInProgress
	}
	if err := s.saveNow(); err != nil {
		return command.Errorf("ERR cannot save: %v", err)
	}
	c.reply.OK()
	return nil
}

func (s *Server) backgroundSave(c *client) error {
	switch args := c.ctx.Args; {
	case len(args) > 2 || (len(args) == 2 && !command.Is(args[1], "schedule")):
		return command.ErrSyntax
	case s.saves.cancel != nil && s.saves.requested:
		return errSaveInProgress
	case s.saves.cancel != nil || !c.ctx.MayBlock:
		s.saves.scheduled = true
	default:
		s.saveInBackground(true)
	}
	c.reply.Status("Background saving " + s.saves.phase())
	return nil
}

func (s *Server) lastSave(c *client) error {
	c.reply.Int(s.saves.succeededAt.Unix())
	return nil
}
