package hllcmd

import (
	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/handlers/stringcmd"
	"baton/internal/keyspace"
	"baton/internal/values/hyperloglog"
)

const (
	errNotSketch command.Error = "WRONGTYPE Key is not a valid HyperLogLog string value."
	errCorrupt   command.Error = "INVALIDOBJ Corrupted HLL object detected"
)

// sketchOf returns the stored bytes of a sketch, or nil for a missing key.
func sketchOf(entry *keyspace.Entry) (hyperloglog.Sketch, error) {
	switch {
	case !entry.Exists():
		return nil, nil
	case entry.Kind() != keyspace.String:
		return nil, command.ErrWrongType
	case !hyperloglog.Sketch(entry.Bytes()).IsValid():
		return nil, errNotSketch
	}
	return entry.Bytes(), nil
}

// editor runs the commands that change registers. A dense sketch changes in place. A sparse one may
// turn out to be corrupt halfway, so it changes in a copy, under the server's lock.
type editor struct{ scratch [hyperloglog.DenseBytes]byte }

// open returns the sketch to change, an empty one for a missing key.
func (e *editor) open(entry *keyspace.Entry) (hyperloglog.Sketch, error) {
	sketch, err := sketchOf(entry)
	switch {
	case err != nil:
		return nil, err
	case sketch == nil:
		return hyperloglog.New(e.scratch[:]), nil
	case sketch.IsDense():
		return sketch, nil
	}
	return append(e.scratch[:0], sketch...), nil
}

func storeAdded(ctx *command.Context, entry *keyspace.Entry, sketch hyperloglog.Sketch) {
	sketch.OutdateCache()
	if entry.Exists() {
		entry.SetValue(stringcmd.EditedValue(sketch))
	} else {
		ctx.DB.Put(ctx.Args[1], stringcmd.EditedValue(sketch), keyspace.Never)
	}
	ctx.Changed(config.EventString, "pfadd", ctx.Args[1])
}

// changedQuietly reports a write that has no keyspace event.
func changedQuietly(ctx *command.Context, key []byte) {
	ctx.Changes++
	ctx.Host.KeyChanged(ctx.DB, key)
}

func (e *editor) pfAdd(ctx *command.Context) error {
	entry := ctx.DB.Edit(ctx.Args[1])
	sketch, err := e.open(&entry)
	if err != nil {
		return err
	}
	changed := !entry.Exists()
	for _, element := range ctx.Args[2:] {
		raised, err := sketch.Add(element, ctx.Settings.HLLSparseMaxBytes)
		if err != nil {
			return errCorrupt
		}
		changed = changed || raised
	}
	if changed {
		storeAdded(ctx, &entry, sketch)
	}
	ctx.Reply.Flag(changed)
	return nil
}

// gather merges the sketches of all the command's keys, and reports whether any is dense.
func gather(ctx *command.Context, registers *hyperloglog.Registers) (anyDense bool, err error) {
	for _, key := range ctx.Args[1:] {
		entry := ctx.Lookup(key)
		sketch, err := sketchOf(&entry)
		if err != nil {
			return false, err
		}
		if sketch == nil {
			continue
		}
		if registers.Merge(sketch) != nil {
			return false, errCorrupt
		}
		anyDense = anyDense || sketch.IsDense()
	}
	return anyDense, nil
}

func (e *editor) pfMerge(ctx *command.Context) error {
	var registers hyperloglog.Registers
	anyDense, err := gather(ctx, &registers)
	if err != nil {
		return err
	}
	entry := ctx.DB.Edit(ctx.Args[1])
	sketch, err := e.open(&entry)
	if err != nil {
		return err
	}
	if (anyDense && sketch.MakeDense() != nil) || sketch.Absorb(&registers, ctx.Settings.HLLSparseMaxBytes) != nil {
		return errCorrupt
	}
	storeAdded(ctx, &entry, sketch)
	ctx.Reply.OK()
	return nil
}

func pfCount(ctx *command.Context) error {
	countOf := countOne
	if len(ctx.Args) > 2 {
		countOf = countUnion
	}
	count, err := countOf(ctx)
	if err == nil {
		ctx.Reply.Int(count)
	}
	return err
}

func countUnion(ctx *command.Context) (int64, error) {
	var registers hyperloglog.Registers
	if _, err := gather(ctx, &registers); err != nil {
		return 0, err
	}
	return registers.Count(), nil
}

func countOne(ctx *command.Context) (int64, error) {
	key := ctx.Args[1]
	entry := ctx.Lookup(key)
	sketch, err := sketchOf(&entry)
	if sketch == nil {
		return 0, err
	}
	if count, ok := sketch.CachedCount(); ok {
		return count, nil
	}
	var registers hyperloglog.Registers
	if registers.Merge(sketch) != nil {
		return 0, errCorrupt
	}
	count := registers.Count()
	entry = ctx.DB.Edit(key)
	hyperloglog.Sketch(entry.Bytes()).CacheCount(count)
	changedQuietly(ctx, key)
	return count, nil
}
