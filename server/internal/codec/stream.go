package codec

import (
	"baton/internal/keyspace"
	"baton/internal/values/stream"
	"baton/rdb"
)

func writeStream(w *rdb.Writer, key rdb.Key, value keyspace.Value) error {
	source := stream.Of(value)
	info := rdb.StreamInfo{
		LastID: rdb.StreamID(source.LastID), MaxDeletedID: rdb.StreamID(source.MaxDeletedID), EntriesAdded: source.EntriesAdded,
	}
	for _, group := range source.Groups() {
		info.Groups = append(info.Groups, describeGroup(group))
	}
	entries := func(yield func(rdb.StreamEntry) bool) {
		for id, fields := range stream.All(value) {
			if !yield(rdb.StreamEntry{ID: rdb.StreamID(id), Fields: fields}) {
				return
			}
		}
	}
	return w.WriteStream(key, entries, info)
}

func describeGroup(group *stream.Group) rdb.StreamGroup {
	described := rdb.StreamGroup{Name: group.Name(), LastID: rdb.StreamID(group.LastID), EntriesRead: group.EntriesRead}
	for _, consumer := range group.Consumers() {
		pending := make([]rdb.PendingEntry, 0, consumer.PendingLen())
		for each := range group.PendingFrom(stream.ID{}, consumer) {
			pending = append(pending, rdb.PendingEntry{ID: rdb.StreamID(each.ID), DeliveredAtMillis: each.DeliveredAtMillis, Deliveries: each.Deliveries})
		}
		described.Consumers = append(described.Consumers, rdb.StreamConsumer{
			Name: consumer.Name(), SeenAtMillis: consumer.SeenAtMillis, ActiveAtMillis: consumer.ActiveAtMillis, Pending: pending,
		})
	}
	return described
}

func (d *Decoder) readStream(r *rdb.Reader, record *rdb.Record) (keyspace.Value, error) {
	builder := stream.NewBuilder(&d.settings)
	info, err := r.ReadStream(func(entry rdb.StreamEntry) error {
		if builder.Value().Object.MemoryBytes() > d.maxStreamBytes {
			return errExpansion
		}
		return builder.Add(stream.ID(entry.ID), entry.Fields)
	})
	if err != nil {
		return keyspace.Value{}, err
	}
	if err := builder.SetHistory(stream.ID(info.LastID), stream.ID(info.MaxDeletedID), info.EntriesAdded); err != nil {
		return keyspace.Value{}, &rdb.Error{Offset: r.Offset(), Key: append([]byte{}, record.Name...), Err: err}
	}
	for _, group := range info.Groups {
		addGroup(stream.Of(builder.Value()), group)
	}
	return builder.Value(), nil
}

// addGroup relies on package rdb to have refused names and pending entries that repeat.
func addGroup(target *stream.Stream, described rdb.StreamGroup) {
	group := target.CreateGroup([]byte(described.Name), stream.ID(described.LastID), described.EntriesRead)
	for _, member := range described.Consumers {
		consumer, _ := group.CreateConsumer([]byte(member.Name), member.SeenAtMillis)
		consumer.ActiveAtMillis = member.ActiveAtMillis
		for _, each := range member.Pending {
			group.Assign(stream.Pending{ID: stream.ID(each.ID), Consumer: consumer, DeliveredAtMillis: each.DeliveredAtMillis, Deliveries: each.Deliveries})
		}
	}
}
