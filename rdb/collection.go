package rdb

import (
	"errors"
	"math"
	"strconv"

	"baton/internal/listpack"
)

// How a node of a version 2 quicklist is stored.
const (
	nodePlain  = 1
	nodePacked = 2
)

// Score lengths that stand for a value, in a sorted set with scores as text.
const (
	scoreNaN = 253 + iota
	scorePlusInfinity
	scoreMinusInfinity
)

var errWrongKind = errors.New("the current record has no such elements to read")

// openValue reads a string whole, and a collection up to its first element.
func (r *Reader) openValue(encoding byte) {
	switch encoding {
	case typeString:
		r.readText(String)
		return
	case typeList, typeListQuicklist, typeListQuicklist2, typeListZiplist:
		r.record.Kind = List
	case typeSet, typeSetIntset, typeSetListpack:
		r.record.Kind = Set
	case typeHash, typeHashZipmap, typeHashZiplist, typeHashListpack:
		r.record.Kind = Hash
	case typeSortedSet, typeSortedSetText, typeSortedSetZiplist, typeSortedSetListpack:
		r.record.Kind = SortedSet
	case typeStream1, typeStream2, typeStream3:
		r.record.Kind = Stream
	default:
		r.refuseType(encoding)
		return
	}
	r.unread, r.isPacked, r.remaining = encoding, false, 0
	switch encoding {
	case typeList, typeSet, typeHash, typeSortedSet, typeSortedSetText:
		r.remaining = r.in.length()
		r.record.SizeHint = min(r.remaining, maxElementsHint)
	case typeListQuicklist, typeListQuicklist2, typeStream1, typeStream2, typeStream3:
		r.remaining = r.in.length()
	default:
		r.openPacked(encoding)
	}
}

func (r *Reader) refuseType(encoding byte) {
	switch {
	case encoding == typeModule || encoding == typeModuleOld:
		r.refuseModule()
	case encoding >= typeHashExpiryFirst && encoding <= typeHashExpiryLast:
		r.in.failf("hash field expiry is %w", ErrUnsupported)
	default:
		r.in.failf("value type %d is %w", encoding, ErrUnsupported)
	}
}

func (r *Reader) openPacked(encoding byte) {
	r.isPacked = true
	r.readNode(encoding)
	count := r.node.Len()
	if r.record.Kind == Hash || r.record.Kind == SortedSet {
		if count%2 != 0 {
			r.in.fail(errors.New("packed pairs have an odd number of elements"))
		}
		count /= 2
	}
	r.record.SizeHint = min(count, maxElementsHint)
}

// readNode reads a string of packed elements into node. After an error, node is empty.
func (r *Reader) readNode(encoding byte) {
	r.blob = r.in.string(r.blob)
	var err error
	switch encoding {
	case typeHashZipmap:
		r.node, err = convertZipmap(listpack.New(r.node), r.blob)
	case typeListZiplist, typeListQuicklist, typeHashZiplist, typeSortedSetZiplist:
		r.node, err = convertZiplist(listpack.New(r.node), r.blob)
	case typeSetIntset:
		r.node, err = convertIntset(listpack.New(r.node), r.blob)
	default:
		r.node, r.blob = r.blob, r.node
		err = r.node.Validate()
	}
	if r.in.fail(err); r.in.err != nil {
		r.node = listpack.New(r.node)
	}
}

// begin claims the unread elements, if they are of the expected kind, and returns their encoding.
func (r *Reader) begin(expected bool) (encoding byte) {
	if encoding, r.unread = r.unread, typeString; !expected || encoding == typeString {
		r.in.fail(errWrongKind)
	}
	return encoding
}

// more counts off one element or node, unless none is left or reading has failed.
func (r *Reader) more() bool {
	r.remaining--
	return r.remaining >= 0 && r.in.err == nil
}

func (r *Reader) skipElements() error {
	switch r.record.Kind {
	case Hash:
		return r.ReadFields(func(_, _ []byte) error { return nil })
	case SortedSet:
		return r.ReadScores(func([]byte, float64) error { return nil })
	case Stream:
		_, err := r.ReadStream(func(StreamEntry) error { return nil })
		return err
	default:
		return r.ReadItems(func([]byte) error { return nil })
	}
}

