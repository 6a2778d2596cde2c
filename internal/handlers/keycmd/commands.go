// Package keycmd holds the commands on keys of any type, and on whole databases.
package keycmd

import "baton/internal/command"

// Commands returns the family's rows of the command table.
func Commands() []command.Spec {
	const (
		read, write, fast = command.ReadOnly, command.Write, command.Fast
		dangerous         = command.InDangerous

		reads    = command.RO | command.Access
		updates  = command.RW | command.Update
		removes  = command.RM | command.Delete
		takes    = command.RW | command.Access | command.Delete
		replaces = command.OW | command.Update
	)
	key := func(use command.KeyUse) []command.KeySpec { return []command.KeySpec{command.Key(1, use)} }
	each := func(use command.KeyUse) []command.KeySpec { return []command.KeySpec{command.KeysFrom(1, use)} }
	pair := func(source, target command.KeyUse) []command.KeySpec {
		return []command.KeySpec{command.Key(1, source), command.Key(2, target)}
	}
	inSeconds, inMilliseconds := timeScale{unitMilliseconds: 1000, relative: true}, timeScale{unitMilliseconds: 1, relative: true}
	atSeconds, atMilliseconds := timeScale{unitMilliseconds: 1000}, timeScale{unitMilliseconds: 1}
	specs := []command.Spec{
		{Name: "del", Arity: -2, Flags: write, Keys: each(removes), Handler: del,
			Summary: "Deletes keys."},
		{Name: "unlink", Arity: -2, Flags: write | fast, Keys: each(removes), Handler: del,
			Summary: "Deletes keys, as DEL does."},
		{Name: "exists", Arity: -2, Flags: read | fast, Keys: each(command.RO), Handler: exists,
			Summary: "Counts how many of the keys exist."},
		{Name: "touch", Arity: -2, Flags: read | fast, Keys: each(command.RO), Handler: touch,
			Summary: "Marks keys as just used, and counts those that exist."},
		{Name: "type", Arity: 2, Flags: read | fast, Keys: key(command.RO), Handler: typeOf,
			Summary: "Returns the data type of a key."},
		{Name: "expire", Arity: -3, Flags: write | fast, Keys: key(updates), Handler: inSeconds.expire,
			Summary: "Makes a key expire after some seconds."},
		{Name: "pexpire", Arity: -3, Flags: write | fast, Keys: key(updates), Handler: inMilliseconds.expire,
			Summary: "Makes a key expire after some milliseconds."},
		{Name: "expireat", Arity: -3, Flags: write | fast, Keys: key(updates), Handler: atSeconds.expire,
			Summary: "Makes a key expire at a Unix time in seconds."},
		{Name: "pexpireat", Arity: -3, Flags: write | fast, Keys: key(updates), Handler: atMilliseconds.expire,
			Summary: "Makes a key expire at a Unix time in milliseconds."},
		{Name: "ttl", Arity: 2, Flags: read | fast, Keys: key(reads), Handler: inSeconds.report,
			Summary: "Returns the seconds until a key expires."},
		{Name: "pttl", Arity: 2, Flags: read | fast, Keys: key(reads), Handler: inMilliseconds.report,
			Summary: "Returns the milliseconds until a key expires."},
		{Name: "expiretime", Arity: 2, Flags: read | fast, Keys: key(reads), Handler: atSeconds.report,
			Summary: "Returns when a key expires, in Unix seconds."},
		{Name: "pexpiretime", Arity: 2, Flags: read | fast, Keys: key(reads), Handler: atMilliseconds.report,
			Summary: "Returns when a key expires, in Unix milliseconds."},
		{Name: "persist", Arity: 2, Flags: write | fast, Keys: key(updates), Handler: persist,
			Summary: "Removes a key's expiry time."},
		{Name: "rename", Arity: 3, Flags: write, Keys: pair(takes, replaces), Handler: rename,
			Summary: "Gives a key a new name, replacing any key of that name."},
		{Name: "renamenx", Arity: 3, Flags: write | fast, Keys: pair(takes, command.OW|command.Insert), Handler: renameNX,
			Summary: "Gives a key a new name unless that name is taken."},
		{Name: "copy", Arity: -3, Flags: write | command.DenyOOM, Keys: pair(reads, replaces), Handler: copyKey,
			Summary: "Copies a key's value and expiry time to another key."},
		{Name: "move", Arity: 3, Flags: write | fast, Keys: key(updates | command.Access), Handler: move,
			Summary: "Moves a key to another database."},
		{Name: "keys", Arity: 2, Flags: read, Categories: dangerous, Handler: keys,
			Summary: "Lists every key that matches a pattern."},
		{Name: "scan", Arity: -2, Flags: read, Handler: scan,
			Summary: "Lists keys a few at a time."},
		{Name: "randomkey", Arity: 1, Flags: read, Handler: randomKey,
			Summary: "Picks a key at random."},
		{Name: "dbsize", Arity: 1, Flags: read | fast, Handler: dbSize,
			Summary: "Counts the keys of the selected database."},
		{Name: "flushdb", Arity: -1, Flags: write, Categories: dangerous, Handler: flushDB,
			Summary: "Deletes every key of the selected database."},
		{Name: "flushall", Arity: -1, Flags: write, Categories: dangerous, Handler: flushAll,
			Summary: "Deletes every key of every database."},
		{Name: "swapdb", Arity: 3, Flags: write | fast, Categories: dangerous, Handler: swapDB,
			Summary: "Exchanges the contents of two databases."},
	}
	for i := range specs {
		specs[i].Categories |= command.InKeyspace
	}
	return append(specs, objectCommand())
}
