// Package stringcmd holds the commands on strings.
package stringcmd

import "baton/internal/command"

// Commands returns the family's rows of the command table. They share scratch memory, so each server
// needs its own.
func Commands() []command.Spec {
	const (
		read, write = command.ReadOnly, command.Write
		grow, fast  = command.Write | command.DenyOOM, command.Fast

		reads    = command.RO | command.Access
		updates  = command.RW | command.Access | command.Update
		replaces = command.OW | command.Update
		creates  = command.OW | command.Insert
	)
	key := func(use command.KeyUse) []command.KeySpec { return []command.KeySpec{command.Key(1, use)} }
	pairs := func(use command.KeyUse) []command.KeySpec {
		return []command.KeySpec{{Use: use, First: 1, Last: -1, Step: 2}}
	}
	setter := newSetter()
	specs := []command.Spec{
		{Name: "get", Arity: 2, Flags: read | fast, Keys: key(reads), Handler: get,
			Summary: "Returns a string."},
		{Name: "getdel", Arity: 2, Flags: write | fast, Keys: key(command.RW | command.Access | command.Delete), Handler: getDel,
			Summary: "Returns a string and deletes its key."},
		{Name: "getex", Arity: -2, Flags: write | fast, Keys: key(updates), Handler: getEx,
			Summary: "Returns a string, and sets or removes its expiry time."},
		{Name: "mget", Arity: -2, Flags: read | fast, Keys: []command.KeySpec{command.KeysFrom(1, reads)}, Handler: mget,
			Summary: "Returns several strings."},
		{Name: "set", Arity: -3, Flags: grow, Keys: key(updates | command.VariableFlags), FindKeys: findSetKey, Handler: setter.set,
			Summary: "Sets a key to a string, whatever it held."},
		{Name: "setex", Arity: 4, Flags: grow, Keys: key(replaces), Handler: setter.setExpiring(inSeconds),
			Summary: "Sets a string that expires after some seconds."},
		{Name: "psetex", Arity: 4, Flags: grow, Keys: key(replaces), Handler: setter.setExpiring(inMilliseconds),
			Summary: "Sets a string that expires after some milliseconds."},
		{Name: "setnx", Arity: 3, Flags: grow | fast, Keys: key(creates), Handler: msetNX,
			Summary: "Sets a string unless its key exists."},
		{Name: "getset", Arity: 3, Flags: grow | fast, Keys: key(updates), Handler: getSet,
			Summary: "Sets a string and returns the one it replaced."},
		{Name: "mset", Arity: -3, Flags: grow, Keys: pairs(replaces), Handler: mset,
			Summary: "Sets several strings at once."},
		{Name: "msetnx", Arity: -3, Flags: grow, Keys: pairs(creates), Handler: msetNX,
			Summary: "Sets several strings, or none if any of the keys exists."},
		{Name: "append", Arity: 3, Flags: grow | fast, Keys: key(command.RW | command.Insert), Handler: appendBytes,
			Summary: "Adds bytes to the end of a string."},
		{Name: "strlen", Arity: 2, Flags: read | fast, Keys: key(command.RO), Handler: strLen,
			Summary: "Returns a string's length in bytes."},
		{Name: "getrange", Arity: 4, Flags: read, Keys: key(reads), Handler: getRange,
			Summary: "Returns the bytes of a string between two offsets."},
		{Name: "substr", Arity: 4, Flags: read, Keys: key(reads), Handler: getRange,
			Summary: "Is the old name of GETRANGE."},
		{Name: "setrange", Arity: 4, Flags: grow, Keys: key(command.RW | command.Update), Handler: setRange,
			Summary: "Writes bytes into a string at an offset, padding it with zeros."},
		{Name: "incr", Arity: 2, Flags: grow | fast, Keys: key(updates), Handler: incr,
			Summary: "Adds one to an integer."},
		{Name: "decr", Arity: 2, Flags: grow | fast, Keys: key(updates), Handler: decr,
			Summary: "Subtracts one from an integer."},
		{Name: "incrby", Arity: 3, Flags: grow | fast, Keys: key(updates), Handler: incrBy,
			Summary: "Adds to an integer."},
		{Name: "decrby", Arity: 3, Flags: grow | fast, Keys: key(updates), Handler: decrBy,
			Summary: "Subtracts from an integer."},
		{Name: "incrbyfloat", Arity: 3, Flags: grow | fast, Keys: key(updates), Handler: incrByFloat,
			Summary: "Adds to a floating-point number."},
		{Name: "lcs", Arity: -3, Flags: read, Keys: []command.KeySpec{{Use: reads, First: 1, Last: 1, Step: 1}}, Handler: lcs,
			Summary: "Finds the longest subsequence that two strings share."},
	}
	for i := range specs {
		specs[i].Categories = command.InString
	}
	return specs
}
