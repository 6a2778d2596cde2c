// Package codec converts between the keyspace's values and package rdb, and holds DUMP and RESTORE.
package codec

import (
	"bytes"
	"errors"

	"baton/internal/keyspace"
	"baton/internal/values/hash"
	"baton/internal/values/list"
	"baton/internal/values/set"
	"baton/internal/values/zset"
	"baton/rdb"
)

// WriteItem writes one key of a snapshot.
func WriteItem(w *rdb.Writer, item *keyspace.Item) error {
	key := rdb.Key{DB: item.Database, Name: item.Key}
	if item.ExpiresAt != keyspace.Never {
		key.ExpireAtMillis = max(item.ExpiresAt, 1) // to rdb, 0 is never
	}
	return write(w, key, item.Value)
}

// Dump returns a value as the payload that RESTORE takes.
func Dump(value keyspace.Value) []byte {
	var payload bytes.Buffer
	w := rdb.NewDumpWriter(&payload, rdb.Options{Compress: true})
	if err := errors.Join(write(w, rdb.Key{}, value), w.Close()); err != nil {
		panic(err) // memory takes every write, so a collection has miscounted itself
	}
	return payload.Bytes()
}

func write(w *rdb.Writer, key rdb.Key, value keyspace.Value) error {
	switch value.Kind {
	case keyspace.String:
		return w.WriteString(key, value.Bytes)
	case keyspace.List:
		return w.WriteList(key, list.Len(value), list.All(value))
	case keyspace.Hash:
		return w.WriteHash(key, hash.Len(value), hash.All(value))
	case keyspace.SortedSet:
		return w.WriteSortedSet(key, zset.Len(value), zset.All(value))
	case keyspace.Set:
		return w.WriteSet(key, set.Len(value), set.All(value))
	default:
		return writeStream(w, key, value)
	}
}
