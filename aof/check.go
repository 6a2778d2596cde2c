package aof

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"baton/internal/vfs"
)

// Report is what Check found.
type Report struct {
	// Paths lists the log's files in order.
	Paths []string
	// Commands counts the sound commands, MULTI and EXEC included.
	Commands int64
	// Fixable says that the fault is among the commands of the last file, which a fix cuts at SoundBytes.
	Fixable    bool
	SoundBytes int64
	// Fixed is the fault that was cut off, and BackupPath the file that keeps every byte removed.
	Fixed      error
	BackupPath string
}

// Check reads all of a log, and returns its first fault. The path names a data folder, a log's folder,
// a manifest, or one file of commands, an RDB or both. With fix, it cuts off a Fixable fault and all
// that follows, unless a running server holds the data folder.
func Check(path string, fix bool) (Report, error) {
	paths, err := pathsToCheck(path)
	if err != nil {
		return Report{}, err
	}
	if !fix {
		return check(paths, false)
	}
	dataDir, err := filepath.Abs(filepath.Dir(paths[0]))
	if err != nil {
		return Report{}, err
	}
	if _, err := manifestIn(dataDir); err == nil {
		dataDir = filepath.Dir(dataDir)
	}
	lock, err := vfs.OS{}.Lock(dataDir)
	if err != nil {
		return Report{}, err
	}
	report, err := check(paths, true)
	return report, errors.Join(err, lock.Close())
}

func check(paths []string, fix bool) (Report, error) {
	report := Report{Paths: paths}
	r := replay{files: vfs.OS{}, handler: Handler{Command: func([][]byte, int) error {
		report.Commands++
		return nil
	}}}
	fault := r.run(paths)
	if r.cuttable == nil {
		return report, fault
	}
	if report.Fixable, report.SoundBytes = true, r.soundBytes; !fix {
		return report, fault
	}
	backupPath, err := r.cut()
	if err == nil {
		report.Fixed, report.BackupPath = fault, backupPath
	}
	return report, err
}

func pathsToCheck(path string) ([]string, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	config := Config{Dir: path}
	if info.IsDir() {
		if inside, err := manifestIn(path); err == nil {
			path = inside
		} else if !errors.Is(err, ErrNoLog) {
			return nil, err
		}
	}
	if name, isManifest := strings.CutSuffix(filepath.Base(path), manifestSuffix); isManifest {
		dir, err := filepath.Abs(filepath.Dir(path))
		if err != nil {
			return nil, err
		}
		config = Config{Dir: filepath.Dir(dir), DirName: filepath.Base(dir), FileName: name}
	} else if !info.IsDir() {
		return []string{path}, nil
	}
	found, err := newFolder(config.withDefaults()).locate()
	return found.paths, err
}

// manifestIn returns the path of a folder's one manifest, or ErrNoLog.
func manifestIn(dir string) (path string, err error) {
	names, err := vfs.OS{}.List(dir)
	for _, name := range names {
		if strings.HasSuffix(name, manifestSuffix) {
			if path != "" {
				return "", fmt.Errorf("%s has several manifests: name one", dir)
			}
			path = filepath.Join(dir, name)
		}
	}
	if err == nil && path == "" {
		err = ErrNoLog
	}
	return path, err
}
