// Package stream is the stream type: entries packed in nodes, and consumer groups.
//
// Methods that only read write nothing, so a clone can be read while its original changes.
package stream

import (
	"iter"
	"slices"
	"unsafe"

	"github.com/tidwall/btree"

	"baton/internal/config"
	"baton/internal/keyspace"
	"baton/internal/listpack"
)

// MaxEntryBytes bounds the field names and values of one entry together.
const MaxEntryBytes = listpack.MaxSize

// Stream is the object that a stream's key holds.
type Stream struct {
	// LastID is what the next entry's id must exceed. It is at least every live entry's.
	LastID ID
	// MaxDeletedID is the highest id that Delete removed. Trimming leaves it alone.
	MaxDeletedID ID
	EntriesAdded uint64

	nodes *btree.BTreeG[*node]
	// tail is the last of the nodes, or nil.
	tail   *node
	owner  *owner
	length int
	// groups is sorted by name.
	groups []*Group
	// heldBytes is what the nodes and groups occupy.
	heldBytes int
}

// New returns an empty stream.
func New() *Stream {
	byBase := func(left, right *node) bool { return left.base.Less(right.base) }
	return &Stream{nodes: btree.NewBTreeGOptions(byBase, btree.Options{NoLocks: true}), owner: &owner{}}
}

// Of returns the stream that a value of that kind holds.
func Of(value keyspace.Value) *Stream { return value.Object.(*Stream) }

// Value returns the stream as a key holds it.
func (s *Stream) Value() keyspace.Value { return keyspace.ObjectValue(keyspace.Stream, s) }

// Encoding implements keyspace.Object.
func (*Stream) Encoding() string { return "stream" }

// MemoryBytes implements keyspace.Object.
func (s *Stream) MemoryBytes() int64 {
	return int64(int(unsafe.Sizeof(*s)+unsafe.Sizeof(*s.nodes)) + s.heldBytes)
}

// Clone implements keyspace.Object. It shares entries and pending lists, and copies the consumers.
func (s *Stream) Clone() keyspace.Object {
	clone := *s
	clone.nodes, clone.groups = s.nodes.Copy(), slices.Clone(s.groups)
	s.owner, clone.owner = &owner{}, &owner{}
	for i, group := range s.groups {
		clone.groups[i] = group.cloneFor(&clone)
	}
	return &clone
}

// Len returns the number of entries.
func (s *Stream) Len() int { return s.length }

// NodeCount returns the number of nodes, the unit of an approximate trim.
func (s *Stream) NodeCount() int { return s.nodes.Len() }

// FirstID returns the first entry's id, or the zero ID.
func (s *Stream) FirstID() ID {
	head, ok := s.nodes.Min()
	if !ok {
		return ID{}
	}
	entry, _ := head.read(head.firstLive)
	return entry.ID
}

// nodeFor returns the last node that begins at or before id, or nil.
func (s *Stream) nodeFor(id ID) (found *node) {
	if s.tail == nil || !id.Less(s.tail.base) {
		return s.tail
	}
	s.nodes.Descend(&node{base: id}, func(n *node) bool {
		found = n
		return false
	})
	return found
}

// Ascend yields the entries from start to end, both included.
func (s *Stream) Ascend(start, end ID) iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		if s.tail == nil || s.tail.last.Less(start) {
			return
		}
		visit := func(n *node) bool { return n.ascend(start, end, yield) }
		switch first := s.nodeFor(start); first {
		case nil:
			s.nodes.Scan(visit)
		case s.tail:
			visit(first)
		default:
			s.nodes.Ascend(first, visit)
		}
	}
}

// Descend yields the same entries as Ascend, last first.
func (s *Stream) Descend(start, end ID) iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		if last := s.nodeFor(end); last != nil {
			s.nodes.Descend(last, func(n *node) bool { return n.descend(start, end, yield) })
		}
	}
}

// HasAfter reports whether any entry follows id.
func (s *Stream) HasAfter(id ID) bool {
	if s.tail == nil || !id.Less(s.tail.last) {
		return false
	}
	next, _ := id.Next()
	return s.tail.live == s.tail.added || s.tail.seek(next) < len(s.tail.data)
}

// Get returns the entry with an id.
func (s *Stream) Get(id ID) (entry Entry, found bool) {
	n, at := s.find(id)
	if n != nil {
		entry, _ = n.read(at)
	}
	return entry, n != nil
}

