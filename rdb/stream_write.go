package rdb

import (
	"bytes"
	"encoding/binary"
	"errors"
	"iter"

	"baton/internal/listpack"
)

// The bounds of a written node are Redis's defaults. A larger entry gets a node to itself.
const (
	maxNodeEntries = 100
	maxNodeBytes   = 4096
)

// WriteStream writes a stream. It runs through entries twice, as the format starts with
// a count of nodes. Their ids must rise, and each must have at least one field.
func (w *Writer) WriteStream(key Key, entries iter.Seq[StreamEntry], info StreamInfo) error {
	var plan nodeCutter
	for entry := range entries {
		if len(entry.Fields) == 0 || len(entry.Fields)%2 != 0 {
			return w.out.fail(errors.New("a stream entry needs a value for each of at least one field"))
		}
		plan.startsNode(entry)
	}
	w.beginKey(key, typeStream2)
	w.out.length(plan.nodes)
	var cutter nodeCutter
	var firstID StreamID
	for entry := range entries {
		if cutter.total == 0 {
			firstID = entry.ID
		}
		if cutter.startsNode(entry) {
			w.finishNode()
			w.node.start(entry)
		}
		w.node.add(entry)
		if w.out.err != nil {
			break
		}
	}
	w.finishNode()
	w.out.length(cutter.total)
	w.writeID(info.LastID)
	w.writeID(firstID)
	w.writeID(info.MaxDeletedID)
	w.out.number(info.EntriesAdded)
	w.out.length(len(info.Groups))
	for _, group := range info.Groups {
		w.writeGroup(group)
	}
	if cutter != plan {
		return w.out.fail(errors.New("a stream's entries changed while it was written"))
	}
	return w.out.err
}

func (w *Writer) finishNode() {
	if node := &w.node; node.entries > 0 {
		node.packed = node.packed.Replace(node.packed.First(), listpack.Int(node.entries))
		w.out.length(streamIDSize)
		w.writeRawID(node.base)
		w.out.string(node.packed)
		node.entries = 0
	}
}

func (w *Writer) writeID(id StreamID) {
	w.out.number(id.Millis)
	w.out.number(id.Sequence)
}

func (w *Writer) writeRawID(id StreamID) {
	w.out.buffer = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(w.out.buffer, id.Millis), id.Sequence)
	w.out.spill()
}

func (w *Writer) writeGroup(group StreamGroup) {
	w.out.string([]byte(group.Name))
	w.writeID(group.LastID)
	w.out.number(uint64(group.EntriesRead))
	pendingCount := 0
	for _, consumer := range group.Consumers {
		pendingCount += len(consumer.Pending)
	}
	w.out.length(pendingCount)
	for _, consumer := range group.Consumers {
		for _, pending := range consumer.Pending {
			w.writeRawID(pending.ID)
			w.out.word(uint64(pending.DeliveredAtMillis))
			w.out.number(pending.Deliveries)
		}
	}
	w.out.length(len(group.Consumers))
	for _, consumer := range group.Consumers {
		w.out.string([]byte(consumer.Name))
		w.out.word(uint64(consumer.SeenAtMillis))
		w.out.length(len(consumer.Pending))
		for _, pending := range consumer.Pending {
			w.writeRawID(pending.ID)
		}
	}
}

// nodeCutter decides where nodes begin.
type nodeCutter struct {
	nodes, total           int
	nodeEntries, nodeBytes int
}

func (c *nodeCutter) startsNode(entry StreamEntry) bool {
	size := 0
	for _, text := range entry.Fields {
		size += len(text)
	}
	starts := c.nodes == 0 || c.nodeEntries == maxNodeEntries || c.nodeBytes+size > maxNodeBytes
	if starts {
		c.nodes, c.nodeEntries, c.nodeBytes = c.nodes+1, 0, 0
	}
	c.total, c.nodeEntries, c.nodeBytes = c.total+1, c.nodeEntries+1, c.nodeBytes+size
	return starts
}

// nodeBuilder packs the entries of one node.
type nodeBuilder struct {
	base    StreamID
	entries int64
	packed  listpack.Listpack
}

// baseFieldCountIndex is where a node's field count lies, after its two entry counts.
const baseFieldCountIndex = 2

func (n *nodeBuilder) start(first StreamEntry) {
	n.base = first.ID
	n.packed = listpack.New(n.packed)
	n.appendInts(0, 0, int64(len(first.Fields)/2))
	for i := 0; i < len(first.Fields); i += 2 {
		n.packed = n.packed.Append(listpack.String(first.Fields[i]))
	}
	n.appendInts(0)
}

func (n *nodeBuilder) add(entry StreamEntry) {
	n.entries++
	pairs := int64(len(entry.Fields) / 2)
	millis, sequence := int64(entry.ID.Millis-n.base.Millis), int64(entry.ID.Sequence-n.base.Sequence)
	if n.hasBaseFields(entry) {
		n.appendInts(entrySameFields, millis, sequence)
		for i := 1; i < len(entry.Fields); i += 2 {
			n.packed = n.packed.Append(listpack.String(entry.Fields[i]))
		}
		n.appendInts(3 + pairs)
		return
	}
	n.appendInts(0, millis, sequence, pairs)
	for _, text := range entry.Fields {
		n.packed = n.packed.Append(listpack.String(text))
	}
	n.appendInts(4 + 2*pairs)
}

func (n *nodeBuilder) hasBaseFields(entry StreamEntry) bool {
	e, at := n.packed.Read(n.packed.Seek(baseFieldCountIndex))
	if e.Int != int64(len(entry.Fields)/2) {
		return false
	}
	var scratch [listpack.MaxIntText]byte
	for i := 0; i < len(entry.Fields); i += 2 {
		if e, at = n.packed.Read(at); !bytes.Equal(e.Text(scratch[:]), entry.Fields[i]) {
			return false
		}
	}
	return true
}

func (n *nodeBuilder) appendInts(values ...int64) {
	for _, value := range values {
		n.packed = n.packed.Append(listpack.Int(value))
	}
}
