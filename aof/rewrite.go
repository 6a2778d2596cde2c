package aof

import (
	"errors"
	"io"
	"sync/atomic"

	"baton/internal/vfs"
)

// ErrSuperseded ends a rewrite when a later one has begun.
var ErrSuperseded = errors.New("a later rewrite has taken this one's place")

// Rewrite is a cut in a log, waiting for the snapshot that stands for all before it.
// It must be given one call of Commit.
type Rewrite struct {
	log       *Log
	replaces  bool
	abandoned atomic.Bool

	// basePath is the finished temporary file. The log's goroutine sets the rest, then closes done.
	basePath string
	done     chan struct{}
	obsolete manifest
	err      error
}

// Rewrite cuts the log here, between two Appends, to shrink it. The log stays complete and durable
// meanwhile, and also if the rewrite fails. On a log that NeedsBase, it is the same as Replace.
func (l *Log) Rewrite() *Rewrite { return l.cut(false) }

// Replace is Rewrite for data that does not follow from the log, as after a full resync. Until the commit
// the files hold the old data only, and the log NeedsBase. If the commit fails it goes on needing one,
// and drops what is appended until the next rewrite.
func (l *Log) Replace() *Rewrite { return l.cut(true) }

func (l *Log) cut(replaces bool) *Rewrite {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.rewrite != nil {
		l.rewrite.abandoned.Store(true)
	}
	l.rewrite = &Rewrite{log: l, replaces: replaces, done: make(chan struct{})}
	l.queue = append(l.queue, entry{cut: l.rewrite})
	l.work.Raise()
	return l.rewrite
}

// Commit has writeBase stream an RDB of the data as it was at the cut, and switches the log to it.
// An error from writeBase abandons the rewrite. If Commit fails early, writeBase is not called.
// Commit waits for the disk and for OnChange, so do not hold a lock that OnChange takes.
func (r *Rewrite) Commit(writeBase func(io.Writer) error) error {
	log := r.log
	err := r.stillWanted()
	if err == nil {
		err = log.folder.prepare()
	}
	if err == nil {
		r.basePath, err = vfs.WriteTemp(log.config.FS, log.folder.dir, func(file io.Writer) error {
			return writeBase(baseWriter{file, r})
		})
	}
	if err == nil {
		if err = r.awaitSwitch(); err != nil {
			err = errors.Join(err, vfs.RemoveIfPresent(log.config.FS, r.basePath))
		}
	}
	if err != nil {
		r.abandoned.Store(true)
		log.work.Raise()
		return err
	}
	// Removing large files is slow, so it is not left to the log's goroutine.
	if err := log.folder.remove(r.obsolete); err != nil {
		log.config.Logger.Warn("Could not remove the files that a rewrite replaced", "error", err)
	}
	return nil
}

func (r *Rewrite) stillWanted() error {
	select {
	case <-r.log.closing:
		return ErrClosed
	default:
	}
	if r.abandoned.Load() {
		return ErrSuperseded
	}
	return nil
}

func (r *Rewrite) awaitSwitch() error {
	r.log.mutex.Lock()
	r.log.orders.commits = append(r.log.orders.commits, r)
	r.log.work.Raise()
	r.log.mutex.Unlock()
	select {
	case <-r.done:
	case <-r.log.closed:
	}
	select {
	case <-r.done:
		return r.err
	default:
		return ErrClosed
	}
}

// baseWriter stops a snapshot as soon as it is of no use.
type baseWriter struct {
	file    io.Writer
	rewrite *Rewrite
}

func (w baseWriter) Write(data []byte) (int, error) {
	if err := w.rewrite.stillWanted(); err != nil {
		return 0, err
	}
	return w.file.Write(data)
}
