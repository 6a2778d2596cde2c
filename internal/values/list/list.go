// Package list is the list type: a listpack in its key's record while small, then a row of chunks.
package list

import (
	"baton/internal/config"
	"baton/internal/keyspace"
	"baton/internal/listpack"
)

// MaxElementBytes bounds one element.
const MaxElementBytes = listpack.MaxSize

// End is one of a list's two ends.
type End bool

// The ends. Index 0 is at the head.
const (
	Head End = false
	Tail End = true
)

// limit is how large a list may be and stay in its key's record.
type limit struct{ elements, bytes int }

func limitOf(settings *config.Server) limit {
	const smallestBytes, sizeSteps = 4 << 10, 4
	size := settings.ListMaxListpackSize
	if size >= 0 {
		return limit{elements: max(size, 1), bytes: chunkBytes}
	}
	bytes := smallestBytes << min(-size-1, sizeSteps)
	return limit{elements: bytes, bytes: bytes}
}

func (l limit) admits(elements, bytes int) bool { return elements <= l.elements && bytes <= l.bytes }

func packedValue(pack listpack.Listpack) keyspace.Value {
	return keyspace.Value{Kind: keyspace.List, Form: keyspace.FormListpack, Bytes: pack}
}

// List changes the list that a key holds. Deleting the key of an empty one is up to the caller.
// Elements handed to it must not point into the same list.
type List struct {
	entry keyspace.Entry
	limit limit
	// large is nil while the list is packed.
	large *quicklist
}

// Open takes an entry that was looked up for editing.
func Open(entry keyspace.Entry, settings *config.Server) List {
	var large *quicklist
	if entry.Form() == keyspace.FormObject {
		large = entry.Value().Object.(*quicklist)
	}
	return List{entry: entry, limit: limitOf(settings), large: large}
}

// Create sets a key to an empty list.
func Create(db *keyspace.DB, key []byte, settings *config.Server) List {
	entry, _ := db.Put(key, packedValue(nil), keyspace.Never)
	entry.SetBytes(listpack.New(entry.Reserve(listpack.EmptySize)))
	return List{entry: entry, limit: limitOf(settings)}
}

// Value returns the list for reading, until it next changes.
func (l *List) Value() keyspace.Value {
	if l.large != nil {
		return keyspace.ObjectValue(keyspace.List, l.large)
	}
	return packedValue(l.entry.Bytes())
}

// Len returns the number of elements.
func (l *List) Len() int {
	if l.large != nil {
		return l.large.length
	}
	return listpack.Listpack(l.entry.Bytes()).Len()
}

// Push adds an element at one end.
func (l *List) Push(end End, element listpack.Element) {
	pack := l.reserve(1, element.Size())
	switch {
	case pack == nil:
		l.large.push(end, element)
	case end == Head:
		l.entry.SetBytes(pack.Insert(pack.First(), element))
	default:
		l.entry.SetBytes(pack.Append(element))
	}
}

// Insert adds an element so that it has the index, which is from 0 to Len.
func (l *List) Insert(index int, element listpack.Element) {
	if index == l.Len() {
		l.Push(Tail, element)
	} else if pack := l.reserve(1, element.Size()); pack != nil {
		l.entry.SetBytes(pack.Insert(pack.Seek(index), element))
	} else {
		l.large.put(index, element, false)
	}
}

// Set replaces the element at an index that the list has.
func (l *List) Set(index int, element listpack.Element) {
	old := Seek(l.Value(), index)
	if pack := l.reserve(0, element.Size()-old.Element().Size()); pack != nil {
		l.entry.SetBytes(pack.Replace(old.at, element))
		return
	}
	l.large.put(index, element, true)
	l.packIfSmall()
}

// Drop removes count elements, at most Len, from one end.
func (l *List) Drop(end End, count int) {
	if count == 0 {
		return
	}
	if l.large != nil {
		l.large.drop(end, count)
		l.packIfSmall()
		return
	}
	pack := listpack.Listpack(l.entry.Bytes())
	from := pack.First()
	if end == Tail {
		from = pack.Seek(-count)
	}
	l.entry.SetBytes(pack.Delete(from, count))
}

// Remove deletes up to most elements equal to unwanted, nearest to an end, and returns how many.
func (l *List) Remove(from End, unwanted listpack.Element, most int) int {
	if l.large != nil {
		removed := l.large.remove(from, unwanted, most)
		l.packIfSmall()
		return removed
	}
	pack, removed := without(l.entry.Bytes(), from, unwanted, most)
	l.entry.SetBytes(pack)
	return removed
}

// reserve returns the packed list with room to grow so much, or nil if the list is or became large.
func (l *List) reserve(elements, bytes int) listpack.Listpack {
	if l.large != nil {
		return nil
	}
	pack := listpack.Listpack(l.entry.Bytes())
	if l.limit.admits(pack.Len()+elements, len(pack)+bytes) {
		return l.entry.Reserve(max(bytes, 0))
	}
	l.large = unpack(pack)
	l.entry.SetValue(l.Value())
	return nil
}

// packIfSmall waits for half the limit, so that a list near the limit does not change form often.
func (l *List) packIfSmall() {
	if chunks := l.large.chunks(); len(chunks) == 1 && l.limit.admits(2*l.large.length, 2*len(chunks[0].pack())) {
		l.entry.SetValue(packedValue(chunks[0].pack()))
		l.large = nil
	}
}

// without is Remove on one listpack, in place.
func without(pack listpack.Listpack, from End, unwanted listpack.Element, most int) (_ listpack.Listpack, removed int) {
	if from == Head {
		for at := pack.First(); removed < most; removed++ {
			if at = pack.Find(at, unwanted, 0); at == listpack.None {
				break
			}
			pack = pack.Delete(at, 1)
			at = pack.At(at)
		}
		return pack, removed
	}
	for at := pack.Last(); at != listpack.None && removed < most; at = pack.Prev(at) {
		if pack.Get(at).Equal(unwanted) {
			pack = pack.Delete(at, 1)
			removed++
		}
	}
	return pack, removed
}

// Builder makes a list from its elements, head first.
type Builder struct {
	limit limit
	pack  listpack.Listpack
	large *quicklist
}

// NewBuilder returns a builder without elements.
func NewBuilder(settings *config.Server) *Builder {
	return &Builder{limit: limitOf(settings), pack: listpack.New(nil)}
}

// Add appends a copy of text.
func (b *Builder) Add(text []byte) {
	element := listpack.String(text)
	if b.large == nil {
		if b.limit.admits(b.pack.Len()+1, len(b.pack)+element.Size()) {
			b.pack = b.pack.Append(element)
			return
		}
		b.large, b.pack = unpack(b.pack), nil
	}
	b.large.push(Tail, element)
}

// Value returns the finished list.
func (b *Builder) Value() keyspace.Value {
	if b.large != nil {
		return keyspace.ObjectValue(keyspace.List, b.large)
	}
	return packedValue(b.pack)
}
