// Package aof keeps an append-only log of commands in Redis 7's layout. It knows no data type.
//
//	appendonlydir/appendonly.aof.manifest    names the files below, in order
//	appendonlydir/appendonly.aof.1.base.rdb  a snapshot
//	appendonlydir/appendonly.aof.1.incr.aof  the commands since, and "#" annotation lines
//
// Three rules make a crash at any point leave a prefix of history. A file and its name are
// durable before a manifest lists it. A file is durable before the next one is written to,
// so only the last can be torn. A file is removed only once a durable manifest has dropped it.
package aof

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"baton/internal/vfs"
	"baton/rdb"
)

// Policy is Redis's appendfsync.
type Policy int

// Under every policy, the log also syncs whenever 16 MiB are unsynced.
const (
	// EverySecond syncs once a second.
	EverySecond Policy = iota
	// Always syncs every batch; what is appended during one sync shares the next.
	Always
	// Never leaves syncing to the operating system, and to Log.SyncSoon.
	Never
)

// Config says where a log is and how it is kept.
type Config struct {
	// Dir is the data folder. The caller keeps other processes out of it.
	Dir string
	// DirName and FileName are appenddirname and appendfilename, by default Redis's.
	DirName, FileName string
	Policy            Policy
	// RefuseTornTail is "aof-load-truncated no": Open fails where it would cut.
	RefuseTornTail bool
	// OnChange, if set, gets the Status after each batch, from the log's goroutine, which waits for it.
	// It may use the Log, except to Close it or to Commit a Rewrite.
	OnChange func(Status)
	// OnSync, if set, is told by the log's goroutine how long each fsync of appended commands took.
	OnSync func(time.Duration)
	// Logger gets warnings; nil means slog's default.
	Logger *slog.Logger
	// FS is for Baton's own tests; nil means the real file system.
	FS vfs.FS
}

func (c Config) withDefaults() Config {
	c.DirName, c.FileName = cmp.Or(c.DirName, "appendonlydir"), cmp.Or(c.FileName, "appendonly.aof")
	c.Logger = cmp.Or(c.Logger, slog.Default())
	if c.FS == nil {
		c.FS = vfs.OS{}
	}
	return c
}

// Handler receives a log's contents in order. A nil function passes over its kind,
// and an error stops the loading. Slices last for the call.
type Handler struct {
	// Snapshot gets the RDB that a base file starts with.
	Snapshot func(*rdb.Reader) error
	// Command gets a command and its size in the file. A transaction comes whole,
	// with its MULTI and EXEC, or not at all.
	Command func(args [][]byte, sizeBytes int) error
	// Annotation gets a line that starts with "#", without that and the line ending.
	Annotation func(text []byte) error
	// Progress is called as the files are read, about every 64 KiB.
	Progress func(readBytes, totalBytes int64)
}

var (
	// ErrNoLog reports a folder that holds no log.
	ErrNoLog = errors.New("no append-only log")
	// ErrDamaged marks bytes that cannot be part of a log.
	ErrDamaged = errors.New("damaged")
	// ErrTorn marks a last file that ends inside a command or a transaction, or in zeros.
	ErrTorn = errors.New("torn tail")
)

// Error says where loading stopped, and why.
type Error struct {
	Path   string
	Offset int64
	Err    error
}

func (e *Error) Error() string { return fmt.Sprintf("%s, offset %d: %v", e.Path, e.Offset, e.Err) }

func (e *Error) Unwrap() error { return e.Err }

// maxAnnotationBytes is the longest text whose line fits the buffer that Redis skips it with.
const maxAnnotationBytes = 1020

// AppendAnnotation appends an annotation line, which Redis skips, for Log.Append.
// Its text must be one line of at most 1,020 bytes.
func AppendAnnotation(buffer []byte, text string) ([]byte, error) {
	if len(text) > maxAnnotationBytes || strings.ContainsAny(text, "\r\n\x00") {
		return buffer, fmt.Errorf("an annotation must be one line of at most %d bytes", maxAnnotationBytes)
	}
	return append(append(append(buffer, '#'), text...), "\r\n"...), nil
}
