// Package hashcmd holds the hash commands.
package hashcmd

import (
	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/handlers/collection"
	"baton/internal/keyspace"
)

func hashes() collection.Family {
	return collection.Family{Kind: keyspace.Hash, Events: config.EventHash}
}

// Commands returns the family's rows of the command table.
func Commands() []command.Spec {
	const (
		read, fast = command.ReadOnly, command.Fast
		grow       = command.Write | command.DenyOOM | command.Fast
		access     = command.RO | command.Access
		update     = command.RW | command.Update
	)
	key := collection.FirstKey
	return collection.InCategory(command.InHash, []command.Spec{
		{Name: "hset", Arity: -4, Flags: grow, Keys: key(update), Handler: set,
			Summary: "Sets fields of a hash, and counts the new ones."},
		{Name: "hmset", Arity: -4, Flags: grow, Keys: key(update), Handler: setWithoutCount,
			Summary: "Sets fields of a hash."},
		{Name: "hsetnx", Arity: 4, Flags: grow, Keys: key(command.RW | command.Insert), Handler: setIfMissing,
			Summary: "Sets a field that a hash does not have yet."},
		{Name: "hincrby", Arity: 4, Flags: grow, Keys: key(update | command.Access), Handler: incrementInteger,
			Summary: "Adds an integer to a field of a hash."},
		{Name: "hincrbyfloat", Arity: 4, Flags: grow, Keys: key(update | command.Access), Handler: incrementFloat,
			Summary: "Adds a floating-point number to a field of a hash."},
		{Name: "hdel", Arity: -3, Flags: command.Write | fast, Keys: key(command.RW | command.Delete), Handler: remove,
			Summary: "Takes fields out of a hash."},
		{Name: "hget", Arity: 3, Flags: read | fast, Keys: key(access), Handler: hashes().Reading(get),
			Summary: "Reads one field of a hash."},
		{Name: "hmget", Arity: -3, Flags: read | fast, Keys: key(access), Handler: hashes().Reading(getSeveral),
			Summary: "Reads several fields of a hash."},
		{Name: "hexists", Arity: 3, Flags: read | fast, Keys: key(command.RO), Handler: hashes().Reading(exists),
			Summary: "Tells whether a hash has a field."},
		{Name: "hstrlen", Arity: 3, Flags: read | fast, Keys: key(command.RO), Handler: hashes().Reading(textLength),
			Summary: "Counts the bytes in the value of a hash's field."},
		{Name: "hlen", Arity: 2, Flags: read | fast, Keys: key(command.RO), Handler: hashes().Reading(length),
			Summary: "Counts the fields of a hash."},
		{Name: "hgetall", Arity: 2, Flags: read, Keys: key(access), Handler: hashes().Reading(listPairs),
			Summary: "Lists the fields of a hash with their values."},
		{Name: "hkeys", Arity: 2, Flags: read, Keys: key(access), Handler: hashes().Reading(listFields),
			Summary: "Lists the fields of a hash."},
		{Name: "hvals", Arity: 2, Flags: read, Keys: key(access), Handler: hashes().Reading(listTexts),
			Summary: "Lists the values in a hash."},
		{Name: "hrandfield", Arity: -2, Flags: read, Keys: key(access), Handler: randomFields,
			Summary: "Picks random fields of a hash."},
		{Name: "hscan", Arity: -3, Flags: read, Keys: key(access), Handler: scan,
			Summary: "Walks a hash a few fields at a time."},
	})
}
