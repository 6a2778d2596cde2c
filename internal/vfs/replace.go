package vfs

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"syscall"
)

// privateMode is for a file that may hold passwords.
const privateMode = 0o600

// ReplaceFile is WriteFile for a file of the real system that people look after, such as a config file. It keeps the
// mode, the owner as far as it may, and any symbolic link to the file. A new file is its owner's alone.
func ReplaceFile(path string, contents []byte) error {
	target, err := filepath.EvalSymlinks(path)
	if errors.Is(err, fs.ErrNotExist) {
		return WriteFile(inheriting{}, path, contents)
	}
	if err != nil {
		return err
	}
	old, err := os.Stat(target)
	if err != nil {
		return err
	}
	if !old.Mode().IsRegular() {
		return &fs.PathError{Op: "replace", Path: path, Err: errors.New("not a regular file")}
	}
	return WriteFile(inheriting{old: old}, target, contents)
}

// inheriting creates files with the rights of an old one, before they hold anything.
type inheriting struct {
	OS
	old fs.FileInfo // nil if there is none
}

func (i inheriting) Create(path string) (File, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL, privateMode)
	if err != nil {
		return nil, err
	}
	if i.old == nil {
		return osFile{file}, nil
	}
	const unchanged, groupRights = -1, 0o070
	mode, owner := i.old.Mode().Perm(), i.old.Sys().(*syscall.Stat_t)
	// Only root can give a file away. If even the group cannot be kept, another group must not get its rights.
	if file.Chown(int(owner.Uid), int(owner.Gid)) != nil && file.Chown(unchanged, int(owner.Gid)) != nil {
		mode &^= groupRights
	}
	if err := file.Chmod(mode); err != nil {
		return nil, errors.Join(err, file.Close(), os.Remove(path))
	}
	return osFile{file}, nil
}

// Drafts orders the writes of a file whose text is drafted under a lock, and written after the lock is freed.
type Drafts struct {
	begun   int // under the owner's lock
	writing sync.Mutex
	written int
}

// Begin needs the owner's lock. The result runs write, unless a later draft has overtaken this one.
func (d *Drafts) Begin(write func() error) func() error {
	d.begun++
	draft := d.begun
	return func() error {
		d.writing.Lock()
		defer d.writing.Unlock()
		if draft < d.written {
			return nil
		}
		err := write()
		if err == nil {
			d.written = draft
		}
		return err
	}
}
