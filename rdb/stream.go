package rdb

import "cmp"

// A stream is stored as nodes, then its StreamInfo. A node is a base id and a listpack:
//
//	live entries | deleted entries | field count | base field... | 0 | entry...
//	entry: flags | id as two differences from the base | body | elements in the entry so far
//	body:  field count, then fields and values; or, with sameFields, only values
const (
	entryDeleted    = 1
	entrySameFields = 2
	streamIDSize    = 16
)

// StreamID names an entry of a stream.
type StreamID struct {
	Millis, Sequence uint64
}

func (id StreamID) compare(other StreamID) int {
	return cmp.Or(cmp.Compare(id.Millis, other.Millis), cmp.Compare(id.Sequence, other.Sequence))
}

// StreamEntry is one entry. In Fields, names and values alternate.
type StreamEntry struct {
	ID     StreamID
	Fields [][]byte
}

// StreamInfo is all of a stream but its entries.
type StreamInfo struct {
	LastID       StreamID
	MaxDeletedID StreamID
	EntriesAdded uint64
	Groups       []StreamGroup
}

// StreamGroup is a consumer group. Its pending list is the union of its consumers' lists.
type StreamGroup struct {
	Name   string
	LastID StreamID
	// EntriesRead is -1 when unknown.
	EntriesRead int64
	Consumers   []StreamConsumer
}

// StreamConsumer is a member of a group.
type StreamConsumer struct {
	Name         string
	SeenAtMillis int64
	// ActiveAtMillis is not written, as version 10 has no place for it; it then reads as SeenAtMillis.
	ActiveAtMillis int64
	Pending        []PendingEntry
}

// PendingEntry is an entry that was delivered and not yet acknowledged.
type PendingEntry struct {
	ID                StreamID
	DeliveredAtMillis int64
	Deliveries        uint64
}
