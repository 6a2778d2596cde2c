package memfs

import (
	"bytes"
	"errors"
	"io/fs"
	"math/rand/v2"
	"slices"
)

// node is a folder, or a file's contents as programs see them and as the disk has them.
type node struct {
	isDir          bool
	cached, stored []byte
	// dirty lists the parts of cached that the next sync stores.
	dirty []span
}

type span struct{ start, end int }

func resized(data []byte, size int) []byte {
	return append(data[:min(size, len(data))], make([]byte, max(0, size-len(data)))...)
}

func (n *node) truncate(size int) {
	if size > len(n.cached) {
		n.dirty = append(n.dirty, span{len(n.cached), size})
	}
	n.cached = resized(n.cached, size)
}

func (n *node) write(data []byte, at int) {
	n.truncate(max(len(n.cached), at+len(data)))
	copy(n.cached[at:], data)
	n.dirty = append(n.dirty, span{at, at + len(data)})
}

// store returns disk with the dirty bytes below limit written to it.
func (n *node) store(disk []byte, limit int) []byte {
	disk = resized(disk, len(n.cached))
	for _, part := range n.dirty {
		if end := min(part.end, limit); part.start < end {
			copy(disk[part.start:end], n.cached[part.start:end])
		}
	}
	return disk
}

func (n *node) survivor(luck *rand.Rand) *node {
	disk := slices.Clone(n.stored)
	if luck != nil && luck.IntN(4) > 0 {
		synced := min(len(n.stored), len(n.cached))
		limit := synced + luck.IntN(len(n.cached)-synced+1)
		if disk = n.store(disk, limit); luck.IntN(2) == 0 {
			disk = disk[:limit]
		}
	}
	return &node{isDir: n.isDir, cached: slices.Clone(disk), stored: disk}
}

type file struct {
	system           *FS
	node             *node
	position         int64
	writable, closed bool
}

func (f *file) usable(writing bool) error {
	switch {
	case f.closed:
		return fs.ErrClosed
	case writing && !f.writable:
		return fs.ErrPermission
	}
	return f.system.powerError()
}

func (f *file) Read(room []byte) (int, error) {
	count, err := f.ReadAt(room, f.position)
	if f.position += int64(count); count > 0 {
		return count, nil
	}
	return 0, err
}

func (f *file) ReadAt(room []byte, at int64) (int, error) {
	defer f.system.lock()()
	if err := f.usable(false); err != nil {
		return 0, err
	}
	return bytes.NewReader(f.node.cached).ReadAt(room, at)
}

func (f *file) Write(data []byte) (int, error) {
	count, err := f.WriteAt(data, f.position)
	f.position += int64(count)
	return count, err
}

func (f *file) WriteAt(data []byte, at int64) (int, error) {
	defer f.system.lock()()
	if err := f.usable(true); err != nil {
		return 0, err
	}
	err := f.system.operate(f.system.writeErr)
	if err != nil {
		data = data[:len(data)/2]
	}
	f.node.write(data, int(at))
	return len(data), err
}

func (f *file) Truncate(size int64) error {
	defer f.system.lock()()
	if err := f.usable(true); err != nil {
		return err
	}
	err := f.system.operate(nil)
	if err == nil {
		f.node.truncate(int(size))
	}
	return err
}

func (f *file) Sync() error {
	defer f.system.lock()()
	if err := f.usable(false); err != nil {
		return err
	}
	err := f.system.operate(f.system.syncErr)
	if err == nil {
		f.node.stored = f.node.store(f.node.stored, len(f.node.cached))
	}
	if !errors.Is(err, ErrPowerCut) {
		f.node.dirty = nil
	}
	return err
}

func (f *file) Close() error {
	defer f.system.lock()()
	err := f.usable(false)
	f.closed = true
	return err
}
