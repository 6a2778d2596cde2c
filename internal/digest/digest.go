// Package digest computes DEBUG DIGEST and DEBUG DIGEST-VALUE, which tell whether two servers hold the
// same data, however it is encoded. They equal Redis 7.0's. Later versions spell fractional scores
// with fewer digits, and so differ on sorted sets that have any.
package digest

import (
	"crypto/sha1"
	"crypto/subtle"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"
	"strconv"

	"baton/internal/keyspace"
	"baton/internal/resp"
	"baton/internal/values/hash"
	"baton/internal/values/list"
	"baton/internal/values/set"
	"baton/internal/values/stream"
	"baton/internal/values/zset"
)

// Keyspace returns the digest of every database, with the keys that have expired but are still there.
func Keyspace(keys *keyspace.Keyspace) string {
	var total sum
	for _, db := range keys.Databases() {
		if db.Len() == 0 {
			continue
		}
		total.chainNumber(db.Index())
		db.Scan(0, math.MaxInt, func(entry keyspace.Entry) {
			var one sum
			one.chain(entry.Key())
			one.chainValue(entry)
			total.merge(one[:])
		})
	}
	return hex.EncodeToString(total[:])
}

// Value returns the digest of a key's value and of whether it expires: zeros for a missing key.
func Value(entry keyspace.Entry) string {
	var one sum
	if entry.Exists() {
		one.chainValue(entry)
	}
	return hex.EncodeToString(one[:])
}

type sum [sha1.Size]byte

// merge takes in data whose order does not matter.
func (s *sum) merge(data []byte) {
	hashed := sha1.Sum(data)
	subtle.XORBytes(s[:], s[:], hashed[:])
}

// chain takes in data whose order matters.
func (s *sum) chain(data []byte) {
	s.merge(data)
	*s = sha1.Sum(s[:])
}

func (s *sum) chainNumber(number int) { s.chain(binary.BigEndian.AppendUint32(nil, uint32(number))) }

func (s *sum) mergePair(first, second []byte) {
	var pair sum
	pair.chain(first)
	pair.chain(second)
	s.merge(pair[:])
}

func (s *sum) chainValue(entry keyspace.Entry) {
	value := entry.Value()
	redisTypes := [...]int{keyspace.String: 0, keyspace.List: 1, keyspace.Set: 2, keyspace.SortedSet: 3, keyspace.Hash: 4, keyspace.Stream: 6}
	s.chainNumber(redisTypes[value.Kind])
	switch value.Kind {
	case keyspace.String:
		s.chain(value.Bytes)
	case keyspace.List:
		for item := range list.All(value) {
			s.chain(item)
		}
	case keyspace.Set:
		for member := range set.All(value) {
			s.merge(member)
		}
	case keyspace.SortedSet:
		for member, score := range zset.All(value) {
			s.mergePair(member, spell(score))
		}
	case keyspace.Hash:
		for field, text := range hash.All(value) {
			s.mergePair(field, text)
		}
	case keyspace.Stream:
		for id, fields := range stream.All(value) {
			s.chain(fmt.Appendf(nil, "%d.%d", id.Millis, id.Sequence))
			for _, text := range fields {
				s.chain(text)
			}
		}
	}
	if entry.ExpiresAt() != keyspace.Never {
		s.merge([]byte("!!expire!!"))
	}
}

// spell is C's %.17g.
func spell(score float64) []byte {
	if math.IsInf(score, 0) {
		return resp.AppendDouble(nil, score)
	}
	return strconv.AppendFloat(nil, score, 'g', 17, 64)
}
