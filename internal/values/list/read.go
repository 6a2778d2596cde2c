package list

import (
	"iter"

	"baton/internal/keyspace"
	"baton/internal/listpack"
)

// Len returns the number of elements.
func Len(value keyspace.Value) int {
	if large, ok := value.Object.(*quicklist); ok {
		return large.length
	}
	return listpack.Listpack(value.Bytes).Len()
}

// All yields the elements from head to tail. Each lasts until the next is yielded.
func All(value keyspace.Value) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		var scratch [listpack.MaxIntText]byte
		cursor := SeekEnd(value, Head)
		for range Len(value) {
			if !yield(cursor.Step(Head).Text(scratch[:])) {
				return
			}
		}
	}
}

// Cursor stands on one element of a list that does not change meanwhile.
type Cursor struct {
	pack listpack.Listpack
	at   int
	// Of a large list, pack belongs to chunks[chunkIndex].
	chunks     []chunk
	chunkIndex int
}

// Seek returns a cursor on an index from 0 to below Len.
func Seek(value keyspace.Value, index int) Cursor {
	cursor := Cursor{pack: value.Bytes}
	if large, ok := value.Object.(*quicklist); ok {
		cursor.chunks = large.chunks()
		cursor.chunkIndex, index = large.locate(index)
		cursor.pack = cursor.chunks[cursor.chunkIndex].pack()
	}
	cursor.at = cursor.pack.Seek(index)
	return cursor
}

// SeekEnd returns a cursor on the element at one end.
func SeekEnd(value keyspace.Value, end End) Cursor {
	if end == Head {
		return Seek(value, 0)
	}
	return Seek(value, Len(value)-1)
}

// Element returns the element under the cursor.
func (c *Cursor) Element() listpack.Element { return c.pack.Get(c.at) }

// Step returns the element under the cursor, and moves away from an end. The caller counts its
// steps, and takes none after the last element.
func (c *Cursor) Step(from End) (element listpack.Element) {
	if from == Head {
		if element, c.at = c.pack.Read(c.at); c.at == listpack.None && c.chunkIndex+1 < len(c.chunks) {
			c.chunkIndex++
			c.pack = c.chunks[c.chunkIndex].pack()
			c.at = c.pack.First()
		}
		return element
	}
	if element, c.at = c.Element(), c.pack.Prev(c.at); c.at == listpack.None && c.chunkIndex > 0 {
		c.chunkIndex--
		c.pack = c.chunks[c.chunkIndex].pack()
		c.at = c.pack.Last()
	}
	return element
}
