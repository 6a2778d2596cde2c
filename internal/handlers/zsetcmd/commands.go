// Package zsetcmd holds the sorted set commands.
package zsetcmd

import (
	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/handlers/collection"
	"baton/internal/keyspace"
)

func sortedSets() collection.Family {
	return collection.Family{Kind: keyspace.SortedSet, Events: config.EventZSet}
}

// Commands returns the family's rows of the command table.
func Commands() []command.Spec {
	const (
		read, write, fast = command.ReadOnly, command.Write, command.Fast
		grow              = command.Write | command.DenyOOM
		blockingPop       = command.Write | command.Blocking | command.Fast
		access            = command.RO | command.Access
		drop              = command.RW | command.Delete
		take              = drop | command.Access
		overwrite         = command.OW | command.Update
	)
	key := collection.FirstKey
	counted := func(index int, use command.KeyUse) []command.KeySpec {
		return []command.KeySpec{command.CountedKeys(index, use)}
	}
	storing := append(key(overwrite), command.CountedKeys(2, access))
	beforeTimeout := []command.KeySpec{{Use: take, First: 1, Last: -2, Step: 1}}
	return collection.InCategory(command.InSortedSet, []command.Spec{
		{Name: "zadd", Arity: -4, Flags: grow | fast, Keys: key(command.RW | command.Update), Handler: add(addOptions{}),
			Summary: "Adds members to a sorted set, or changes their scores."},
		{Name: "zincrby", Arity: 4, Flags: grow | fast, Keys: key(command.RW | command.Access | command.Update), Handler: add(addOptions{increment: true}),
			Summary: "Adds a number to a member's score."},
		{Name: "zrem", Arity: -3, Flags: write | fast, Keys: key(drop), Handler: remove,
			Summary: "Takes members out of a sorted set."},
		{Name: "zcard", Arity: 2, Flags: read | fast, Keys: key(command.RO), Handler: sortedSets().Reading(length),
			Summary: "Counts the members of a sorted set."},
		{Name: "zscore", Arity: 3, Flags: read | fast, Keys: key(access), Handler: sortedSets().Reading(oneScore),
			Summary: "Reads a member's score."},
		{Name: "zmscore", Arity: -3, Flags: read | fast, Keys: key(access), Handler: sortedSets().Reading(severalScores),
			Summary: "Reads the scores of several members."},
		{Name: "zrank", Arity: -3, Flags: read | fast, Keys: key(access), Handler: rank(fromLowest),
			Summary: "Counts the members that come before a given one."},
		{Name: "zrevrank", Arity: -3, Flags: read | fast, Keys: key(access), Handler: rank(fromHighest),
			Summary: "Counts the members that come after a given one."},
		{Name: "zrandmember", Arity: -2, Flags: read, Keys: key(access), Handler: randomMembers,
			Summary: "Picks random members of a sorted set."},
		{Name: "zscan", Arity: -3, Flags: read, Keys: key(access), Handler: scan,
			Summary: "Walks a sorted set a few members at a time."},

		{Name: "zrange", Arity: -4, Flags: read, Keys: key(access), Handler: listRange(rangeQuery{selectable: true}),
			Summary: "Lists a range of members by rank, score or name, in either direction."},
		{Name: "zrevrange", Arity: -4, Flags: read, Keys: key(access), Handler: listRange(rangeQuery{reverse: true}),
			Summary: "Lists a range of members by rank, highest first."},
		{Name: "zrangebyscore", Arity: -4, Flags: read, Keys: key(access), Handler: listRange(rangeQuery{by: byScore}),
			Summary: "Lists the members between two scores, lowest first."},
		{Name: "zrevrangebyscore", Arity: -4, Flags: read, Keys: key(access), Handler: listRange(rangeQuery{by: byScore, reverse: true}),
			Summary: "Lists the members between two scores, highest first."},
		{Name: "zrangebylex", Arity: -4, Flags: read, Keys: key(access), Handler: listRange(rangeQuery{by: byLex}),
			Summary: "Lists the members between two names, lowest first."},
		{Name: "zrevrangebylex", Arity: -4, Flags: read, Keys: key(access), Handler: listRange(rangeQuery{by: byLex, reverse: true}),
			Summary: "Lists the members between two names, highest first."},
		{Name: "zrangestore", Arity: -5, Flags: grow, Keys: append(key(overwrite), command.Key(2, access)), Handler: storeRange,
			Summary: "Stores a range of members by rank, score or name."},
		{Name: "zcount", Arity: 4, Flags: read | fast, Keys: key(access), Handler: countRange(byScore),
			Summary: "Counts the members between two scores."},
		{Name: "zlexcount", Arity: 4, Flags: read | fast, Keys: key(access), Handler: countRange(byLex),
			Summary: "Counts the members between two names."},
		{Name: "zremrangebyrank", Arity: 4, Flags: write, Keys: key(drop), Handler: removeRange(byRank),
			Summary: "Takes out the members between two ranks."},
		{Name: "zremrangebyscore", Arity: 4, Flags: write, Keys: key(drop), Handler: removeRange(byScore),
			Summary: "Takes out the members between two scores."},
		{Name: "zremrangebylex", Arity: 4, Flags: write, Keys: key(drop), Handler: removeRange(byLex),
			Summary: "Takes out the members between two names."},

		{Name: "zpopmin", Arity: -2, Flags: write | fast, Keys: key(take), Handler: pop(fromLowest),
			Summary: "Takes out the lowest members and returns them."},
		{Name: "zpopmax", Arity: -2, Flags: write | fast, Keys: key(take), Handler: pop(fromHighest),
			Summary: "Takes out the highest members and returns them."},
		{Name: "zmpop", Arity: -4, Flags: write, Keys: counted(1, take), Handler: multiPop,
			Summary: "Pops members from the first of several sorted sets that has any."},
		{Name: "bzpopmin", Arity: -3, Flags: blockingPop, Keys: beforeTimeout, Handler: popOrWait(fromLowest),
			Summary: "Pops the lowest member of the first sorted set that has one, or waits for one."},
		{Name: "bzpopmax", Arity: -3, Flags: blockingPop, Keys: beforeTimeout, Handler: popOrWait(fromHighest),
			Summary: "Pops the highest member of the first sorted set that has one, or waits for one."},
		{Name: "bzmpop", Arity: -5, Flags: write | command.Blocking, Keys: counted(2, take), Handler: multiPopOrWait,
			Summary: "Pops members from the first of several sorted sets that has any, or waits for some."},

		{Name: "zunion", Arity: -3, Flags: read, Keys: counted(1, access), Handler: listCombined(union, weighted),
			Summary: "Lists the members that any of the sorted sets has."},
		{Name: "zunionstore", Arity: -4, Flags: grow, Keys: storing, Handler: storeCombined(union, weighted),
			Summary: "Stores the members that any of the sorted sets has."},
		{Name: "zinter", Arity: -3, Flags: read, Keys: counted(1, access), Handler: listCombined(intersection, weighted),
			Summary: "Lists the members that all the sorted sets have."},
		{Name: "zinterstore", Arity: -4, Flags: grow, Keys: storing, Handler: storeCombined(intersection, weighted),
			Summary: "Stores the members that all the sorted sets have."},
		{Name: "zintercard", Arity: -3, Flags: read, Keys: counted(1, access), Handler: countIntersection,
			Summary: "Counts the members that all the sorted sets have."},
		{Name: "zdiff", Arity: -3, Flags: read, Keys: counted(1, access), Handler: listCombined(difference, 0),
			Summary: "Lists the members that only the first sorted set has."},
		{Name: "zdiffstore", Arity: -4, Flags: grow, Keys: storing, Handler: storeCombined(difference, 0),
			Summary: "Stores the members that only the first sorted set has."},
	})
}
