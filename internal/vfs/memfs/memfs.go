// Package memfs is an in-memory file system for tests. It fails on demand,
// and a power cut loses what was not synced. The folders "." and "/" exist from the start.
package memfs

import (
	"errors"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"baton/internal/vfs"
)

// ErrPowerCut is the result of everything once the power is off.
var ErrPowerCut = errors.New("the power is off")

// FS implements vfs.FS, and is safe for concurrent use.
type FS struct {
	mutex sync.Mutex
	// entries is what programs see. The disk holds synced, and perhaps some of unsynced.
	entries, synced map[string]*node
	unsynced        []relink
	locked          map[string]bool

	operations, cutAt, failAt  int
	failErr, writeErr, syncErr error
}

// relink is one atomic change of folder entries. A creation has no from, and a removal no to.
type relink struct {
	from, to string
	node     *node
}

func (r relink) apply(entries map[string]*node) {
	if entries[r.from] == r.node {
		delete(entries, r.from)
	}
	if r.to != "" {
		entries[r.to] = r.node
	}
}

// New returns an empty file system.
func New() *FS { return holding(map[string]*node{".": {isDir: true}, "/": {isDir: true}}) }

func holding(entries map[string]*node) *FS {
	return &FS{entries: entries, synced: maps.Clone(entries), locked: map[string]bool{}}
}

func (m *FS) lock() (unlock func()) {
	m.mutex.Lock()
	return m.mutex.Unlock
}

// Operations counts the writes, syncs and other changes tried so far.
func (m *FS) Operations() int {
	defer m.lock()()
	return m.operations
}

// CutPowerAt cuts the power just before the nth operation from now; 1 is the next.
func (m *FS) CutPowerAt(n int) {
	defer m.lock()()
	m.cutAt = m.operations + n
}

// FailAt makes the nth operation from now fail, and no other.
func (m *FS) FailAt(n int, err error) {
	defer m.lock()()
	m.failAt, m.failErr = m.operations+n, err
}

// FailWrites makes each write store half its bytes and fail, as on a full disk. Nil ends that.
func (m *FS) FailWrites(err error) {
	defer m.lock()()
	m.writeErr = err
}

// FailSyncs makes each sync fail. As on Linux, a later one then passes over those bytes. Nil ends that.
func (m *FS) FailSyncs(err error) {
	defer m.lock()()
	m.syncErr = err
}

// AfterPowerCut returns a new file system with what a power cut now would leave; m is unchanged.
// With nil, that is exactly what was synced. Otherwise luck also keeps any of the unsynced folder
// changes, and of each file's unsynced bytes a first part, which zeros may follow.
func (m *FS) AfterPowerCut(luck *rand.Rand) *FS {
	defer m.lock()()
	entries := maps.Clone(m.synced)
	for _, change := range m.unsynced {
		if luck != nil && luck.IntN(2) == 0 {
			change.apply(entries)
		}
	}
	for _, path := range slices.Sorted(maps.Keys(entries)) {
		if entries[filepath.Dir(path)] == nil {
			delete(entries, path)
		} else {
			entries[path] = entries[path].survivor(luck)
		}
	}
	return holding(entries)
}

func (m *FS) powerError() error {
	if m.cutAt != 0 && m.operations >= m.cutAt {
		return ErrPowerCut
	}
	return nil
}

// operate counts an operation and decides its fate, which is standing unless a fault is due.
func (m *FS) operate(standing error) error {
	m.operations++
	if err := m.powerError(); err != nil {
		return err
	}
	if m.operations == m.failAt {
		return m.failErr
	}
	return standing
}

func (m *FS) find(path string) (*node, error) {
	if err := m.powerError(); err != nil {
		return nil, err
	}
	if found := m.entries[filepath.Clean(path)]; found != nil {
		return found, nil
	}
	return nil, &fs.PathError{Op: "open", Path: path, Err: fs.ErrNotExist}
}

