package aof

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"
	"sync"

	"baton/internal/resp"
	"baton/internal/vfs"
)

// folder finds and names the files of one log.
type folder struct {
	files vfs.FS
	// parent is the data folder, and dir the log's own folder in it.
	parent, dir string
	fileName    string

	mutex    sync.Mutex
	prepared bool
}

func newFolder(config Config) *folder {
	return &folder{files: config.FS, parent: config.Dir, dir: filepath.Join(config.Dir, config.DirName), fileName: config.FileName}
}

func (f *folder) path(name string) string { return filepath.Join(f.dir, name) }
func (f *folder) manifestPath() string    { return f.path(f.fileName + manifestSuffix) }

// singlePath is where Redis 6 and older keep the whole log.
func (f *folder) singlePath() string { return filepath.Join(f.parent, f.fileName) }

func (f *folder) newPart(of role, sequence int64) part {
	suffix := "incr.aof"
	if of == roleBase {
		suffix = "base.rdb"
	}
	return part{fmt.Sprintf("%s.%d.%s", f.fileName, sequence, suffix), sequence, of}
}

// prepare makes the folder and clears it of temporary files, once, before any new one is made.
func (f *folder) prepare() error {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if f.prepared {
		return nil
	}
	err := vfs.EnsureDir(f.files, f.dir)
	if err == nil {
		err = vfs.RemoveTemps(f.files, f.dir)
	}
	f.prepared = err == nil
	return err
}

// numbered returns the files that are named like base and incr files, in the manifest or not.
func (f *folder) numbered() (found manifest, err error) {
	names, err := f.files.List(f.dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	for _, name := range names {
		number, _, _ := strings.Cut(strings.TrimPrefix(name, f.fileName+"."), ".")
		sequence, _ := resp.ParseInt([]byte(number))
		for _, of := range []role{roleBase, roleIncr} {
			if p := f.newPart(of, sequence); p.name == name {
				found = append(found, p)
			}
		}
	}
	return found, err
}

// location is a log as found on disk.
type location struct {
	manifest manifest
	// paths are those of the manifest's live files.
	paths []string
	// isSingle says that the log is an old single file, which has yet to move into the folder.
	isSingle bool
}

func (f *folder) locate() (location, error) {
	single := location{manifest{{f.fileName, 1, roleBase}}, []string{f.singlePath()}, true}
	m, err := readManifest(f.files, f.manifestPath())
	switch {
	case errors.Is(err, fs.ErrNotExist):
		if _, err = f.files.Size(f.singlePath()); errors.Is(err, fs.ErrNotExist) {
			err = ErrNoLog
		}
		return single, err
	case err != nil:
		return location{}, err
	case len(m) == 1 && m[0] == single.manifest[0]:
		// An upgrade writes the manifest first, and may have stopped before the move.
		if _, err := f.files.Size(f.path(f.fileName)); errors.Is(err, fs.ErrNotExist) {
			return single, nil
		}
	}
	found := location{manifest: m}
	for _, p := range m.live() {
		found.paths = append(found.paths, f.path(p.name))
	}
	return found, nil
}

// settle makes a located log durable in today's layout, and removes what rewrites left behind.
func (f *folder) settle(found location) error {
	if err := f.prepare(); err != nil {
		return err
	}
	if found.isSingle {
		return f.upgrade(found.manifest)
	}
	// After a kill, the manifest that was read may exist only in the system's cache.
	if err := f.files.SyncDir(f.dir); err != nil {
		return err
	}
	numbered, err := f.numbered()
	leftovers := found.manifest.with(roleHistory)
	for _, p := range numbered {
		if neverCommitted := p.sequence > found.manifest.lastSequence(p.role); neverCommitted && !found.manifest.lists(p.name) {
			leftovers = append(leftovers, p)
		}
	}
	return errors.Join(err, f.remove(leftovers))
}

func (f *folder) upgrade(m manifest) error {
	if err := vfs.WriteFile(f.files, f.manifestPath(), m.encode()); err != nil {
		return err
	}
	if err := f.files.Rename(f.singlePath(), f.path(f.fileName)); err != nil {
		return err
	}
	if err := f.files.SyncDir(f.dir); err != nil {
		return err
	}
	return f.files.SyncDir(f.parent)
}

func (f *folder) remove(parts manifest) (err error) {
	for _, p := range parts {
		err = errors.Join(err, vfs.RemoveIfPresent(f.files, f.path(p.name)))
	}
	return err
}
