package list

import (
	"encoding/binary"
	"slices"

	"baton/internal/listpack"
)

const (
	// chunkBytes bounds a chunk, unless it holds a single element.
	chunkBytes  = 8 << 10
	headerBytes = listpack.EmptySize - 1
	endMark     = 0xFF
)

// chunk is a listpack that floats in its buffer: a push or pop at its head moves only the header.
type chunk struct {
	buffer []byte
	// offset is where the listpack begins. It ends with the buffer's length.
	offset int32
	length uint16
	// shared says that a clone may be reading the buffer.
	shared bool
}

// newChunk joins two runs of encoded elements, length in all, with room for capacity bytes in all.
// What is to spare lies at the given end.
func newChunk(capacity int, roomAt End, length int, first, second []byte) chunk {
	size := listpack.EmptySize + len(first) + len(second)
	// Grow, unlike make, reveals what the allocator rounded up to.
	c := chunk{buffer: slices.Grow([]byte(nil), max(capacity, size))}
	if roomAt == Head {
		c.offset = int32(max(capacity, size) - size)
	}
	c.buffer = append(append(append(c.buffer[:c.offset+headerBytes], first...), second...), endMark)
	c.writeHeader(length)
	return c
}

func (c *chunk) writeHeader(length int) {
	pack := c.pack()
	binary.LittleEndian.PutUint32(pack, uint32(len(pack)))
	binary.LittleEndian.PutUint16(pack[4:], uint16(length))
	c.length = uint16(length)
}

func (c *chunk) pack() listpack.Listpack { return c.buffer[c.offset:] }

// setPack takes the result of changing pack in place.
func (c *chunk) setPack(pack listpack.Listpack) {
	c.buffer, c.length = c.buffer[:int(c.offset)+len(pack)], uint16(pack.Len())
}

// elements returns the encoded elements alone.
func (c *chunk) elements() []byte { return c.buffer[c.offset+headerBytes : len(c.buffer)-1] }

func (c *chunk) room(end End) int {
	if end == Head {
		return int(c.offset)
	}
	return cap(c.buffer) - len(c.buffer)
}

// push needs room for the element's size at that end.
func (c *chunk) push(end End, element listpack.Element, size int) {
	if end == Tail {
		c.setPack(c.pack().Append(element))
		return
	}
	// A listpack of this element alone, laid in front, ends on the first byte of the next element.
	next := &c.buffer[c.offset+headerBytes]
	overwritten := *next
	c.offset -= int32(size)
	listpack.New(c.pack()).Append(element)
	*next = overwritten
	c.writeHeader(int(c.length) + 1)
}

// drop removes fewer elements than the chunk has.
func (c *chunk) drop(end End, count int) {
	if end == Head {
		c.offset += int32(c.pack().Seek(count) - headerBytes)
	} else {
		c.buffer = append(c.buffer[:int(c.offset)+c.pack().Seek(-count)], endMark)
	}
	c.writeHeader(int(c.length) - count)
}