// link counts as an operation, and makes the change if its paths allow.
func (m *FS) link(change relink) (err error) {
	if err = m.operate(nil); err == nil && change.from != "" {
		change.from = filepath.Clean(change.from)
		change.node, err = m.find(change.from)
	}
	if err == nil && change.to != "" {
		change.to = filepath.Clean(change.to)
		_, err = m.find(filepath.Dir(change.to))
	}
	if err == nil {
		change.apply(m.entries)
		m.unsynced = append(m.unsynced, change)
	}
	return err
}

func (m *FS) open(path string, writable bool) (vfs.File, error) {
	found, err := m.find(path)
	if err != nil {
		return nil, err
	}
	return &file{system: m, node: found, writable: writable}, nil
}

// Open implements vfs.FS.
func (m *FS) Open(path string) (vfs.File, error) {
	defer m.lock()()
	return m.open(path, false)
}

// Edit implements vfs.FS.
func (m *FS) Edit(path string) (vfs.File, error) {
	defer m.lock()()
	return m.open(path, true)
}

// Create implements vfs.FS.
func (m *FS) Create(path string) (vfs.File, error) {
	defer m.lock()()
	existing, err := m.find(path)
	if err != nil {
		err = m.link(relink{to: path, node: &node{}})
	} else if err = m.operate(nil); err == nil {
		existing.truncate(0)
	}
	if err != nil {
		return nil, err
	}
	return m.open(path, true)
}

// Size implements vfs.FS.
func (m *FS) Size(path string) (int64, error) {
	defer m.lock()()
	found, err := m.find(path)
	if err != nil {
		return 0, err
	}
	return int64(len(found.cached)), nil
}

// Rename implements vfs.FS, for files.
func (m *FS) Rename(from, to string) error {
	defer m.lock()()
	return m.link(relink{from: from, to: to})
}

// Remove implements vfs.FS, for files.
func (m *FS) Remove(path string) error {
	defer m.lock()()
	return m.link(relink{from: path})
}

// Mkdir implements vfs.FS.
func (m *FS) Mkdir(dir string) error {
	defer m.lock()()
	if _, err := m.find(dir); err == nil {
		return &fs.PathError{Op: "mkdir", Path: dir, Err: fs.ErrExist}
	}
	return m.link(relink{to: dir, node: &node{isDir: true}})
}

func isIn(path, dir string) bool {
	return path != "" && path != filepath.Dir(path) && filepath.Dir(path) == filepath.Clean(dir)
}

// List implements vfs.FS.
func (m *FS) List(dir string) (names []string, err error) {
	defer m.lock()()
	if found, err := m.find(dir); err != nil {
		return nil, err
	} else if !found.isDir {
		return nil, &fs.PathError{Op: "list", Path: dir, Err: os.ErrInvalid}
	}
	for path := range m.entries {
		if isIn(path, dir) {
			names = append(names, filepath.Base(path))
		}
	}
	slices.Sort(names)
	return names, nil
}

// SyncDir implements vfs.FS.
func (m *FS) SyncDir(dir string) error {
	defer m.lock()()
	if err := m.operate(m.syncErr); err != nil {
		return err
	}
	m.unsynced = slices.DeleteFunc(m.unsynced, func(change relink) bool {
		concerned := isIn(change.to, dir) || change.to == "" && isIn(change.from, dir)
		if concerned {
			change.apply(m.synced)
		}
		return concerned
	})
	_, err := m.find(dir)
	return err
}

// Lock implements vfs.FS.
func (m *FS) Lock(dir string) (io.Closer, error) {
	defer m.lock()()
	dir = filepath.Clean(dir)
	if _, err := m.find(dir); err != nil {
		return nil, err
	}
	if m.locked[dir] {
		return nil, &fs.PathError{Op: "lock", Path: dir, Err: vfs.ErrLocked}
	}
	m.locked[dir] = true
	return folderLock{m, dir}, nil
}

type folderLock struct {
	system *FS
	dir    string
}

func (l folderLock) Close() error {
	defer l.system.lock()()
	delete(l.system.locked, l.dir)
	return nil
}