// ReadItems hands over the current List's items in order, or the current Set's members.
func (r *Reader) ReadItems(take func(item []byte) error) error {
	encoding := r.begin(r.record.Kind == List || r.record.Kind == Set)
	if r.isPacked {
		r.walkItems(take)
	}
	for r.more() {
		if r.nextIsNode(encoding) {
			r.readNode(encoding)
			r.walkItems(take)
		} else if r.first = r.in.string(r.first); r.in.err == nil {
			r.in.fail(take(r.first))
		}
	}
	return r.failure()
}

func (r *Reader) nextIsNode(encoding byte) bool {
	if encoding != typeListQuicklist2 {
		return encoding == typeListQuicklist
	}
	container := r.in.number()
	if container != nodePlain && container != nodePacked {
		r.in.failf("unknown list node container %d", container)
	}
	return container == nodePacked
}

func (r *Reader) walkItems(take func(item []byte) error) {
	for at := r.node.First(); at != listpack.None && r.in.err == nil; {
		var item listpack.Element
		item, at = r.node.Read(at)
		r.in.fail(take(textOf(item, &r.first)))
	}
}

func (r *Reader) walkPairs(take func(first []byte, second listpack.Element) error) {
	for at := r.node.First(); at != listpack.None && r.in.err == nil; {
		var first, second listpack.Element
		first, at = r.node.Read(at)
		second, at = r.node.Read(at)
		r.in.fail(take(textOf(first, &r.first), second))
	}
}

// textOf is Element.Text with a scratch buffer that keeps what it grew to.
func textOf(e listpack.Element, scratch *[]byte) []byte {
	if !e.IsInt() {
		return e.Bytes
	}
	*scratch = e.Text(*scratch)
	return *scratch
}

// ReadFields hands over the current Hash's fields.
func (r *Reader) ReadFields(take func(field, value []byte) error) error {
	r.begin(r.record.Kind == Hash)
	if r.isPacked {
		r.walkPairs(func(field []byte, value listpack.Element) error {
			return take(field, textOf(value, &r.second))
		})
	}
	for r.more() {
		if r.first, r.second = r.in.string(r.first), r.in.string(r.second); r.in.err == nil {
			r.in.fail(take(r.first, r.second))
		}
	}
	return r.failure()
}

// ReadScores hands over the current SortedSet's members, in no promised order. No score is NaN.
func (r *Reader) ReadScores(take func(member []byte, score float64) error) error {
	encoding := r.begin(r.record.Kind == SortedSet)
	takeChecked := func(member []byte, score float64) error {
		if math.IsNaN(score) {
			return errors.New("a score is not a number")
		}
		return take(member, score)
	}
	if r.isPacked {
		r.walkPairs(func(member []byte, score listpack.Element) error {
			if score.IsInt() {
				return takeChecked(member, float64(score.Int))
			}
			return takeChecked(member, parseScore(score.Bytes))
		})
	}
	for r.more() {
		r.first = r.in.string(r.first)
		if score := r.readScore(encoding); r.in.err == nil {
			r.in.fail(takeChecked(r.first, score))
		}
	}
	return r.failure()
}

func (r *Reader) readScore(encoding byte) float64 {
	if encoding == typeSortedSet {
		return math.Float64frombits(r.in.littleEndian(8))
	}
	switch length := r.in.byte(); length {
	case scoreNaN:
		return math.NaN()
	case scorePlusInfinity:
		return math.Inf(1)
	case scoreMinusInfinity:
		return math.Inf(-1)
	default:
		r.second = r.in.bytes(r.second, int(length))
		return parseScore(r.second)
	}
}

// parseScore returns NaN for text that is no number.
func parseScore(text []byte) float64 {
	score, err := strconv.ParseFloat(string(text), 64)
	if errors.Is(err, strconv.ErrSyntax) {
		return math.NaN()
	}
	return score
}
