// Package geocmd holds the GEO commands, which keep places in sorted sets.
//
// Writes replicate as the ZADD of their results, since floating point differs from machine to machine.
package geocmd

import (
	"baton/internal/command"
	"baton/internal/handlers/collection"
)

const (
	reads  = command.RO | command.Access
	stores = command.OW | command.Update
)

// Commands returns the GEO commands.
func Commands() []command.Spec {
	const grows = command.Write | command.DenyOOM
	source := collection.FirstKey(reads)
	return collection.InCategory(command.InGeo, []command.Spec{
		{Name: "geoadd", Arity: -5, Flags: grows, Keys: collection.FirstKey(command.RW | command.Update), Handler: add,
			Summary: "Adds members at their longitudes and latitudes, or moves them."},
		{Name: "geodist", Arity: -4, Flags: command.ReadOnly, Keys: source, Handler: distance,
			Summary: "Returns the distance between two members."},
		{Name: "geohash", Arity: -2, Flags: command.ReadOnly, Keys: source, Handler: hashes,
			Summary: "Returns members' places as geohash strings."},
		{Name: "geopos", Arity: -2, Flags: command.ReadOnly, Keys: source, Handler: positions,
			Summary: "Returns members' longitudes and latitudes."},
		withStoreOptions(command.Spec{Name: "georadius", Arity: -6, Flags: grows, Handler: aroundPoint.search,
			Summary: "Returns or stores the members within a distance of a place."}),
		{Name: "georadius_ro", Arity: -6, Flags: command.ReadOnly, Keys: source, Handler: aroundPoint.search,
			Summary: "Returns the members within a distance of a place."},
		withStoreOptions(command.Spec{Name: "georadiusbymember", Arity: -5, Flags: grows, Handler: aroundMember.search,
			Summary: "Returns or stores the members within a distance of a member."}),
		{Name: "georadiusbymember_ro", Arity: -5, Flags: command.ReadOnly, Keys: source, Handler: aroundMember.search,
			Summary: "Returns the members within a distance of a member."},
		{Name: "geosearch", Arity: -7, Flags: command.ReadOnly, Keys: source, Handler: byOptions.search,
			Summary: "Returns the members inside a circle or a box."},
		{Name: "geosearchstore", Arity: -8, Flags: grows, Keys: []command.KeySpec{command.Key(1, stores), command.Key(2, reads)}, Handler: byOptions.search,
			Summary: "Stores the members inside a circle or a box."},
	})
}

func withStoreOptions(spec command.Spec) command.Spec {
	firstOption := -spec.Arity
	spec.Keys = []command.KeySpec{
		command.Key(1, reads),
		{Use: stores, First: firstOption, Keyword: "store", Step: 1},
		{Use: stores, First: firstOption, Keyword: "storedist", Step: 1},
	}
	// An option may be repeated, and a key may be named like one.
	spec.FindKeys = func(args [][]byte) []command.KeyAt {
		keys := []command.KeyAt{{Index: 1, Use: reads}}
		for i := firstOption; i+1 < len(args); i++ {
			if command.Is(args[i], "store") || command.Is(args[i], "storedist") {
				i++
				keys = append(keys, command.KeyAt{Index: i, Use: stores})
			}
		}
		return keys
	}
	return spec
}
