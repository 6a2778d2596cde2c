package list

import (
	"slices"
	"unsafe"

	"baton/internal/keyspace"
	"baton/internal/listpack"
)

// mergedBytes bounds what neighbours merge into, so that the next insertion does not split them.
const mergedBytes = chunkBytes * 3 / 4

// quicklist is a large list: a row of chunks, none of them empty.
type quicklist struct {
	// row holds the chunks from index first on, so that both ends can grow.
	row    []chunk
	first  int
	length int
	// bufferBytes sums the capacities of the chunks' buffers.
	bufferBytes int
}

func unpack(pack listpack.Listpack) *quicklist {
	q := &quicklist{}
	if pack.Len() > 0 && len(pack) <= chunkBytes {
		q.length = pack.Len()
		q.replace(0, 0, newChunk(0, Tail, q.length, pack[headerBytes:len(pack)-1], nil))
		return q
	}
	for at := pack.First(); at != listpack.None; at = pack.Next(at) {
		q.push(Tail, pack.Get(at))
	}
	return q
}

func (*quicklist) Encoding() string { return "quicklist" }

func (q *quicklist) MemoryBytes() int64 {
	return int64(int(unsafe.Sizeof(*q)) + cap(q.row)*int(unsafe.Sizeof(chunk{})) + q.bufferBytes)
}

func (q *quicklist) Clone() keyspace.Object {
	chunks := q.chunks()
	for i := range chunks {
		chunks[i].shared = true
	}
	return &quicklist{row: slices.Clone(chunks), length: q.length, bufferBytes: q.bufferBytes}
}

func (q *quicklist) chunks() []chunk { return q.row[q.first:] }

// indexFrom returns the index of the chunk that lies so many chunks from an end.
func (q *quicklist) indexFrom(end End, distance int) int {
	if end == Head {
		return distance
	}
	return len(q.chunks()) - 1 - distance
}

// locate returns the chunk that holds an index, and the index within it.
func (q *quicklist) locate(index int) (chunkIndex, within int) {
	chunks := q.chunks()
	if index <= q.length/2 {
		for ; index >= int(chunks[chunkIndex].length); chunkIndex++ {
			index -= int(chunks[chunkIndex].length)
		}
		return chunkIndex, index
	}
	for chunkIndex, within = len(chunks), index-q.length; within < 0; within += int(chunks[chunkIndex].length) {
		chunkIndex--
	}
	return chunkIndex, within
}

// replace puts chunks in place of those from start to before end. At either end of the row, its
// cost does not depend on the row's length.
func (q *quicklist) replace(start, end int, with ...chunk) {
	for _, old := range q.chunks()[start:end] {
		q.bufferBytes -= cap(old.buffer)
	}
	for _, added := range with {
		q.bufferBytes += cap(added.buffer)
	}
	growth := len(with) - (end - start)
	if start > 0 {
		if len(q.row)+growth > cap(q.row) {
			q.recentre(growth)
		}
		q.row = slices.Replace(q.row, q.first+start, q.first+end, with...)
	} else {
		if growth > q.first {
			q.recentre(growth)
		}
		clear(q.chunks()[:end])
		q.first -= growth
		copy(q.chunks(), with)
	}
	if cap(q.row) > 4*len(q.chunks())+8 {
		q.recentre(0)
	}
}

// recentre moves the chunks to a row with room for at least so many more at both ends.
func (q *quicklist) recentre(room int) {
	chunks := q.chunks()
	room += len(chunks) / 8
	q.row, q.first = append(make([]chunk, room, len(chunks)+2*room), chunks...), room
}

// move gives a chunk a buffer of its own.
func (q *quicklist) move(c *chunk, capacity int, roomAt End) {
	q.bufferBytes -= cap(c.buffer)
	*c = newChunk(capacity, roomAt, int(c.length), c.elements(), nil)
	q.bufferBytes += cap(c.buffer)
}

// writable returns a chunk that may be changed in place, with room for so many bytes at an end.
func (q *quicklist) writable(index int, end End, bytes int) *chunk {
	c := &q.chunks()[index]
	if c.shared || c.room(end) < bytes {
		q.move(c, q.capacityFor(len(c.pack())+bytes), end)
	}
	return c
}

// capacityFor adds room to grow, in proportion to the list.
func (q *quicklist) capacityFor(bytes int) int {
	return max(bytes, min(chunkBytes, bytes+q.bufferBytes/4))
}

