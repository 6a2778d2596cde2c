package keycmd

import (
	"math"

	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/keyspace"
	"baton/internal/resp"
)

const (
	// maxEmbeddedBytes is the longest string that Redis calls embstr.
	maxEmbeddedBytes = 44
	// sharedIntegers is how many integers, from 0, Redis keeps only once.
	sharedIntegers = 10000

	policyNote = " Please note that when switching between policies at runtime LRU and LFU data will take some time to adjust."
)

func objectCommand() command.Spec {
	subcommand := func(name string, describe func(*command.Context, *keyspace.Entry) error, summary string) command.Spec {
		return command.Spec{
			Name: name, Arity: 3, Flags: command.ReadOnly, Categories: command.InKeyspace,
			Keys: []command.KeySpec{command.Key(2, command.RO)}, Summary: summary,
			Handler: func(ctx *command.Context) error {
				entry := ctx.DB.Peek(ctx.Args[2])
				if !entry.Exists() {
					ctx.Lookups.Misses++ // without a keymiss event
					ctx.Reply.Null()
					return nil
				}
				ctx.Lookups.Hits++
				return describe(ctx, &entry)
			},
		}
	}
	return command.Spec{Name: "object", Arity: -2, Summary: "Tells how a key is stored and used.", Subcommands: []command.Spec{
		subcommand("encoding", objectEncoding, "Returns Redis's name for the way a value is stored."),
		subcommand("refcount", objectRefCount, "Returns the reference count that Redis would report for a value."),
		subcommand("idletime", objectIdleTime, "Returns the seconds since a key was last used."),
		subcommand("freq", objectFreq, "Returns a key's logarithmic use counter."),
	}}
}

// Encoding returns the name that OBJECT ENCODING answers.
func Encoding(entry *keyspace.Entry) string {
	switch form := entry.Form(); {
	case form == keyspace.FormObject:
		return entry.Value().Object.Encoding()
	case form == keyspace.FormListpack:
		return "listpack"
	case form == keyspace.FormIntset:
		return "intset"
	case form == keyspace.FormEdited || len(entry.Bytes()) > maxEmbeddedBytes:
		return "raw"
	}
	if _, isInteger := resp.ParseInt(entry.Bytes()); isInteger {
		return "int"
	}
	return "embstr"
}

func objectEncoding(ctx *command.Context, entry *keyspace.Entry) error {
	ctx.Reply.BulkString(Encoding(entry))
	return nil
}

// objectRefCount follows Redis's rule, though no value is shared here: a small integer has the
// largest count, unless eviction needs each key's own record of use.
func objectRefCount(ctx *command.Context, entry *keyspace.Entry) error {
	policy := ctx.Settings.MaxMemoryPolicy
	evictsByUse := ctx.Keys.Access.ByFrequency || policy == config.AllKeysLRU || policy == config.VolatileLRU
	count := 1
	if entry.Form() == keyspace.FormPlain && (ctx.Settings.MaxMemoryBytes == 0 || !evictsByUse) {
		if number, ok := resp.ParseInt(entry.Bytes()); ok && number >= 0 && number < sharedIntegers {
			count = math.MaxInt32
		}
	}
	ctx.Reply.Count(count)
	return nil
}

func objectIdleTime(ctx *command.Context, entry *keyspace.Entry) error {
	if ctx.Keys.Access.ByFrequency {
		return command.Error("ERR An LFU maxmemory policy is selected, idle time not tracked." + policyNote)
	}
	ctx.Reply.Int(entry.IdleSeconds())
	return nil
}

func objectFreq(ctx *command.Context, entry *keyspace.Entry) error {
	if !ctx.Keys.Access.ByFrequency {
		return command.Error("ERR An LFU maxmemory policy is not selected, access frequency not tracked." + policyNote)
	}
	ctx.Reply.Count(entry.Frequency())
	return nil
}
