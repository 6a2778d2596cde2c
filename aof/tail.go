package aof

import (
	"slices"

	"baton/internal/vfs"
)

// maxUnsyncedBytes bounds the copy that a tail keeps, by forcing a sync.
const maxUnsyncedBytes = 16 << 20

// tail is the file being appended to. It keeps what is not yet synced, because
// after a failed sync the system may have dropped it and still report success next time.
type tail struct {
	file        vfs.File
	path        string
	syncedBytes int64
	unsynced    []byte
	// writtenBytes is how much of unsynced the system has taken.
	writtenBytes int
}

func (t *tail) size() int64 { return t.syncedBytes + int64(len(t.unsynced)) }

// add doubles the buffer as needed: append's small steps would leave five times its size as garbage.
func (t *tail) add(data []byte) {
	if len(data) > cap(t.unsynced)-len(t.unsynced) {
		t.unsynced = slices.Grow(t.unsynced, max(len(data), min(len(t.unsynced), maxUnsyncedBytes+chunkBytes-len(t.unsynced))))
	}
	t.unsynced = append(t.unsynced, data...)
}

// write can be tried again after an error: it then covers a short write with the same bytes.
func (t *tail) write() error {
	if t.writtenBytes == len(t.unsynced) {
		return nil
	}
	_, err := t.file.WriteAt(t.unsynced[t.writtenBytes:], t.syncedBytes+int64(t.writtenBytes))
	if err == nil {
		t.writtenBytes = len(t.unsynced)
	}
	return err
}

// sync follows a successful write.
func (t *tail) sync() error {
	if len(t.unsynced) == 0 {
		return nil
	}
	t.writtenBytes = 0
	if err := t.file.Sync(); err != nil {
		return err
	}
	// Memory that a burst needed goes back once the load has dropped.
	isOversized := cap(t.unsynced) > max(chunkBytes*maxSpareChunks, 4*len(t.unsynced)) || cap(t.unsynced) > 2*maxUnsyncedBytes
	if t.syncedBytes, t.unsynced = t.size(), t.unsynced[:0]; isOversized {
		t.unsynced = nil
	}
	return nil
}
