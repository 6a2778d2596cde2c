package replication

import (
	"errors"
	"fmt"
	"net"
	"os"
	"sync"
)

// maxSpillBytes bounds the file. A replica that needs more of it is cut off.
const maxSpillBytes = 8 << 30

// spill keeps on disk the part of the stream that a replica still needs and memory may not hold.
// Cutting that replica off instead would start a full sync that ends the same way.
type spill struct {
	folder  string
	file    *spillFile // holds the stream up to the backlog's start
	running bool
	stopped sync.WaitGroup
}

type spillFile struct {
	*os.File
	start int64
}

// createScratchFile returns a file without a name, which therefore cannot be left behind.
func createScratchFile(folder string) (*os.File, error) {
	file, err := os.CreateTemp(folder, "temp-replication-*")
	if err != nil {
		return nil, err
	}
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

// discardScratchFile has no error to report: nothing in the file is wanted any more.
func discardScratchFile(file *os.File) { _ = file.Close() }

func (f *spillFile) read(parts net.Buffers, offset, end int64) (net.Buffers, error) {
	part := make([]byte, end-offset)
	if _, err := f.ReadAt(part, offset-f.start); err != nil {
		return nil, fmt.Errorf("reading the spilled stream: %w", err)
	}
	return append(parts, part), nil
}

func (b *backlog) isOverLimit() bool {
	return b.memoryLimitBytes > 0 && b.end-b.start > max(b.memoryLimitBytes, b.sizeBytes)+blockBytes
}

// steerSpill takes the lowest offset that a cursor needs.
func (b *backlog) steerSpill(needed int64) {
	switch {
	case b.spill.running:
	case b.spill.file != nil && needed >= b.start:
		unneeded := b.spill.file.File
		b.spill.file = nil
		b.spill.stopped.Go(func() { discardScratchFile(unneeded) })
	case b.isOverLimit():
		b.spill.running = true
		b.spill.stopped.Go(b.runSpill)
	}
}

func (b *backlog) runSpill() {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	for b.isOverLimit() {
		file, folder, oldest, offset := b.spill.file, b.spill.folder, b.blocks[0], b.start
		b.mutex.Unlock()
		file, err := writeSpill(file, folder, oldest, offset)
		b.mutex.Lock()
		b.spill.file = file
		if len(b.blocks) == 0 || b.blocks[0] != oldest {
			break // every cursor has passed it meanwhile
		}
		if err != nil {
			b.failCursorsBefore(offset+blockBytes, fmt.Errorf("it lags beyond its limit, and the stream cannot spill to disk: %w", err))
			break
		}
		b.dropBlock()
	}
	b.spill.running = false
	b.trim()
}

func writeSpill(file *spillFile, folder string, data *block, offset int64) (*spillFile, error) {
	if file == nil {
		created, err := createScratchFile(folder)
		if err != nil {
			return nil, err
		}
		file = &spillFile{created, offset}
	}
	if offset-file.start >= maxSpillBytes {
		return file, fmt.Errorf("the file has reached %d bytes", int64(maxSpillBytes))
	}
	_, err := file.WriteAt(data[:], offset-file.start)
	return file, err
}
