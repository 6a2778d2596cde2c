package server

import (
	"maps"
	"slices"

	"baton/internal/command"
)

const invalidationChannel = "__redis__:invalidate"

// tracking tells clients that cache values when to drop them. It knows keys by name alone.
type tracking struct {
	clients int
	// readers holds the ids of those who have read a key since it last changed.
	readers map[string]map[int64]struct{}
	items   int
	// listeners holds, for each prefix, the clients in BCAST mode.
	listeners map[string]map[*client]struct{}
	// pending are the listeners that have keys to be told of when the command ends.
	pending []*client
	flushed bool
}

// tracker is one client's CLIENT TRACKING options.
type tracker struct {
	redirect                         int64
	broadcast, optIn, optOut, noLoop bool
	prefixes                         []string
	redirectBroken                   bool
	// caching is set by CLIENT CACHING, for the next command.
	caching bool
	changed map[string][]string // by prefix
}

// trackReads remembers the keys that the current client's command has read.
func (s *Server) trackReads(spec *command.Spec, args [][]byte) {
	c := s.clients.current
	if c.tracking == nil || c.tracking.broadcast || spec.Categories&command.InScripting != 0 ||
		(c.tracking.optIn && !c.tracking.caching) || (c.tracking.optOut && c.tracking.caching) {
		return
	}
	keys, _ := spec.KeysIn(args)
	for _, key := range keys {
		readers := s.tracking.readers[string(args[key.Index])]
		if readers == nil {
			readers = map[int64]struct{}{}
			s.tracking.readers[string(args[key.Index])] = readers
		}
		s.tracking.items -= len(readers)
		readers[c.id] = struct{}{}
		s.tracking.items += len(readers)
	}
}

func (s *Server) invalidate(key []byte, byServer bool) {
	skips := func(c *client) bool { return c.tracking.noLoop && c == s.clients.current && !byServer }
	for prefix, listeners := range s.tracking.listeners {
		if len(key) < len(prefix) || string(key[:len(prefix)]) != prefix {
			continue
		}
		for c := range listeners {
			if skips(c) {
				continue
			}
			if c.tracking.changed == nil {
				c.tracking.changed, s.tracking.pending = map[string][]string{}, append(s.tracking.pending, c)
			}
			c.tracking.changed[prefix] = append(c.tracking.changed[prefix], string(key))
		}
	}
	s.invalidateReaders(key, skips)
}

func (s *Server) invalidateReaders(key []byte, skips func(*client) bool) {
	readers := s.tracking.readers[string(key)]
	for id := range readers {
		if c := s.clients.byID[id]; c != nil && c.tracking != nil && !c.tracking.broadcast && !skips(c) {
			s.sendInvalidation(c, []string{string(key)})
		}
	}
	s.tracking.items -= len(readers)
	delete(s.tracking.readers, string(key))
}

// invalidateAll tells every tracking client to drop its whole cache.
func (s *Server) invalidateAll() {
	for _, c := range s.clients.byID {
		if c.tracking != nil {
			s.sendInvalidation(c, nil)
		}
	}
	clear(s.tracking.readers)
	s.tracking.items, s.tracking.flushed = 0, false
}

// finishTracking follows each command of c.
func (s *Server) finishTracking(c *client) {
	if c.tracking != nil && c.lastCommand.Name != "client|caching" && !c.transaction.open {
		c.tracking.caching = false
	}
	if s.tracking.clients > 0 {
		s.sendPendingInvalidations()
	}
}

func (s *Server) sendPendingInvalidations() {
	if s.tracking.flushed {
		s.invalidateAll()
	}
	for _, c := range s.tracking.pending {
		if c.tracking == nil {
			continue
		}
		for _, prefix := range slices.Sorted(maps.Keys(c.tracking.changed)) {
			s.sendInvalidation(c, slices.Compact(slices.Sorted(slices.Values(c.tracking.changed[prefix]))))
		}
		c.tracking.changed = nil
	}
	s.tracking.pending = nil
	for limit := s.settings.TrackingTableMaxKeys; limit > 0 && len(s.tracking.readers) > limit; {
		for key := range s.tracking.readers {
			s.invalidateReaders([]byte(key), func(*client) bool { return false })
			break
		}
	}
}

// sendInvalidation sends the keys, or for nil a null, which stands for all.
func (s *Server) sendInvalidation(c *client, keys []string) {
	receiver := c
	if c.tracking.redirect != 0 {
		receiver = s.clients.byID[c.tracking.redirect]
	}
	switch {
	case receiver == nil:
		if c.tracking.redirectBroken = true; c.reply.RESP3 {
			out := s.pushTo(c)
			out.Push(2)
			out.BulkString("tracking-redir-broken")
			out.Int(c.tracking.redirect)
		}
		return
	case receiver.reply.RESP3:
		s.pushTo(receiver).Push(2)
		s.pushTo(receiver).BulkString("invalidate")
	case c.tracking.redirect != 0 && receiver.subscriptions.any():
		s.pushTo(receiver).Push(3)
		s.pushTo(receiver).BulkString("message")
		s.pushTo(receiver).BulkString(invalidationChannel)
	default:
		return // RESP2 has no way to say it
	}
	if keys == nil {
		s.pushTo(receiver).Null()
	} else {
		s.pushTo(receiver).BulkStrings(keys...)
	}
}

func (s *Server) startTracking(c *client, wanted tracker) {
	if s.tracking.clients == 0 {
		s.tracking = tracking{readers: map[string]map[int64]struct{}{}, listeners: map[string]map[*client]struct{}{}}
	}
	if c.tracking == nil {
		s.tracking.clients++
	} else {
		wanted.prefixes = append(wanted.prefixes, c.tracking.prefixes...)
	}
	wanted.prefixes = slices.Compact(slices.Sorted(slices.Values(wanted.prefixes)))
	c.tracking = &wanted
	for _, prefix := range wanted.prefixes {
		if s.tracking.listeners[prefix] == nil {
			s.tracking.listeners[prefix] = map[*client]struct{}{}
		}
		s.tracking.listeners[prefix][c] = struct{}{}
	}
}

func (s *Server) stopTracking(c *client) {
	if c.tracking == nil {
		return
	}
	for _, prefix := range c.tracking.prefixes {
		if delete(s.tracking.listeners[prefix], c); len(s.tracking.listeners[prefix]) == 0 {
			delete(s.tracking.listeners, prefix)
		}
	}
	c.tracking = nil
	if s.tracking.clients--; s.tracking.clients == 0 {
		s.tracking = tracking{}
	}
}
