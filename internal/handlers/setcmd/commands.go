// Package setcmd holds the set commands.
package setcmd

import (
	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/handlers/collection"
	"baton/internal/keyspace"
)

func sets() collection.Family { return collection.Family{Kind: keyspace.Set, Events: config.EventSet} }

// Commands returns the family's rows of the command table.
func Commands() []command.Spec {
	const (
		read, write, fast = command.ReadOnly, command.Write, command.Fast
		grow              = command.Write | command.DenyOOM
		access            = command.RO | command.Access
		take              = command.RW | command.Access | command.Delete
	)
	key := collection.FirstKey
	operands := []command.KeySpec{command.KeysFrom(1, access)}
	storing := func(use command.KeyUse) []command.KeySpec {
		return []command.KeySpec{command.Key(1, use|command.Update), command.KeysFrom(2, access)}
	}
	return collection.InCategory(command.InSet, []command.Spec{
		{Name: "sadd", Arity: -3, Flags: grow | fast, Keys: key(command.RW | command.Insert), Handler: add,
			Summary: "Adds members to a set."},
		{Name: "srem", Arity: -3, Flags: write | fast, Keys: key(command.RW | command.Delete), Handler: remove,
			Summary: "Takes members out of a set."},
		{Name: "smove", Arity: 4, Flags: write | fast, Keys: append(key(take), command.Key(2, command.RW|command.Insert)), Handler: move,
			Summary: "Takes a member out of one set and adds it to another."},
		{Name: "spop", Arity: -2, Flags: write | fast, Keys: key(take), Handler: pop,
			Summary: "Takes random members out of a set and returns them."},
		{Name: "srandmember", Arity: -2, Flags: read, Keys: key(access), Handler: randomMembers,
			Summary: "Picks random members of a set."},
		{Name: "scard", Arity: 2, Flags: read | fast, Keys: key(command.RO), Handler: sets().Reading(length),
			Summary: "Counts the members of a set."},
		{Name: "sismember", Arity: 3, Flags: read | fast, Keys: key(command.RO), Handler: sets().Reading(isMember),
			Summary: "Tells whether a set has a member."},
		{Name: "smismember", Arity: -3, Flags: read | fast, Keys: key(access), Handler: sets().Reading(areMembers),
			Summary: "Tells, for each of several members, whether a set has it."},
		{Name: "smembers", Arity: 2, Flags: read, Keys: key(access), Handler: sets().Reading(listMembers),
			Summary: "Lists the members of a set."},
		{Name: "sscan", Arity: -3, Flags: read, Keys: key(access), Handler: scan,
			Summary: "Walks a set a few members at a time."},
		{Name: "sinter", Arity: -2, Flags: read, Keys: operands, Handler: replyIntersection,
			Summary: "Lists the members that all the sets have."},
		{Name: "sintercard", Arity: -3, Flags: read, Keys: []command.KeySpec{command.CountedKeys(1, access)}, Handler: countIntersection,
			Summary: "Counts the members that all the sets have."},
		{Name: "sinterstore", Arity: -3, Flags: grow, Keys: storing(command.RW), Handler: store(intersection),
			Summary: "Stores the members that all the sets have."},
		{Name: "sunion", Arity: -2, Flags: read, Keys: operands, Handler: reply(union),
			Summary: "Lists the members that any of the sets has."},
		{Name: "sunionstore", Arity: -3, Flags: grow, Keys: storing(command.OW), Handler: store(union),
			Summary: "Stores the members that any of the sets has."},
		{Name: "sdiff", Arity: -2, Flags: read, Keys: operands, Handler: reply(difference),
			Summary: "Lists the members that only the first set has."},
		{Name: "sdiffstore", Arity: -3, Flags: grow, Keys: storing(command.OW), Handler: store(difference),
			Summary: "Stores the members that only the first set has."},
	})
}
