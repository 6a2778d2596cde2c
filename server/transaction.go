package server

import (
	"slices"

	"baton/internal/command"
	"baton/internal/keyspace"
	"baton/internal/resp"
)

// transaction is a client's MULTI and WATCH state.
type transaction struct {
	open bool
	// doomed is set when a command was refused, and conflicted when a watched key has changed.
	doomed, conflicted bool
	queued             []queuedCommand
	queuedBytes        int64
	// flags are those that any queued command has, and lacked those that any lacks.
	flags, lacked command.Flags
	watches       map[watchedKey]watchState
}

type queuedCommand struct {
	spec *command.Spec
	args [][]byte
}

type watchedKey struct {
	db  int
	key string
}

// watchState tells a key that expires after WATCH, which is a change, from one that had already.
type watchState struct{ wasMissing bool }

func (s *Server) transactionCommands() []command.Spec {
	const flags = command.NoScript | command.Loading | command.Stale
	const quick = flags | command.Fast | command.AllowBusy
	return inCategory(command.InTransaction, []command.Spec{
		{Name: "multi", Arity: 1, Flags: quick | command.Unqueued, Handler: s.handler(s.multi), Summary: "Starts a transaction."},
		{Name: "exec", Arity: 1, Flags: flags | command.SkipSlowlog | command.Unqueued, Handler: s.handler(s.exec), Summary: "Runs the queued commands as one."},
		{Name: "discard", Arity: 1, Flags: quick | command.Unqueued, Handler: s.handler(s.discard), Summary: "Drops the queued commands."},
		{
			Name: "watch", Arity: -2, Flags: quick | command.Unqueued, Keys: []command.KeySpec{command.KeysFrom(1, command.RO)},
			Handler: s.handler(s.watch), Summary: "Makes the next EXEC fail if one of the keys changes.",
		},
		{Name: "unwatch", Arity: 1, Flags: quick, Handler: s.handler(s.unwatch), Summary: "Forgets the watched keys."},
	})
}

func (s *Server) multi(c *client) error {
	if c.transaction.open {
		return command.Error("ERR MULTI calls can not be nested")
	}
	c.transaction.open = true
	c.reply.OK()
	return nil
}

func (s *Server) enqueue(c *client, spec *command.Spec, args [][]byte) {
	t := &c.transaction
	for _, arg := range args {
		const sliceBytes = 24
		t.queuedBytes += int64(len(arg) + sliceBytes)
	}
	if t.queuedBytes > s.settings.ClientQueryBufferLimitBytes && !c.replaying {
		t.queued = nil
		s.refuse(c, spec, command.Error("ERR the transaction is larger than client-query-buffer-limit"))
		return
	}
	if !t.doomed {
		flags := s.flagsOf(c, spec, args)
		t.queued = append(t.queued, queuedCommand{spec, keptArgs{}.keep(args).args})
		t.flags, t.lacked = t.flags|flags, t.lacked|^flags&(command.Loading|command.Stale)
	}
	c.reply.Status("QUEUED")
}

func (s *Server) exec(c *client) error {
	if !c.transaction.open {
		return command.Error("ERR EXEC without MULTI")
	}
	conflicted := c.transaction.conflicted || s.watchedKeyHasExpired(c)
	queued, doomed := c.transaction.queued, c.transaction.doomed
	s.endTransaction(c)
	switch {
	case doomed:
		return command.Error("EXECABORT Transaction discarded because of previous errors.")
	case conflicted:
		c.reply.NullArray()
		return nil
	}
	if s.cluster != nil {
		if slot, isClaim := claimedSlot(queued); isClaim {
			return s.execClaim(c, slot, len(queued))
		}
	}
	c.reply.Array(len(queued))
	for _, each := range queued {
		if err := s.authorizeQueued(c, each); err != nil {
			s.refuse(c, each.spec, err)
			continue
		}
		_ = s.call(c, each.spec, resp.Request{Args: each.args}, false) // the error is in the reply
	}
	return nil
}

func (s *Server) discard(c *client) error {
	if !c.transaction.open {
		return command.Error("ERR DISCARD without MULTI")
	}
	s.endTransaction(c)
	c.reply.OK()
	return nil
}

func (s *Server) endTransaction(c *client) {
	s.dropWatches(c)
	c.transaction = transaction{}
}

func (s *Server) watch(c *client) error {
	t := &c.transaction
	if t.open {
		return command.Error("ERR WATCH inside MULTI is not allowed")
	}
	if t.watches == nil {
		t.watches = map[watchedKey]watchState{}
	}
	for _, key := range c.ctx.Args[1:] {
		watched := watchedKey{c.db, string(key)}
		if _, known := t.watches[watched]; !known {
			t.watches[watched] = watchState{wasMissing: !c.ctx.DB.Shows(key)}
			s.watched.set(c.db, watched.key, append(s.watched.get(c.db, key), c))
		}
	}
	c.reply.OK()
	return nil
}

func (s *Server) unwatch(c *client) error {
	s.dropWatches(c)
	c.reply.OK()
	return nil
}

func (s *Server) dropWatches(c *client) {
	for watched := range c.transaction.watches {
		if others := without(s.watched.get(watched.db, []byte(watched.key)), c); len(others) > 0 {
			s.watched.set(watched.db, watched.key, others)
		} else {
			s.watched.remove(watched.db, watched.key)
		}
	}
	c.transaction.watches, c.transaction.conflicted = nil, false
}

func (s *Server) watchedKeyHasExpired(c *client) bool {
	for watched, state := range c.transaction.watches {
		if !state.wasMissing && !s.keys.Databases()[watched.db].Shows([]byte(watched.key)) {
			return true
		}
	}
	return false
}

func (s *Server) touchWatchers(db *keyspace.DB, key []byte, byServer bool) {
	for _, c := range s.watched.get(db.Index(), key) {
		// Deleting what had expired before WATCH changes nothing that the client saw.
		if !byServer || !c.transaction.watches[watchedKey{db.Index(), string(key)}].wasMissing {
			c.transaction.conflicted = true
		}
	}
}

func (s *Server) touchWatchersOf(db, replacement *keyspace.DB) {
	for key := range s.watched.databases[db.Index()] {
		holdsKey := func(each *keyspace.DB) bool { return each != nil && each.Shows([]byte(key)) }
		if slices.ContainsFunc([]*keyspace.DB{db, replacement}, holdsKey) {
			s.touchWatchers(db, []byte(key), false)
		}
	}
}
