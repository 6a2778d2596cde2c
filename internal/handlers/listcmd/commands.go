// Package listcmd holds the list commands.
package listcmd

import (
	"baton/internal/command"
	"baton/internal/handlers/collection"
	"baton/internal/values/list"
)

// Commands returns the family's rows of the command table.
func Commands() []command.Spec {
	const (
		grows  = command.Write | command.DenyOOM
		blocks = command.Write | command.Blocking
		takes  = command.RW | command.Access | command.Delete
		adds   = command.RW | command.Insert
	)
	key := collection.FirstKey
	readKey := key(command.RO | command.Access)
	movedKeys := []command.KeySpec{command.Key(1, takes), command.Key(2, adds)}
	keysBeforeTimeout := []command.KeySpec{{Use: takes, First: 1, Last: -2, Step: 1}}
	return collection.InCategory(command.InList, []command.Spec{
		{Name: "lpush", Arity: -3, Flags: grows | command.Fast, Keys: key(adds), Handler: push(list.Head, true),
			Summary: "Adds elements at the head of a list, creating it if needed."},
		{Name: "rpush", Arity: -3, Flags: grows | command.Fast, Keys: key(adds), Handler: push(list.Tail, true),
			Summary: "Adds elements at the tail of a list, creating it if needed."},
		{Name: "lpushx", Arity: -3, Flags: grows | command.Fast, Keys: key(adds), Handler: push(list.Head, false),
			Summary: "Adds elements at the head of an existing list."},
		{Name: "rpushx", Arity: -3, Flags: grows | command.Fast, Keys: key(adds), Handler: push(list.Tail, false),
			Summary: "Adds elements at the tail of an existing list."},
		{Name: "linsert", Arity: 5, Flags: grows, Keys: key(adds), Handler: insert,
			Summary: "Adds an element next to the first one that equals a pivot."},
		{Name: "lset", Arity: 4, Flags: grows, Keys: key(command.RW | command.Update), Handler: set,
			Summary: "Overwrites the element at an index."},
		{Name: "ltrim", Arity: 4, Flags: command.Write, Keys: key(command.RW | command.Delete), Handler: trim,
			Summary: "Keeps only a range of indexes."},
		{Name: "lrem", Arity: 4, Flags: command.Write, Keys: key(command.RW | command.Delete), Handler: remove,
			Summary: "Deletes elements that equal a value."},

		{Name: "llen", Arity: 2, Flags: command.ReadOnly | command.Fast, Keys: key(command.RO), Handler: length,
			Summary: "Counts a list's elements."},
		{Name: "lindex", Arity: 3, Flags: command.ReadOnly, Keys: readKey, Handler: elementAt,
			Summary: "Reads the element at an index."},
		{Name: "lrange", Arity: 4, Flags: command.ReadOnly, Keys: readKey, Handler: elementRange,
			Summary: "Reads the elements in a range of indexes."},
		{Name: "lpos", Arity: -3, Flags: command.ReadOnly, Keys: readKey, Handler: positions,
			Summary: "Finds the indexes at which a value occurs."},

		{Name: "lpop", Arity: -2, Flags: command.Write | command.Fast, Keys: key(takes), Handler: pop(list.Head),
			Summary: "Takes elements from the head of a list."},
		{Name: "rpop", Arity: -2, Flags: command.Write | command.Fast, Keys: key(takes), Handler: pop(list.Tail),
			Summary: "Takes elements from the tail of a list."},
		{Name: "blpop", Arity: -3, Flags: blocks, Keys: keysBeforeTimeout, Handler: blockingPop(list.Head),
			Summary: "Takes the head of the first list that exists, or waits for one."},
		{Name: "brpop", Arity: -3, Flags: blocks, Keys: keysBeforeTimeout, Handler: blockingPop(list.Tail),
			Summary: "Takes the tail of the first list that exists, or waits for one."},
		{Name: "lmpop", Arity: -4, Flags: command.Write, Keys: []command.KeySpec{command.CountedKeys(1, takes)}, Handler: multiPop,
			Summary: "Takes elements from the first list that exists."},
		{Name: "blmpop", Arity: -5, Flags: blocks, Keys: []command.KeySpec{command.CountedKeys(2, takes)}, Handler: blockingMultiPop,
			Summary: "Takes elements from the first list that exists, or waits for one."},

		{Name: "lmove", Arity: 5, Flags: grows, Keys: movedKeys, Handler: move,
			Summary: "Carries an element from an end of one list to an end of another."},
		{Name: "blmove", Arity: 6, Flags: grows | blocks, Keys: movedKeys, Handler: blockingMove,
			Summary: "Does what LMOVE does, waiting for an element if there is none."},
		{Name: "rpoplpush", Arity: 3, Flags: grows, Keys: movedKeys, Handler: rotate,
			Summary: "Carries the tail of one list to the head of another."},
		{Name: "brpoplpush", Arity: 4, Flags: grows | blocks, Keys: movedKeys, Handler: blockingRotate,
			Summary: "Does what RPOPLPUSH does, waiting for an element if there is none."},
	})
}