// find returns the node and position of a live entry, or a nil node.
func (s *Stream) find(id ID) (*node, int) {
	if n := s.nodeFor(id); n != nil {
		if at := n.seek(id); at < len(n.data) {
			if entry, _ := n.read(at); entry.ID == id {
				return n, at
			}
		}
	}
	return nil, 0
}

// Add appends an entry whose id exceeds LastID. Its field names and values alternate.
func (s *Stream) Add(id ID, fields [][]byte, settings *config.Server) {
	textBytes := 0
	for _, text := range fields {
		textBytes += len(text)
	}
	if s.tail == nil || s.tail.isFull(textBytes, settings) {
		s.startNode(id, fields)
	}
	tail := s.writable(s.tail)
	s.heldBytes -= cap(tail.data)
	tail.add(id, fields)
	s.heldBytes += cap(tail.data)
	s.LastID = id
	s.length++
	s.EntriesAdded++
}

func (n *node) isFull(textBytes int, settings *config.Server) bool {
	maxBytes := settings.StreamNodeMaxBytes
	if maxBytes == 0 || maxBytes > listpack.MaxSize {
		maxBytes = listpack.MaxSize
	}
	return n.listpackBytes+textBytes >= maxBytes || (settings.StreamNodeMaxEntries > 0 && n.added >= settings.StreamNodeMaxEntries)
}

// startNode expects the new node to grow as large as the last, which mostly saves growing and shrinking.
func (s *Stream) startNode(id ID, fields [][]byte) {
	const maxExpectedBytes = 4 << 10
	expectedBytes := 0
	if full := s.tail; full != nil {
		expectedBytes = min(len(full.data), maxExpectedBytes)
		if full.owner == s.owner && cap(full.data) > len(full.data)*8/7 {
			s.heldBytes -= cap(full.data)
			full.data = slices.Clone(full.data)
			s.heldBytes += cap(full.data)
		}
	}
	s.tail = newNode(id, fields, expectedBytes)
	s.tail.owner = s.owner
	s.nodes.Load(s.tail)
	s.heldBytes += s.tail.memoryBytes()
}

// writable returns the node, or a copy that takes its place if a clone may be reading it.
func (s *Stream) writable(n *node) *node {
	if n.owner == s.owner {
		return n
	}
	copied := *n
	copied.owner, copied.data = s.owner, slices.Clone(n.data)
	s.heldBytes += cap(copied.data) - cap(n.data)
	s.nodes.Set(&copied)
	if s.tail == n {
		s.tail = &copied
	}
	return &copied
}

func (s *Stream) removeNode(n *node) {
	s.nodes.Delete(n)
	s.length -= n.live
	s.heldBytes -= n.memoryBytes()
	if s.tail == n {
		s.tail, _ = s.nodes.Max()
	}
}

// removeEntry removes the live entry at a position.
func (s *Stream) removeEntry(n *node, at int) {
	if n.live == 1 {
		s.removeNode(n)
		return
	}
	n = s.writable(n)
	n.data[at] |= deletedFlag
	n.firstLive = n.skipDeleted(n.firstLive)
	n.live--
	s.length--
}

// Delete removes an entry, and reports whether it was there.
func (s *Stream) Delete(id ID) bool {
	n, at := s.find(id)
	if n == nil {
		return false
	}
	s.removeEntry(n, at)
	if s.MaxDeletedID.Less(id) {
		s.MaxDeletedID = id
	}
	return true
}

// Trim says which of the oldest entries to remove. The newest MaxLength stay, and with ByID
// so do all from MinID on.
type Trim struct {
	MaxLength int
	ByID      bool
	MinID     ID
	// Approximate removes only whole nodes, and at most Limit entries unless that is 0.
	Approximate bool
	Limit       int
}

// Trim removes old entries, and returns how many.
func (s *Stream) Trim(trim Trim) int {
	before := s.length
	for s.length > trim.MaxLength {
		head, _ := s.nodes.Min()
		switch {
		case trim.Limit > 0 && before-s.length+head.live > trim.Limit:
			return before - s.length
		case s.length-head.live >= trim.MaxLength && (!trim.ByID || head.last.Less(trim.MinID)):
			s.removeNode(head)
		case trim.Approximate || (trim.ByID && !s.FirstID().Less(trim.MinID)):
			return before - s.length
		default:
			s.removeEntry(head, head.firstLive)
		}
	}
	return before - s.length
}
