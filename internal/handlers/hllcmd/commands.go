// Package hllcmd holds the HyperLogLog commands.
package hllcmd

import "baton/internal/command"

// Commands returns the family's rows of the command table. They share scratch memory, so each server
// needs its own.
func Commands() []command.Spec {
	const grow = command.Write | command.DenyOOM
	editor := &editor{}
	specs := []command.Spec{
		{Name: "pfadd", Arity: -2, Flags: grow | command.Fast, Handler: editor.pfAdd,
			Keys:    []command.KeySpec{command.Key(1, command.RW|command.Insert)},
			Summary: "Adds elements to a HyperLogLog."},
		{Name: "pfcount", Arity: -2, Flags: command.ReadOnly | command.MayReplicate, Handler: pfCount,
			Keys:    []command.KeySpec{command.KeysFrom(1, command.RW|command.Access)},
			Summary: "Estimates how many distinct elements were added to some HyperLogLogs."},
		{Name: "pfmerge", Arity: -2, Flags: grow, Handler: editor.pfMerge,
			Keys:    []command.KeySpec{command.Key(1, command.RW|command.Access|command.Insert), command.KeysFrom(2, command.RO|command.Access)},
			Summary: "Merges HyperLogLogs into the first."},
		{Name: "pfdebug", Arity: 3, Flags: grow | command.Admin, Handler: editor.pfDebug,
			Keys:    []command.KeySpec{command.Key(2, command.RW|command.Access)},
			Summary: "Shows or converts the encoding of a HyperLogLog."},
		{Name: "pfselftest", Arity: 1, Flags: command.Admin, Handler: pfSelfTest,
			Summary: "Checks the HyperLogLog encodings and their accuracy."},
	}
	for i := range specs {
		specs[i].Categories = command.InHyperLogLog
	}
	return specs
}
