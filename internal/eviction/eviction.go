// Package eviction picks the keys that go when memory is full.
//
// Like Redis, it approximates each policy: every pick samples a few keys of each database, and a small
// pool remembers the best candidates of earlier samples.
package eviction

import (
	"bytes"
	"math"
	"slices"

	"baton/internal/config"
	"baton/internal/keyspace"
)

const (
	poolSize = 16
	// maxRounds bounds the sampling where nearly every key has expired and may not be deleted.
	maxRounds = 64
	// maxKeptKeyBytes bounds the buffers that are kept for reuse.
	maxKeptKeyBytes = 256
)

// Evictor picks victims. The zero value is ready for use, under the server's lock.
type Evictor struct {
	policy config.EvictionPolicy
	// pool[:pooled] rises by score. The rest only keeps buffers.
	pool   [poolSize]candidate
	pooled int
	// nextDatabase spreads random picks over the databases.
	nextDatabase int
}

type candidate struct {
	// score is higher for a key that should go sooner.
	score    int64
	database int
	key      []byte
}

// Victim returns the key to delete next, or false if the policy allows none. The key lasts until the
// next call. Where expired keys may be deleted they go first, and deleting one counts as its expiry.
func (e *Evictor) Victim(keys *keyspace.Keyspace, settings *config.Server) (db *keyspace.DB, key []byte, ok bool) {
	if e.policy != settings.MaxMemoryPolicy {
		e.policy, e.pooled = settings.MaxMemoryPolicy, 0
	}
	if e.policy == config.NoEviction {
		return nil, nil, false
	}
	for range maxRounds {
		if !e.sample(keys, settings.MaxMemorySamples) {
			break
		}
		for e.pooled > 0 {
			e.pooled--
			if best := &e.pool[e.pooled]; e.stillDeserves(keys, best) {
				return keys.Databases()[best.database], best.key, true
			}
		}
	}
	return nil, nil, false
}

func (e *Evictor) onlyExpiring() bool {
	return e.policy != config.AllKeysLRU && e.policy != config.AllKeysLFU && e.policy != config.AllKeysRandom
}

// sample offers keys to the pool, and reports whether there are any to choose from.
func (e *Evictor) sample(keys *keyspace.Keyspace, samples int) (found bool) {
	databases, onlyExpiring := keys.Databases(), e.onlyExpiring()
	atRandom := e.policy == config.AllKeysRandom || e.policy == config.VolatileRandom
	if atRandom {
		samples = 1
	}
	for range databases {
		e.nextDatabase = (e.nextDatabase + 1) % len(databases)
		db := databases[e.nextDatabase]
		for range min(samples, db.Len()) {
			entry := db.Sample(onlyExpiring)
			if !entry.Exists() {
				break
			}
			found = true
			if !entry.HasExpired() || keys.Expiry == keyspace.DeleteExpired {
				e.offer(e.score(&entry), db.Index(), entry.Key())
			}
		}
		if found && atRandom {
			break
		}
	}
	return found
}

func (e *Evictor) score(entry *keyspace.Entry) int64 {
	if entry.HasExpired() {
		return math.MaxInt64
	}
	switch e.policy {
	case config.AllKeysLRU, config.VolatileLRU:
		return entry.IdleSeconds()
	case config.AllKeysLFU, config.VolatileLFU:
		return -int64(entry.Frequency())
	case config.VolatileTTL:
		return -entry.ExpiresAt()
	default:
		return 0
	}
}

func (e *Evictor) offer(score int64, database int, key []byte) {
	if e.pooled == poolSize && score <= e.pool[0].score {
		return
	}
	if slices.ContainsFunc(e.pool[:e.pooled], func(c candidate) bool { return c.database == database && bytes.Equal(c.key, key) }) {
		return
	}
	at := 0 // a full pool gives up its worst
	if e.pooled < poolSize {
		at, e.pooled = e.pooled, e.pooled+1
	}
	buffer := e.pool[at].key[:0]
	if cap(buffer) > maxKeptKeyBytes {
		buffer = nil
	}
	for ; at > 0 && e.pool[at-1].score > score; at-- {
		e.pool[at] = e.pool[at-1]
	}
	for ; at+1 < e.pooled && e.pool[at+1].score < score; at++ {
		e.pool[at] = e.pool[at+1]
	}
	e.pool[at] = candidate{score, database, append(buffer, key...)}
}

// stillDeserves is false of a key that was deleted, used or given more time since it was sampled.
func (e *Evictor) stillDeserves(keys *keyspace.Keyspace, pooled *candidate) bool {
	entry := keys.Databases()[pooled.database].PeekAs(keyspace.KeepExpired, pooled.key)
	switch {
	case !entry.Exists():
		return false
	case entry.HasExpired():
		return keys.Expiry == keyspace.DeleteExpired
	case e.onlyExpiring() && entry.ExpiresAt() == keyspace.Never:
		return false
	}
	return e.score(&entry) >= pooled.score
}