func (q *quicklist) push(end End, element listpack.Element) {
	size := element.Size()
	if q.length == 0 || len(q.chunks()[q.indexFrom(end, 0)].pack())+size > chunkBytes {
		q.extend(end, size)
	}
	q.writable(q.indexFrom(end, 0), end, size).push(end, element, size)
	q.length++
}

// extend adds a chunk at one end, for an element of that size.
func (q *quicklist) extend(end End, size int) {
	if q.length > 0 {
		if full := &q.chunks()[q.indexFrom(end, 0)]; cap(full.buffer) > len(full.pack())*8/7 && full.room(end) > 0 {
			q.move(full, 0, Tail)
		}
	}
	at := 0
	if end == Tail {
		at = len(q.chunks())
	}
	q.replace(at, at, newChunk(q.capacityFor(listpack.EmptySize+size), end, 0, nil, nil))
}

func (q *quicklist) drop(end End, count int) {
	q.length -= count
	chunks, whole := q.chunks(), 0
	for ; whole < len(chunks) && count >= int(chunks[q.indexFrom(end, whole)].length); whole++ {
		count -= int(chunks[q.indexFrom(end, whole)].length)
	}
	if whole > 0 {
		start, stop := q.span(end, whole)
		q.replace(start, stop)
	}
	if count > 0 {
		q.writable(q.indexFrom(end, 0), end, 0).drop(end, count)
	}
}

// span returns the bounds of so many chunks at one end.
func (q *quicklist) span(end End, count int) (start, stop int) {
	if end == Head {
		return 0, count
	}
	return len(q.chunks()) - count, len(q.chunks())
}

// put writes an element before the one at index, or over it.
func (q *quicklist) put(index int, element listpack.Element, over bool) {
	chunkIndex, within := q.locate(index)
	old := q.chunks()[chunkIndex]
	pack, kept := old.pack(), int(old.length)
	start := pack.Seek(within)
	stop := start
	if over {
		stop += pack.Get(start).Size()
		kept--
	} else {
		q.length++
	}
	if growth := element.Size() - (stop - start); len(pack)+growth <= chunkBytes && len(pack) <= chunkBytes {
		c := q.writable(chunkIndex, Tail, growth)
		if over {
			c.setPack(c.pack().Replace(start, element))
		} else {
			c.setPack(c.pack().Insert(start, element))
		}
		q.tidy(chunkIndex, chunkIndex+1)
		return
	}
	alone := newChunk(listpack.EmptySize+element.Size(), Tail, 0, nil, nil)
	alone.push(Tail, element, element.Size())
	q.replace(chunkIndex, chunkIndex+1, newChunk(0, Tail, within, pack[headerBytes:start], nil), alone,
		newChunk(0, Tail, kept-within, pack[stop:len(pack)-1], nil))
	q.tidy(chunkIndex, chunkIndex+3)
}

func (q *quicklist) remove(from End, unwanted listpack.Element, most int) (removed int) {
	visited := 0
	for ; visited < len(q.chunks()) && removed < most; visited++ {
		index := q.indexFrom(from, visited)
		if pack := q.chunks()[index].pack(); pack.Find(pack.First(), unwanted, 0) == listpack.None {
			continue
		}
		c := q.writable(index, Tail, 0)
		pack, count := without(c.pack(), from, unwanted, most-removed)
		c.setPack(pack)
		removed += count
	}
	if removed > 0 {
		q.length -= removed
		q.tidy(q.span(from, visited))
	}
	return removed
}

// tidy gives back the memory that changes to the chunks from start to before stop have freed: it
// removes the empty, merges the small and shrinks the sparse.
func (q *quicklist) tidy(start, stop int) {
	start, stop = max(start-1, 0), min(stop+1, len(q.chunks()))
	kept := make([]chunk, 0, 5)
	for i, c := range q.chunks()[start:stop] {
		last, inner := len(kept)-1, start+i > 0 && start+i < len(q.chunks())-1
		switch {
		case c.length == 0:
		case last >= 0 && len(kept[last].pack())+len(c.elements()) <= mergedBytes:
			kept[last] = newChunk(0, Tail, int(kept[last].length+c.length), kept[last].elements(), c.elements())
		case inner && cap(c.buffer) > 2*len(c.pack()):
			kept = append(kept, newChunk(0, Tail, int(c.length), c.elements(), nil))
		default:
			kept = append(kept, c)
		}
	}
	q.replace(start, stop, kept...)
}
