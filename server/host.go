package server

import (
	"baton/internal/config"
	"baton/internal/keyspace"
)

// keyRemoved announces a key that the server itself is deleting, for its age or for memory.
func (s *Server) keyRemoved(db *keyspace.DB, key []byte, class config.EventClass, event string) {
	s.saves.changes++
	s.keyChanged(db, key, true)
	s.notify(class, event, db, key)
	s.addEffect(db, [][]byte{[]byte("DEL"), key}, nil, true)
}

// keyChanged must not look keys up, since the keyspace calls it in the middle of a lookup.
func (s *Server) keyChanged(db *keyspace.DB, key []byte, byServer bool) {
	if s.watched.count > 0 {
		s.touchWatchers(db, key, byServer)
	}
	if s.blocked.queues.count > 0 {
		s.noteReadyKey(db.Index(), key)
	}
	if s.tracking.clients > 0 {
		s.invalidate(key, byServer)
	}
}

// adoptKeys makes a keyspace the server's own, in place of any that it had.
func (s *Server) adoptKeys(keys *keyspace.Keyspace) {
	if s.keys != nil {
		for index, db := range s.keys.Databases() {
			host{s}.DatabaseChanging(db, keys.Databases()[index])
		}
		s.invalidateAll()
		s.replacedKeys = append(s.replacedKeys, s.keys)
	}
	s.keys = keys
	keys.Access = accessTracking(&s.settings)
	keys.OnCreated = func(db *keyspace.DB, key []byte) { s.notify(config.EventNew, "new", db, key) }
	keys.OnExpired = func(db *keyspace.DB, key []byte) {
		s.stats.expiredKeys++
		s.keyRemoved(db, key, config.EventExpired, "expired")
		if s.clients.current == nil {
			s.commitEffects()
		}
	}
	s.setClocks()
}

// host is the server as command handlers see it.
type host struct{ s *Server }

func (h host) KeyChanged(db *keyspace.DB, key []byte) { h.s.keyChanged(db, key, false) }

func (h host) DatabaseChanging(db, replacement *keyspace.DB) {
	h.s.touchWatchersOf(db, replacement)
	h.s.noteReadyDatabase(db.Index())
	h.s.tracking.flushed = h.s.tracking.clients > 0
	// As in Redis, what FLUSHALL removed does not come back with a restart.
	if c := h.s.clients.current; c != nil && c.ctx.Spec.Name == "flushall" && len(h.s.settings.Save) > 0 {
		h.s.saves.scheduled = true
	}
}

func (h host) Notify(class config.EventClass, event string, db *keyspace.DB, key []byte) {
	h.s.notify(class, event, db, key)
}

func (h host) Replicate(db *keyspace.DB, args [][]byte) { h.s.addEffect(db, args, nil, true) }
