// Package streamcmd holds the stream commands.
package streamcmd

import (
	"baton/internal/command"
	"baton/internal/handlers/collection"
)

const (
	grows   = command.Write | command.DenyOOM
	reads   = command.RO | command.Access
	inserts = command.RW | command.Insert
	updates = command.RW | command.Update
	deletes = command.RW | command.Delete
)

// Commands returns the family's rows of the command table.
func Commands() []command.Spec {
	key := collection.FirstKey
	afterStreams := func(first int) []command.KeySpec {
		return []command.KeySpec{{Use: reads, Keyword: "streams", First: first, Last: -1, Step: 1, Half: true}}
	}
	return append(collection.InCategory(command.InStream, []command.Spec{
		{Name: "xadd", Arity: -5, Flags: grows | command.Fast, Keys: key(updates), Handler: add,
			Summary: "Appends an entry to a stream, and can trim it."},
		{Name: "xtrim", Arity: -4, Flags: command.Write, Keys: key(deletes), Handler: trim,
			Summary: "Removes a stream's oldest entries."},
		{Name: "xdel", Arity: -3, Flags: command.Write | command.Fast, Keys: key(deletes), Handler: deleteEntries,
			Summary: "Removes entries by id."},
		{Name: "xsetid", Arity: -3, Flags: grows | command.Fast, Keys: key(updates), Handler: setID,
			Summary: "Overwrites a stream's last id and counters."},
		{Name: "xlen", Arity: 2, Flags: command.ReadOnly | command.Fast, Keys: key(command.RO), Handler: length,
			Summary: "Counts a stream's entries."},
		{Name: "xrange", Arity: -4, Flags: command.ReadOnly, Keys: key(reads), Handler: rangeForward,
			Summary: "Reads the entries between two ids, oldest first."},
		{Name: "xrevrange", Arity: -4, Flags: command.ReadOnly, Keys: key(reads), Handler: rangeBackward,
			Summary: "Reads the entries between two ids, newest first."},
		{Name: "xread", Arity: -4, Flags: command.ReadOnly | command.Blocking, Keys: afterStreams(1), FindKeys: findReadKeys,
			Handler: readAlone, Summary: "Reads what follows an id in each of some streams, and can wait for it."},
		{Name: "xreadgroup", Arity: -7, Flags: command.Write | command.Blocking, Keys: afterStreams(4), FindKeys: findReadKeys,
			Handler: readInGroup, Summary: "Hands a consumer new entries or its pending ones, and can wait for new ones."},
		{Name: "xack", Arity: -4, Flags: command.Write | command.Fast, Keys: key(updates), Handler: acknowledge,
			Summary: "Takes entries off a group's pending list."},
		{Name: "xpending", Arity: -3, Flags: command.ReadOnly, Keys: key(reads), Handler: listPending,
			Summary: "Sums up or lists a group's pending entries."},
		{Name: "xclaim", Arity: -6, Flags: command.Write | command.Fast, Keys: key(updates), Handler: claim,
			Summary: "Gives pending entries, named by id, to another consumer."},
		{Name: "xautoclaim", Arity: -6, Flags: command.Write | command.Fast, Keys: key(deletes), Handler: autoClaim,
			Summary: "Looks for idle pending entries, and gives them to another consumer."},
	}),
		command.Spec{Name: "xgroup", Arity: -2, Subcommands: groupCommands(), Summary: "Manages consumer groups."},
		command.Spec{Name: "xinfo", Arity: -2, Subcommands: infoCommands(), Summary: "Describes streams and their groups."})
}

func groupCommands() []command.Spec {
	key := func(use command.KeyUse) []command.KeySpec { return []command.KeySpec{command.Key(2, use)} }
	return collection.InCategory(command.InStream, []command.Spec{
		{Name: "create", Arity: -5, Flags: grows, Keys: key(inserts), Handler: createGroup,
			Summary: "Adds a consumer group to a stream."},
		{Name: "setid", Arity: -5, Flags: command.Write, Keys: key(updates), Handler: setGroupID,
			Summary: "Moves the place from which a group reads on."},
		{Name: "destroy", Arity: 4, Flags: command.Write, Keys: key(deletes), Handler: destroyGroup,
			Summary: "Removes a group with its consumers and pending list."},
		{Name: "createconsumer", Arity: 5, Flags: grows, Keys: key(inserts), Handler: createConsumer,
			Summary: "Adds a consumer to a group."},
		{Name: "delconsumer", Arity: 5, Flags: command.Write, Keys: key(deletes), Handler: deleteConsumer,
			Summary: "Removes a consumer, and forgets its pending entries."},
	})
}

func infoCommands() []command.Spec {
	key := []command.KeySpec{command.Key(2, reads)}
	return collection.InCategory(command.InStream, []command.Spec{
		{Name: "stream", Arity: -3, Flags: command.ReadOnly, Keys: key, Handler: describeStream,
			Summary: "Describes a stream, briefly or in full."},
		{Name: "groups", Arity: 3, Flags: command.ReadOnly, Keys: key, Handler: describeGroups,
			Summary: "Describes each group of a stream."},
		{Name: "consumers", Arity: 4, Flags: command.ReadOnly, Keys: key, Handler: describeConsumers,
			Summary: "Describes each consumer of a group."},
	})
}
