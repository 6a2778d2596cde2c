// Package vfs is the part of a file system that Baton uses, so that tests can swap in one that fails.
//
// Nothing is durable until it is synced: a file's contents by File.Sync, its name by SyncDir.
package vfs

import (
	"errors"
	"io"
	"io/fs"
	"path/filepath"
)

// ErrLocked reports a folder that another process, or another server in this one, holds.
var ErrLocked = errors.New("in use by another process")

// FS is a file system. A missing path gives an error that is fs.ErrNotExist.
type FS interface {
	// Open opens a file for reading.
	Open(path string) (File, error)
	// Edit opens a file for reading and writing.
	Edit(path string) (File, error)
	// Create opens a new or emptied file for reading and writing.
	Create(path string) (File, error)
	Size(path string) (int64, error)
	Rename(from, to string) error
	Remove(path string) error
	Mkdir(dir string) error
	// List returns the names in a folder, sorted.
	List(dir string) ([]string, error)
	SyncDir(dir string) error
	// Lock holds a folder until the result is closed or the process ends. It does not wait.
	Lock(dir string) (io.Closer, error)
}

// File is an open file.
type File interface {
	io.ReadWriteCloser
	io.ReaderAt
	io.WriterAt
	Truncate(size int64) error
	// Sync makes the contents durable. If it fails, the system may forget what was unsynced,
	// so that a second Sync succeeds without saving it: write those bytes again first.
	Sync() error
}

// ReadFile returns the contents of a small file.
func ReadFile(files FS, path string) ([]byte, error) {
	file, err := files.Open(path)
	if err != nil {
		return nil, err
	}
	contents, err := io.ReadAll(file)
	return contents, errors.Join(err, file.Close())
}

// EnsureDir makes a folder durably, unless it is there. Its parent must exist.
func EnsureDir(files FS, dir string) error {
	if err := files.Mkdir(dir); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return files.SyncDir(filepath.Dir(dir))
}

// RemoveIfPresent removes a file that may be gone already.
func RemoveIfPresent(files FS, path string) error {
	if err := files.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
