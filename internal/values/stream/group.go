package stream

import (
	"iter"
	"slices"
	"unsafe"
)

const (
	// Unknown stands for a count of entries that deletions have obscured.
	Unknown = -1
	// NeverActive is the ActiveAtMillis of a consumer that was never given an entry.
	NeverActive = -1

	// Beside its struct, a group has a map, and a consumer a slot in that and in a slice.
	groupOverheadBytes    = int(unsafe.Sizeof(Group{})) + 200
	consumerOverheadBytes = int(unsafe.Sizeof(Consumer{})) + 32
)

// Group is a consumer group.
type Group struct {
	name string
	// LastID is the last entry that was delivered.
	LastID ID
	// EntriesRead counts the stream's entries up to LastID, or is Unknown.
	EntriesRead int64

	stream  *Stream
	pending table[delivery]
	// consumers is sorted by name. Deliveries name them by number, and so hold no pointer.
	consumers  []*Consumer
	byNumber   map[uint64]*Consumer
	lastNumber uint64
}

type delivery struct {
	atMillis        int64
	count, consumer uint64
}

// Consumer is a member of a group.
type Consumer struct {
	name string
	// SeenAtMillis is when it last asked for entries, and ActiveAtMillis when it last got any.
	SeenAtMillis, ActiveAtMillis int64

	number  uint64
	pending table[struct{}]
}

// Pending is an entry that was delivered and not yet acknowledged. It may have been deleted since.
type Pending struct {
	ID                ID
	Consumer          *Consumer
	DeliveredAtMillis int64
	Deliveries        uint64
}

// Name returns the group's name.
func (g *Group) Name() string { return g.name }

// Name returns the consumer's name.
func (c *Consumer) Name() string { return c.name }

func search[Named interface{ Name() string }](sorted []Named, name []byte) (index int, found bool) {
	return slices.BinarySearchFunc(sorted, name, func(item Named, name []byte) int {
		switch held := item.Name(); {
		case held == string(name):
			return 0
		case held < string(name):
			return -1
		}
		return 1
	})
}

// Groups returns the groups by name. The slice is the stream's own.
func (s *Stream) Groups() []*Group { return s.groups }

// Group returns the group of that name, or nil.
func (s *Stream) Group(name []byte) *Group {
	if index, found := search(s.groups, name); found {
		return s.groups[index]
	}
	return nil
}

// CreateGroup adds a group, or returns nil if the name is taken.
func (s *Stream) CreateGroup(name []byte, lastID ID, entriesRead int64) *Group {
	index, found := search(s.groups, name)
	if found {
		return nil
	}
	group := &Group{name: string(name), LastID: lastID, EntriesRead: entriesRead, stream: s, byNumber: map[uint64]*Consumer{}}
	group.pending.heldBytes = &s.heldBytes
	s.groups = slices.Insert(s.groups, index, group)
	s.heldBytes += groupOverheadBytes + len(name)
	return group
}

// DestroyGroup removes a group, and reports whether it was there.
func (s *Stream) DestroyGroup(name []byte) bool {
	index, found := search(s.groups, name)
	if !found {
		return false
	}
	group := s.groups[index]
	for _, consumer := range group.consumers {
		group.release(consumer)
	}
	group.pending.clear()
	s.groups = slices.Delete(s.groups, index, index+1)
	s.heldBytes -= groupOverheadBytes + len(name)
	return true
}

func (g *Group) cloneFor(s *Stream) *Group {
	clone := *g
	clone.stream, clone.pending = s, g.pending.clone(&s.heldBytes)
	clone.consumers, clone.byNumber = slices.Clone(g.consumers), make(map[uint64]*Consumer, len(g.consumers))
	for i, consumer := range g.consumers {
		copied := *consumer
		copied.pending = consumer.pending.clone(&s.heldBytes)
		clone.consumers[i], clone.byNumber[copied.number] = &copied, &copied
	}
	return &clone
}

