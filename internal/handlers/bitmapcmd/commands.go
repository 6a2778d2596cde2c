// Package bitmapcmd holds the commands that treat a string as bits. Bit 0 is the highest bit of the
// first byte.
package bitmapcmd

import "baton/internal/command"

const (
	reads   = command.RO | command.Access
	updates = command.RW | command.Access | command.Update
)

// Commands returns the family's rows of the command table.
func Commands() []command.Spec {
	const read, grow, fast = command.ReadOnly, command.Write | command.DenyOOM, command.Fast
	key := func(use command.KeyUse) []command.KeySpec { return []command.KeySpec{command.Key(1, use)} }
	specs := []command.Spec{
		{Name: "setbit", Arity: 4, Flags: grow, Keys: key(updates), Handler: setBit,
			Summary: "Sets or clears one bit, and returns what it was."},
		{Name: "getbit", Arity: 3, Flags: read | fast, Keys: key(reads), Handler: getBit,
			Summary: "Returns one bit."},
		{Name: "bitcount", Arity: -2, Flags: read, Keys: key(reads), Handler: bitCount,
			Summary: "Counts the bits that are set."},
		{Name: "bitpos", Arity: -3, Flags: read, Keys: key(reads), Handler: bitPos,
			Summary: "Finds the first bit that is set, or clear."},
		{Name: "bitop", Arity: -4, Flags: grow, Handler: bitOp,
			Keys:    []command.KeySpec{command.Key(2, command.OW|command.Update), command.KeysFrom(3, reads)},
			Summary: "Stores the AND, OR, XOR or NOT of strings."},
		{Name: "bitfield", Arity: -2, Flags: grow, Keys: key(updates | command.VariableFlags), FindKeys: findBitFieldKey, Handler: bitField,
			Summary: "Reads, sets and adds to integers of any width at any bit offset."},
		{Name: "bitfield_ro", Arity: -2, Flags: read | fast, Keys: key(reads), Handler: bitField,
			Summary: "Reads integers of any width at any bit offset."},
	}
	for i := range specs {
		specs[i].Categories = command.InBitmap
	}
	return specs
}
