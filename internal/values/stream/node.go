package stream

import (
	"encoding/binary"
	"iter"
	"slices"
	"unsafe"

	"baton/internal/listpack"
)

// node is a run of entries, at least one of them live. All numbers in its data are varints:
//
//	data:  the first entry's field names, as texts | entry...
//	entry: size of the rest << 2, with flags | milliseconds since base | sequence | text...
//	text:  length << 1, then the bytes; or an integer in zigzag form << 1, plus 1
//
// An entry whose field names are the first entry's holds only its values.
type node struct {
	base, last ID
	data       []byte
	// owner is the one stream that may change the node in place.
	owner               *owner
	namesEnd, firstLive int
	// added counts deleted entries too.
	live, added int
	// listpackBytes is what Redis would need for the node. Limiting that, rather than data, ends
	// nodes where Redis does, so that approximate trims remove the same entries.
	listpackBytes int
}

// owner has a size, so that each has its own address.
type owner struct{ _ byte }

const (
	deletedFlag   = 1
	sameNamesFlag = 2
	flagBits      = 2

	// A node has its own size, and a pointer in a tree that is half full.
	nodeOverheadBytes = int(unsafe.Sizeof(node{}) + 2*unsafe.Sizeof(&node{}))
)

func (n *node) memoryBytes() int { return nodeOverheadBytes + cap(n.data) }

func appendText(data []byte, text listpack.Element) []byte {
	if !text.IsInt() {
		return append(binary.AppendUvarint(data, uint64(len(text.Bytes))<<1), text.Bytes...)
	}
	if zigzag := uint64(text.Int<<1 ^ text.Int>>63); zigzag < 1<<63 {
		return binary.AppendUvarint(data, zigzag<<1|1)
	}
	var digits [listpack.MaxIntText]byte
	return appendText(data, listpack.Verbatim(text.Text(digits[:])))
}

func readNumber(data []byte) (number uint64, rest []byte) {
	if data[0] < 0x80 {
		return uint64(data[0]), data[1:]
	}
	number, size := binary.Uvarint(data)
	return number, data[size:]
}

func readText(data []byte) (text listpack.Element, rest []byte) {
	tag, rest := readNumber(data)
	if tag&1 == 0 {
		return listpack.Verbatim(rest[: tag>>1 : tag>>1]), rest[tag>>1:]
	}
	return listpack.Int(int64(tag>>2) ^ -int64(tag>>1&1)), rest
}

// newNode returns a node for an entry with these fields, which must be added at once.
func newNode(base ID, fields [][]byte, capacity int) *node {
	const countsBytes = 6
	n := &node{base: base, data: slices.Grow([]byte(nil), capacity)}
	n.listpackBytes = listpack.EmptySize + countsBytes + packedSize(len(fields)/2)
	for i := 0; i < len(fields); i += 2 {
		name := listpack.String(fields[i])
		n.data, n.listpackBytes = appendText(n.data, name), n.listpackBytes+name.Size()
	}
	n.namesEnd, n.firstLive = len(n.data), len(n.data)
	return n
}

func packedSize[Number int | uint64](number Number) int { return listpack.Int(int64(number)).Size() }

func (n *node) hasNames(fields [][]byte) bool {
	names := n.data[:n.namesEnd]
	for i := 0; i < len(fields); i += 2 {
		if len(names) == 0 {
			return false
		}
		var name listpack.Element
		if name, names = readText(names); !name.Equal(listpack.Verbatim(fields[i])) {
			return false
		}
	}
	return len(names) == 0
}

