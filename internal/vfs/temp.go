package vfs

import (
	"crypto/rand"
	"errors"
	"io"
	"path/filepath"
	"strings"
)

const (
	tempPrefix = "baton-temp-"
	// syncStepBytes spreads out the syncing of a large file, which would else stall the disk at its end.
	syncStepBytes = 32 << 20
)

// TempPath returns an unused path in dir, of the kind that RemoveTemps removes.
func TempPath(dir string) string { return filepath.Join(dir, tempPrefix+rand.Text()) }

// RemoveTemps removes the temporary files that a crash left in dir. Hold the folder's lock first.
func RemoveTemps(files FS, dir string) error {
	names, err := files.List(dir)
	for _, name := range names {
		if strings.HasPrefix(name, tempPrefix) {
			err = errors.Join(err, RemoveIfPresent(files, filepath.Join(dir, name)))
		}
	}
	return err
}

// WriteTemp fills and syncs a temporary file in dir, for Install. On an error it leaves no file.
// The writer that fill gets is not buffered.
func WriteTemp(files FS, dir string, fill func(io.Writer) error) (path string, err error) {
	path = TempPath(dir)
	file, err := files.Create(path)
	if err != nil {
		return "", err
	}
	writer := &syncingWriter{file: file}
	if err = fill(writer); err == nil {
		err = writer.err
	}
	if err == nil {
		err = file.Sync()
	}
	if err = errors.Join(err, file.Close()); err != nil {
		return "", errors.Join(err, files.Remove(path))
	}
	return path, nil
}

// Install durably gives a synced temporary file its name, or removes it.
// After an error the path holds the old file or the new one, whole.
func Install(files FS, tempPath, path string) error {
	if err := files.Rename(tempPath, path); err != nil {
		return errors.Join(err, RemoveIfPresent(files, tempPath))
	}
	return files.SyncDir(filepath.Dir(path))
}

// WriteAtomic durably replaces a file with what fill writes. A crash leaves the old file or the new one.
func WriteAtomic(files FS, path string, fill func(io.Writer) error) error {
	tempPath, err := WriteTemp(files, filepath.Dir(path), fill)
	if err != nil {
		return err
	}
	return Install(files, tempPath, path)
}

// WriteFile is WriteAtomic for contents that are at hand.
func WriteFile(files FS, path string, contents []byte) error {
	return WriteAtomic(files, path, func(file io.Writer) error {
		_, err := file.Write(contents)
		return err
	})
}

// syncingWriter keeps its first error, so that a caller who drops it cannot install a broken file.
type syncingWriter struct {
	file          File
	unsyncedBytes int
	err           error
}

func (w *syncingWriter) Write(data []byte) (written int, err error) {
	if w.err == nil {
		written, w.err = w.file.Write(data)
	}
	if w.unsyncedBytes += written; w.err == nil && w.unsyncedBytes >= syncStepBytes {
		w.unsyncedBytes, w.err = 0, w.file.Sync()
	}
	return written, w.err
}
