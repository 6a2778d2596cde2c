package replication

import (
	"errors"
	"net"
	"slices"
	"sync"

	"baton/internal/wake"
)

const (
	blockBytes = 32 << 10
	// maxReadBytes bounds one write to a replica's socket.
	maxReadBytes   = 8 * blockBytes
	maxSpareBlocks = 8
)

var errDetached = errors.New("the link was closed")

type block [blockBytes]byte

// backlog is a ring of blocks that holds the end of the stream: at least sizeBytes of it, and all
// that any cursor has yet to read. What exceeds memoryLimitBytes spills to a file.
type backlog struct {
	// The appender fills the last block without the mutex: cursors stop at end.
	tail []byte

	mutex      sync.Mutex
	blocks     []*block
	spare      []*block
	start, end int64 // blocks[0] begins at start
	cursors    []*cursor

	sizeBytes        int64
	memoryLimitBytes int64 // zero for none
	spill            spill
}

// cursor is one replica's place in the backlog. It is guarded by the backlog's mutex.
type cursor struct {
	backlog *backlog
	offset  int64
	ready   wake.Signal
	err     error
}

func (b *backlog) configure(settings Settings) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	b.sizeBytes, b.memoryLimitBytes, b.spill.folder = settings.BacklogBytes, settings.LagLimitBytes, settings.Folder
	b.trim()
}

func (b *backlog) append(entry []byte) {
	for len(entry) > 0 {
		if len(b.tail) == 0 {
			b.addBlock()
		}
		copied := copy(b.tail, entry)
		b.tail, entry = b.tail[copied:], entry[copied:]
	}
}

func (b *backlog) addBlock() {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	var added *block
	if last := len(b.spare) - 1; last >= 0 {
		added, b.spare = b.spare[last], b.spare[:last]
	} else {
		added = new(block)
	}
	b.blocks, b.tail = append(b.blocks, added), added[:]
}

func (b *backlog) publish(end int64) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	b.end = end
	b.trim()
}

func (b *backlog) wakeAll() {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	for _, each := range b.cursors {
		each.wake()
	}
}

func (b *backlog) restart(offset int64) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	b.failCursorsBefore(b.end+1, errDetached)
	b.tail, b.blocks, b.start, b.end = nil, nil, offset, offset
	b.trim()
}

func (b *backlog) memoryStart() int64 {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.start
}

func (b *backlog) trim() {
	// The spiller, and the owner of a cursor that has failed, may still be reading a block.
	needed, mayReuse := b.end, !b.spill.running
	for _, each := range b.cursors {
		if each.err == nil {
			needed = min(needed, each.offset)
		} else {
			mayReuse = false
		}
	}
	for b.start+blockBytes <= min(needed, b.end-b.sizeBytes) {
		if mayReuse && len(b.spare) < maxSpareBlocks {
			b.spare = append(b.spare, b.blocks[0])
		}
		b.dropBlock()
	}
	b.steerSpill(needed)
}

func (b *backlog) dropBlock() {
	b.blocks[0] = nil
	b.blocks, b.start = b.blocks[1:], b.start+blockBytes
}

// open returns a cursor at offset, or nil if the stream after it is no longer in memory.
func (b *backlog) open(offset int64) *cursor {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if offset < b.start || offset > b.end {
		return nil
	}
	opened := &cursor{backlog: b, offset: offset, ready: wake.NewSignal()}
	b.cursors = append(b.cursors, opened)
	return opened
}

// close must wait until the cursor's reader is done with what it peeked, since blocks are reused.
func (b *backlog) close(closed *cursor) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	b.cursors = slices.DeleteFunc(b.cursors, func(each *cursor) bool { return each == closed })
	b.trim()
}

func (b *backlog) failCursorsBefore(offset int64, cause error) {
	for _, each := range b.cursors {
		if each.offset < offset {
			each.err = cause
			each.wake()
		}
	}
}

// peek moves the cursor past the sentBytes that it has dealt with, and appends the next bytes to parts.
func (b *backlog) peek(at *cursor, sentBytes int64, parts net.Buffers) (net.Buffers, error) {
	b.mutex.Lock()
	at.offset += sentBytes
	offset, err := at.offset, at.err
	if err == nil && offset < b.start {
		spilled, end := b.spill.file, min(b.start, offset+maxReadBytes)
		b.mutex.Unlock()
		return spilled.read(parts, offset, end)
	}
	defer b.mutex.Unlock()
	if err != nil {
		return nil, err
	}
	b.trim()
	return b.slices(parts, offset, min(b.end, offset+maxReadBytes)), nil
}

func (b *backlog) slices(parts net.Buffers, offset, end int64) net.Buffers {
	for offset < end {
		part := b.blocks[(offset-b.start)/blockBytes][(offset-b.start)%blockBytes:]
		part = part[:min(int64(len(part)), end-offset)]
		parts, offset = append(parts, part), offset+int64(len(part))
	}
	return parts
}

func (b *backlog) copySince(offset int64) ([]byte, bool) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if offset < b.start {
		return nil, false
	}
	return slices.Concat(b.slices(nil, offset, b.end)...), true
}

func (c *cursor) wake() { c.ready.Raise() }
