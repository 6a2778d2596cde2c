// Package collection holds what the commands of sets, hashes and sorted sets share.
package collection

import (
	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/keyspace"
)

// Family is a data type, with the class of its keyspace events.
type Family struct {
	Kind   keyspace.Kind
	Events config.EventClass
}

// Read returns a key's value, or the zero Value, which reads as empty, if the key is missing.
func (f Family) Read(ctx *command.Context, key []byte) (keyspace.Value, error) {
	entry, err := ctx.Read(key, f.Kind)
	if !entry.Exists() {
		return keyspace.Value{}, err
	}
	return entry.Value(), nil
}

// Changed reports a write to count elements of a key, if there were any.
func (f Family) Changed(ctx *command.Context, event string, key []byte, count int) {
	if count > 0 {
		ctx.Changed(f.Events, event, key)
		ctx.Changes += count - 1
	}
}

// Removed is Changed for a removal. It deletes the key if no element is left.
func (f Family) Removed(ctx *command.Context, event string, key []byte, count, left int) {
	if left == 0 {
		ctx.DB.Delete(key)
	}
	f.Changed(ctx, event, key, count)
	if left == 0 {
		ctx.Notify(config.EventGeneric, "del", key)
	}
}

// Store replaces a key with a result of that length, or deletes it for an empty one, and replies
// with the length.
func (f Family) Store(ctx *command.Context, event string, key []byte, result keyspace.Value, length int) {
	if length == 0 {
		ctx.Delete(key)
	} else {
		ctx.DB.Put(key, result, keyspace.Never)
		ctx.Changed(f.Events, event, key)
	}
	ctx.Reply.Count(length)
}

// ScanStep writes the elements of one step that match, and returns the next cursor and how many
// strings it wrote.
type ScanStep func(value keyspace.Value, cursor uint64, options *command.ScanOptions) (next uint64, written int)

// Scan runs SSCAN, HSCAN or ZSCAN.
func (f Family) Scan(ctx *command.Context, step ScanStep) error {
	cursor, err := command.ScanCursor(ctx.Args[2])
	if err != nil {
		return err
	}
	entry, err := ctx.Read(ctx.Args[1], f.Kind)
	if err != nil {
		return err
	}
	mark := ctx.Reply.Mark()
	if !entry.Exists() {
		ctx.FinishScan(mark, 0, 0)
		return nil
	}
	options, err := command.ParseScanOptions(ctx.Args[3:], false)
	if err != nil {
		return err
	}
	next, written := step(entry.Value(), cursor, &options)
	ctx.FinishScan(mark, next, written)
	return nil
}

// ErrNegativeLimit refuses the LIMIT of SINTERCARD and ZINTERCARD.
const ErrNegativeLimit command.Error = "ERR LIMIT can't be negative"

// MergeFirst reports whether a difference is cheaper against the union of its other operands than
// against each in turn, given the first one's length, their number and their total length.
func MergeFirst(firstLength, others, othersLength int) bool {
	return firstLength*others/2 > firstLength+othersLength
}