// Consumers returns the consumers by name. The slice is the group's own.
func (g *Group) Consumers() []*Consumer { return g.consumers }

// Consumer returns the consumer of that name, or nil.
func (g *Group) Consumer(name []byte) *Consumer {
	if index, found := search(g.consumers, name); found {
		return g.consumers[index]
	}
	return nil
}

// CreateConsumer returns the consumer of that name, which it adds, as seen now, if there is none.
func (g *Group) CreateConsumer(name []byte, nowMillis int64) (consumer *Consumer, created bool) {
	index, found := search(g.consumers, name)
	if found {
		return g.consumers[index], false
	}
	g.lastNumber++
	consumer = &Consumer{name: string(name), SeenAtMillis: nowMillis, ActiveAtMillis: NeverActive, number: g.lastNumber}
	consumer.pending.heldBytes = &g.stream.heldBytes
	g.consumers, g.byNumber[consumer.number] = slices.Insert(g.consumers, index, consumer), consumer
	g.stream.heldBytes += consumerOverheadBytes + len(name)
	return consumer, true
}

// DeleteConsumer removes one of the group's consumers with its pending entries.
func (g *Group) DeleteConsumer(consumer *Consumer) {
	for id := range consumer.pending.from(ID{}) {
		g.pending.delete(id)
	}
	g.release(consumer)
	index, _ := search(g.consumers, []byte(consumer.name))
	g.consumers = slices.Delete(g.consumers, index, index+1)
}

func (g *Group) release(consumer *Consumer) {
	consumer.pending.clear()
	delete(g.byNumber, consumer.number)
	g.stream.heldBytes -= consumerOverheadBytes + len(consumer.name)
}

// PendingLen returns the number of the group's pending entries.
func (g *Group) PendingLen() int { return g.pending.length }

// PendingLen returns the number of the consumer's pending entries.
func (c *Consumer) PendingLen() int { return c.pending.length }

// PendingBounds returns the lowest and highest pending id, of a group that has any.
func (g *Group) PendingBounds() (first, last ID) {
	return g.pending.pages[0].rows[0].id, g.pending.lastID()
}

// Pending returns the pending entry with an id.
func (g *Group) Pending(id ID) (Pending, bool) {
	held, found := g.pending.get(id)
	return g.describe(id, held), found
}

func (g *Group) describe(id ID, held delivery) Pending {
	return Pending{ID: id, Consumer: g.byNumber[held.consumer], DeliveredAtMillis: held.atMillis, Deliveries: held.count}
}

// PendingFrom yields one consumer's pending entries from start on, or everyone's if that is nil.
// They may be assigned and acknowledged meanwhile.
func (g *Group) PendingFrom(start ID, consumer *Consumer) iter.Seq[Pending] {
	return func(yield func(Pending) bool) {
		if consumer == nil {
			g.pending.from(start)(func(id ID, held delivery) bool { return yield(g.describe(id, held)) })
			return
		}
		for id := range consumer.pending.from(start) {
			if pending, _ := g.Pending(id); !yield(pending) {
				return
			}
		}
	}
}

// Assign makes an entry pending for one of the group's consumers, taking it from any other.
func (g *Group) Assign(pending Pending) {
	number := pending.Consumer.number
	old, found := g.pending.set(pending.ID, delivery{atMillis: pending.DeliveredAtMillis, count: pending.Deliveries, consumer: number})
	if old.consumer == number {
		return
	}
	if found {
		g.byNumber[old.consumer].pending.delete(pending.ID)
	}
	pending.Consumer.pending.set(pending.ID, struct{}{})
}

// Acknowledge ends an entry's being pending, and reports whether it was.
func (g *Group) Acknowledge(id ID) bool {
	old, found := g.pending.delete(id)
	if found {
		g.byNumber[old.consumer].pending.delete(id)
	}
	return found
}