func (n *node) add(id ID, fields [][]byte) {
	start, flags, step, packedCount := len(n.data), 0, 1, 4+len(fields)
	if n.hasNames(fields) {
		flags, step, packedCount = sameNamesFlag, 2, 3+len(fields)/2
	} else {
		n.listpackBytes += packedSize(len(fields) / 2)
	}
	n.listpackBytes += packedSize(flags) + packedSize(id.Millis-n.base.Millis) + packedSize(id.Sequence-n.base.Sequence) + packedSize(packedCount)

	// The header is known last. Most take two bytes, and the rest of the entry moves for the others.
	const usualHeaderBytes = 2
	n.data = binary.AppendUvarint(append(n.data, 0, 0), id.Millis-n.base.Millis)
	n.data = binary.AppendUvarint(n.data, id.Sequence)
	for i := step - 1; i < len(fields); i += step {
		text := listpack.String(fields[i])
		n.data, n.listpackBytes = appendText(n.data, text), n.listpackBytes+text.Size()
	}
	var header [binary.MaxVarintLen64]byte
	size := binary.PutUvarint(header[:], uint64((len(n.data)-start-usualHeaderBytes)<<flagBits|flags))
	n.data = slices.Replace(n.data, start, start+usualHeaderBytes, header[:size]...)
	n.last = id
	n.live++
	n.added++
}

// read decodes the entry at a position, and returns the position after it.
func (n *node) read(at int) (entry Entry, next int) {
	header, rest := readNumber(n.data[at:])
	next = len(n.data) - len(rest) + int(header>>flagBits)
	entry.ID.Millis, rest = readNumber(rest[:header>>flagBits])
	entry.ID.Millis += n.base.Millis
	entry.ID.Sequence, entry.texts = readNumber(rest)
	if header&sameNamesFlag != 0 {
		entry.names = n.data[:n.namesEnd]
	}
	return entry, next
}

// skipDeleted returns the position of the first live entry from at on, or the end of the data.
func (n *node) skipDeleted(at int) int {
	for at < len(n.data) && n.data[at]&deletedFlag != 0 {
		at = n.after(at)
	}
	return at
}

func (n *node) after(at int) int {
	header, rest := readNumber(n.data[at:])
	return len(n.data) - len(rest) + int(header>>flagBits)
}

// seek returns the position of the first live entry whose id is at least id, or the end of the data.
func (n *node) seek(id ID) int {
	for at := n.firstLive; at < len(n.data); {
		header, rest := readNumber(n.data[at:])
		millis, sequenceOn := readNumber(rest)
		if millis += n.base.Millis; millis >= id.Millis && header&deletedFlag == 0 {
			if sequence, _ := readNumber(sequenceOn); millis > id.Millis || sequence >= id.Sequence {
				return at
			}
		}
		at = len(n.data) - len(rest) + int(header>>flagBits)
	}
	return len(n.data)
}

// ascend yields the live entries from start to end, and reports whether later nodes are wanted.
func (n *node) ascend(start, end ID, yield func(Entry) bool) bool {
	for at := n.seek(start); at < len(n.data); {
		entry, next := n.read(at)
		if end.Less(entry.ID) || !yield(entry) {
			return false
		}
		at = n.skipDeleted(next)
	}
	return true
}

// descend is ascend in the other direction.
func (n *node) descend(start, end ID, yield func(Entry) bool) bool {
	const usualEntries = 128
	positions := make([]int, 0, usualEntries)
	for at := n.seek(start); at < len(n.data); at = n.skipDeleted(n.after(at)) {
		positions = append(positions, at)
	}
	for _, at := range slices.Backward(positions) {
		if entry, _ := n.read(at); !end.Less(entry.ID) && !yield(entry) {
			return false
		}
	}
	return start.Less(n.base)
}

// Entry is a view of one entry, which lasts until the stream's entries change.
type Entry struct {
	ID ID
	// With names, texts holds only the values.
	names, texts []byte
}

// Fields yields field names and values in turn.
func (e Entry) Fields() iter.Seq[listpack.Element] {
	return func(yield func(listpack.Element) bool) {
		var text listpack.Element
		for names, texts := e.names, e.texts; len(texts) > 0; {
			if len(names) > 0 {
				if text, names = readText(names); !yield(text) {
					return
				}
			}
			if text, texts = readText(texts); !yield(text) {
				return
			}
		}
	}
}

// Len returns how many texts Fields yields.
func (e Entry) Len() (count int) {
	for texts := e.texts; len(texts) > 0; count++ {
		_, texts = readText(texts)
	}
	if e.names != nil {
		count *= 2
	}
	return count
}
