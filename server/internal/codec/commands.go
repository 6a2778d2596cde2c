package codec

import (
	"errors"
	"math"
	"slices"
	"strconv"

	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/keyspace"
	"baton/rdb"
)

const (
	errBusyKey   command.Error = "BUSYKEY Target key name already exists."
	errFooter    command.Error = "ERR DUMP payload version or checksum are wrong"
	errBadFormat command.Error = "ERR Bad data format"
	errExpansion command.Error = "ERR the payload's stream would take over 256 times its size: raise stream-node-max-bytes to what its source has"

	// maxExpansion is more than compression achieves. A stream could go far beyond it, as one long
	// field name may stand for all entries of the payload's node, and be stored with each of them here.
	maxExpansion = 256

	// newestKnownVersion parts payloads that are corrupt from those that may only be too new.
	newestKnownVersion = 12
	notGiven           = -1
)

// Commands returns DUMP and RESTORE.
func Commands() []command.Spec {
	restoreSpec := command.Spec{
		Name: "restore", Arity: -4, Flags: command.Write | command.DenyOOM, Categories: command.InKeyspace | command.InDangerous,
		Keys:    []command.KeySpec{command.Key(1, command.OW|command.Update)},
		Summary: "Creates a key from a payload that DUMP returned.", Handler: restore,
	}
	restoreAsking := restoreSpec
	restoreAsking.Name, restoreAsking.Summary = "restore-asking", "RESTORE, as the nodes of a cluster send it."
	return []command.Spec{restoreSpec, restoreAsking, {
		Name: "dump", Arity: 2, Flags: command.ReadOnly, Categories: command.InKeyspace,
		Keys:    []command.KeySpec{command.Key(1, command.RO|command.Access)},
		Summary: "Returns a key's value as a payload for RESTORE.", Handler: dump,
	}}
}

func dump(ctx *command.Context) error {
	if entry := ctx.Lookup(ctx.Args[1]); entry.Exists() {
		ctx.Reply.Bulk(Dump(entry.Value()))
	} else {
		ctx.Reply.Null()
	}
	return nil
}

type restoreOptions struct {
	replace, absolute      bool
	idleSeconds, frequency int64
}

func parseRestoreOptions(args [][]byte) (options restoreOptions, err error) {
	options = restoreOptions{idleSeconds: notGiven, frequency: notGiven}
	for i := 0; i < len(args) && err == nil; i++ {
		switch hasValue := i+1 < len(args); {
		case command.Is(args[i], "replace"):
			options.replace = true
		case command.Is(args[i], "absttl"):
			options.absolute = true
		case command.Is(args[i], "idletime") && hasValue && options.frequency == notGiven:
			i++
			options.idleSeconds, err = upTo(args[i], math.MaxInt64, "ERR Invalid IDLETIME value, must be >= 0")
		case command.Is(args[i], "freq") && hasValue && options.idleSeconds == notGiven:
			i++
			options.frequency, err = upTo(args[i], keyspace.MaxFrequency, "ERR Invalid FREQ value, must be >= 0 and <= 255")
		default:
			err = command.ErrSyntax
		}
	}
	return options, err
}

// upTo parses an integer from 0 to high.
func upTo(arg []byte, high int64, refusal command.Error) (int64, error) {
	value, err := command.Int(arg)
	if err == nil && (value < 0 || value > high) {
		return 0, refusal
	}
	return value, err
}

func restore(ctx *command.Context) error {
	key := ctx.Args[1]
	options, err := parseRestoreOptions(ctx.Args[4:])
	if err != nil {
		return err
	}
	if !options.replace {
		if existing := ctx.DB.Get(key); existing.Exists() {
			return errBusyKey
		}
	}
	ttl, err := upTo(ctx.Args[2], math.MaxInt64, "ERR Invalid TTL value, must be >= 0")
	if err != nil {
		return err
	}
	value, err := decodePayload(ctx, ctx.Args[3])
	if err != nil {
		return err
	}
	expiresAt := keyspace.Never
	switch {
	case ttl == 0:
	case options.absolute:
		expiresAt = ttl
	case ttl > math.MaxInt64-ctx.Now():
		return command.Error("ERR invalid expire time in 'restore' command")
	default:
		expiresAt = ctx.Now() + ttl
		ctx.Replicate(slices.Concat(ctx.Args[:2], [][]byte{strconv.AppendInt(nil, expiresAt, 10)}, ctx.Args[3:], [][]byte{[]byte("ABSTTL")})...)
	}
	if expiresAt == keyspace.Never || expiresAt > ctx.Now() || ctx.Replaying {
		options.store(ctx, key, value, expiresAt)
	} else if ctx.Delete(key) {
		ctx.Replicate([]byte("DEL"), key)
	}
	ctx.Reply.OK()
	return nil
}

func (o restoreOptions) store(ctx *command.Context, key []byte, value keyspace.Value, expiresAt int64) {
	ctx.DB.Delete(key) // the key counts as new, and inherits no record of use
	entry, _ := ctx.DB.Put(key, value, expiresAt)
	if o.idleSeconds != notGiven {
		entry.SetIdleSeconds(o.idleSeconds)
	}
	if o.frequency != notGiven {
		entry.SetFrequency(uint8(o.frequency))
	}
	ctx.Changed(config.EventGeneric, "restore", key)
}

func decodePayload(ctx *command.Context, payload []byte) (keyspace.Value, error) {
	r, err := rdb.NewDumpReader(payload)
	if err != nil {
		return keyspace.Value{}, errFooter
	}
	decoder := NewDecoder(ctx.Settings)
	if !ctx.Replaying {
		decoder.maxStreamBytes = maxExpansion * int64(len(payload))
	}
	var value keyspace.Value
	var empty bool
	record, err := r.Next()
	if err == nil {
		value, empty, err = decoder.Value(r, record)
	}
	switch {
	case errors.Is(err, rdb.ErrUnsupported) && r.Version() > newestKnownVersion:
		return keyspace.Value{}, errFooter
	case errors.Is(err, errExpansion):
		return keyspace.Value{}, errExpansion
	case err != nil || empty:
		return keyspace.Value{}, errBadFormat
	}
	return value, nil
}
