package rdb

import (
	"encoding/binary"
	"errors"

	"baton/internal/listpack"
)

var errStreamNode = errors.New("stream node is malformed")

// ReadStream hands over the current Stream's entries by rising id, and returns the rest of it,
// which the caller may keep.
func (r *Reader) ReadStream(take func(StreamEntry) error) (StreamInfo, error) {
	encoding := r.begin(r.record.Kind == Stream)
	walk := streamWalk{in: &r.in, take: take}
	for r.more() {
		if r.first = r.in.string(r.first); len(r.first) != streamIDSize {
			r.in.fail(errStreamNode)
			break
		}
		r.readNode(encoding)
		walk.readNode(r.node, StreamID{binary.BigEndian.Uint64(r.first), binary.BigEndian.Uint64(r.first[8:])})
	}
	// The stored length and first id follow from the entries. Old versions of Redis miscounted the length.
	storedLength := r.in.length()
	info := StreamInfo{LastID: r.readID(), EntriesAdded: max(walk.count, uint64(storedLength))}
	if encoding != typeStream1 {
		r.readID()
		info.MaxDeletedID, info.EntriesAdded = r.readID(), r.in.number()
	}
	if walk.lastID.compare(info.LastID) > 0 {
		r.in.fail(errors.New("a stream entry is newer than the stream's last id"))
	}
	names := map[string]bool{}
	for r.remaining = r.in.length(); r.more(); {
		group := StreamGroup{Name: r.readUniqueName(names), LastID: r.readID()}
		if encoding == typeStream1 {
			group.EntriesRead = walk.entriesUpTo(group.LastID, info)
		} else {
			group.EntriesRead = int64(r.in.number())
		}
		group.Consumers = r.readConsumers(encoding, r.readPending())
		info.Groups = append(info.Groups, group)
	}
	return info, r.failure()
}

func (r *Reader) readID() StreamID    { return StreamID{r.in.number(), r.in.number()} }
func (r *Reader) readRawID() StreamID { return StreamID{r.in.bigEndian(8), r.in.bigEndian(8)} }

func (r *Reader) readUniqueName(seen map[string]bool) string {
	r.first = r.in.string(r.first)
	name := string(r.first)
	if seen[name] {
		r.in.failf("the group or consumer %.200q appears twice", name)
	}
	seen[name] = true
	return name
}

func (r *Reader) readPending() map[StreamID]PendingEntry {
	pending := map[StreamID]PendingEntry{}
	for count := r.in.length(); count > 0 && r.in.err == nil; count-- {
		entry := PendingEntry{ID: r.readRawID(), DeliveredAtMillis: r.in.millis(), Deliveries: r.in.number()}
		if _, repeated := pending[entry.ID]; repeated {
			r.in.fail(errors.New("an entry is pending twice"))
		}
		pending[entry.ID] = entry
	}
	return pending
}

// readConsumers shares out a group's pending entries: each must have exactly one owner.
func (r *Reader) readConsumers(encoding byte, unowned map[StreamID]PendingEntry) (consumers []StreamConsumer) {
	names := map[string]bool{}
	for count := r.in.length(); count > 0 && r.in.err == nil; count-- {
		consumer := StreamConsumer{Name: r.readUniqueName(names), SeenAtMillis: r.in.millis()}
		if consumer.ActiveAtMillis = consumer.SeenAtMillis; encoding == typeStream3 {
			consumer.ActiveAtMillis = r.in.millis()
		}
		for owned := r.in.length(); owned > 0 && r.in.err == nil; owned-- {
			entry, ok := unowned[r.readRawID()]
			if !ok {
				r.in.fail(errors.New("a consumer's pending entry is not one of its group's"))
			}
			delete(unowned, entry.ID)
			consumer.Pending = append(consumer.Pending, entry)
		}
		consumers = append(consumers, consumer)
	}
	if len(unowned) > 0 {
		r.in.fail(errors.New("a group's pending entry has no consumer"))
	}
	return consumers
}

// streamWalk decodes the nodes of one stream.
type streamWalk struct {
	in   *input
	take func(StreamEntry) error

	count           uint64
	firstID, lastID StreamID

	node               listpack.Listpack
	at                 int
	baseFields, fields [][]byte
	// digits holds the text of the node's integers.
	digits []byte
}

func (w *streamWalk) readNode(node listpack.Listpack, base StreamID) {
	w.node, w.at, w.digits, w.baseFields = node, node.First(), w.digits[:0], w.baseFields[:0]
	live := w.integer()
	w.integer() // the deleted entries
	for count := w.integer(); count > 0 && w.in.err == nil; count-- {
		w.baseFields = append(w.baseFields, w.text())
	}
	w.integer() // the zero after the base fields
	for w.at != listpack.None && w.in.err == nil {
		flags := w.integer()
		id := StreamID{base.Millis + uint64(w.integer()), base.Sequence + uint64(w.integer())}
		w.readFields(flags)
		w.integer() // the entry's element count
		if flags&entryDeleted == 0 && w.in.err == nil {
			live--
			w.in.fail(w.deliver(id))
		}
	}
	if live != 0 {
		w.in.fail(errStreamNode)
	}
}

func (w *streamWalk) readFields(flags int64) {
	w.fields = w.fields[:0]
	if flags&entrySameFields != 0 {
		for _, name := range w.baseFields {
			w.fields = append(w.fields, name, w.text())
		}
		return
	}
	for count := w.integer(); count > 0 && w.in.err == nil; count-- {
		w.fields = append(w.fields, w.text(), w.text())
	}
}

func (w *streamWalk) deliver(id StreamID) error {
	if len(w.fields) == 0 {
		return errors.New("a stream entry has no fields")
	}
	if w.count == 0 {
		w.firstID = id
	} else if id.compare(w.lastID) <= 0 {
		return errors.New("stream entries are out of order")
	}
	w.count, w.lastID = w.count+1, id
	return w.take(StreamEntry{ID: id, Fields: w.fields})
}

func (w *streamWalk) element() (e listpack.Element) {
	if w.at == listpack.None {
		w.in.fail(errStreamNode)
		return e
	}
	e, w.at = w.node.Read(w.at)
	return e
}

func (w *streamWalk) integer() int64 {
	e := w.element()
	if !e.IsInt() {
		w.in.fail(errStreamNode)
	}
	return e.Int
}

func (w *streamWalk) text() []byte {
	e, start := w.element(), len(w.digits)
	if !e.IsInt() {
		return e.Bytes
	}
	w.digits = e.AppendTo(w.digits)
	return w.digits[start:len(w.digits):len(w.digits)]
}

// entriesUpTo estimates, as Redis does, the EntriesRead that the oldest encoding lacks.
func (w *streamWalk) entriesUpTo(id StreamID, info StreamInfo) int64 {
	switch {
	case w.count == 0 || id == info.LastID:
		return int64(info.EntriesAdded)
	case id.compare(w.firstID) < 0:
		return int64(info.EntriesAdded - w.count)
	case id == w.firstID:
		return int64(info.EntriesAdded-w.count) + 1
	}
	return -1
}
