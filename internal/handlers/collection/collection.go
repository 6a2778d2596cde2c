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

// InCategory puts every spec in an ACL category.
func InCategory(category command.Categories, specs []command.Spec) []command.Spec {
	for i := range specs {
		specs[i].Categories = category
	}
	return specs
}

// FirstKey describes a command whose first argument is its key.
func FirstKey(use command.KeyUse) []command.KeySpec { return []command.KeySpec{command.Key(1, use)} }

// ValueOf returns an entry's value, or the zero Value, which reads as empty, if the key is missing.
func ValueOf(entry *keyspace.Entry) keyspace.Value {
	if !entry.Exists() {
		return keyspace.Value{}
	}
	return entry.Value()
}

// Read finds a key's value for reading, as ValueOf gives it.
func (f Family) Read(ctx *command.Context, key []byte) (keyspace.Value, error) {
	entry, err := ctx.Read(key, f.Kind)
	return ValueOf(&entry), err
}

// Edit is Read for a command that may change the value. A write to the entry outdates the value.
func (f Family) Edit(ctx *command.Context, key []byte) (keyspace.Entry, keyspace.Value, error) {
	entry, err := ctx.Edit(key, f.Kind)
	return entry, ValueOf(&entry), err
}

// Reading makes the handler of a command that only replies from the value of its first argument.
func (f Family) Reading(reply func(*command.Context, keyspace.Value)) command.Handler {
	return func(ctx *command.Context) error {
		value, err := f.Read(ctx, ctx.Args[1])
		if err == nil {
			reply(ctx, value)
		}
		return err
	}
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

// Remove runs SREM, HDEL or ZREM, given the type's functions.
func (f Family) Remove(ctx *command.Context, event string, remove func(*keyspace.Entry, []byte) bool, length func(keyspace.Value) int) error {
	entry, err := ctx.Edit(ctx.Args[1], f.Kind)
	if err != nil {
		return err
	}
	removed := 0
	if entry.Exists() {
		for _, name := range ctx.Args[2:] {
			if remove(&entry, name) {
				removed++
			}
		}
		f.Removed(ctx, event, ctx.Args[1], removed, length(entry.Value()))
	}
	ctx.Reply.Count(removed)
	return nil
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
