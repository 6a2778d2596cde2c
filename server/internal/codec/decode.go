package codec

import (
	"fmt"
	"math"

	"baton/internal/config"
	"baton/internal/keyspace"
	"baton/internal/values/hash"
	"baton/internal/values/list"
	"baton/internal/values/set"
	"baton/internal/values/zset"
	"baton/rdb"
)

// Decoder turns the records of a file or a payload into values, packed as the settings say.
type Decoder struct {
	settings   config.Server
	sets       *set.Builder
	hashes     *hash.Builder
	sortedSets *zset.Builder
	// maxStreamBytes bounds the memory of one stream.
	maxStreamBytes int64
}

// NewDecoder returns a decoder. It keeps no reference to the settings, so it needs no lock.
func NewDecoder(settings *config.Server) *Decoder {
	return &Decoder{
		settings: *settings, sets: set.NewBuilder(settings),
		hashes: hash.NewBuilder(settings), sortedSets: zset.NewBuilder(settings), maxStreamBytes: math.MaxInt64,
	}
}

// ExpiresAt returns a record's expiry time as the keyspace takes it.
func ExpiresAt(record *rdb.Record) int64 {
	if record.ExpireAtMillis == 0 {
		return keyspace.Never
	}
	return record.ExpireAtMillis
}

// Value reads the value of the key that r.Next has just returned. Its bytes last until the next call
// of either. An empty collection must not be stored; a stream never counts as empty.
func (d *Decoder) Value(r *rdb.Reader, record *rdb.Record) (value keyspace.Value, empty bool, err error) {
	switch record.Kind {
	case rdb.String:
		return keyspace.StringValue(record.Value), false, nil
	case rdb.List:
		items := list.NewBuilder(&d.settings)
		err = r.ReadItems(func(item []byte) error {
			if len(item) > list.MaxElementBytes {
				return fmt.Errorf("a list's element of %d bytes is %w", len(item), rdb.ErrUnsupported)
			}
			items.Add(item)
			return nil
		})
		value = items.Value()
		return value, list.Len(value) == 0, err
	case rdb.Hash:
		d.hashes.Reset()
		err = r.ReadFields(func(field, text []byte) error { return unique(d.hashes.Add(field, text), field) })
		value = d.hashes.Value()
		return value, hash.Len(value) == 0, err
	case rdb.SortedSet:
		d.sortedSets.Reset()
		err = r.ReadScores(func(member []byte, score float64) error { return unique(d.sortedSets.Add(member, score), member) })
		value = d.sortedSets.Value()
		return value, zset.Len(value) == 0, err
	case rdb.Set:
		d.sets.Reset()
		err = r.ReadItems(func(member []byte) error { return unique(d.sets.Add(member), member) })
		value = d.sets.Value()
		return value, set.Len(value) == 0, err
	case rdb.Stream:
		value, err = d.readStream(r, record)
		return value, false, err
	}
	return value, false, fmt.Errorf("a record of kind %d holds no key's value", record.Kind)
}

func unique(added bool, element []byte) error {
	if added {
		return nil
	}
	return fmt.Errorf("the element %.200q is there twice", element)
}
