package keycmd

import (
	"bytes"

	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/keyspace"
)

const errSameKey command.Error = "ERR source and destination objects are the same"

// vacate reports whether the key is free to be created, deleting it first if it may be replaced.
func vacate(db *keyspace.DB, key []byte, replace bool) bool {
	occupant := db.Get(key)
	if occupant.Exists() && replace {
		occupant.Delete()
	}
	return !occupant.Exists()
}

func rename(ctx *command.Context) error {
	_, err := renameKey(ctx, true)
	if err == nil {
		ctx.Reply.OK()
	}
	return err
}

func renameNX(ctx *command.Context) error {
	renamed, err := renameKey(ctx, false)
	if err == nil {
		ctx.Reply.Flag(renamed)
	}
	return err
}

func renameKey(ctx *command.Context, replace bool) (renamed bool, err error) {
	source, target := ctx.Args[1], ctx.Args[2]
	entry := ctx.DB.Get(source)
	if !entry.Exists() {
		return false, command.ErrNoSuchKey
	}
	if bytes.Equal(source, target) || !vacate(ctx.DB, target, replace) {
		return false, nil
	}
	entry.MoveTo(ctx.DB, target)
	ctx.Changed(config.EventGeneric, "rename_from", source)
	ctx.Changed(config.EventGeneric, "rename_to", target)
	return true, nil
}

func move(ctx *command.Context) error {
	if ctx.Settings.ClusterEnabled {
		return command.Error("ERR MOVE is not allowed in cluster mode")
	}
	key := ctx.Args[1]
	targetDB, err := ctx.Database(ctx.Args[2])
	if err != nil {
		return err
	}
	if targetDB == ctx.DB {
		return errSameKey
	}
	entry := ctx.DB.Get(key)
	movable := entry.Exists() && vacate(targetDB, key, false)
	if movable {
		entry.MoveTo(targetDB, key)
		ctx.Changed(config.EventGeneric, "move_from", key)
		ctx.ChangedIn(targetDB, config.EventGeneric, "move_to", key)
	}
	ctx.Reply.Flag(movable)
	return nil
}

func copyKey(ctx *command.Context) error {
	source, target := ctx.Args[1], ctx.Args[2]
	targetDB, replace, err := parseCopyOptions(ctx)
	if err != nil {
		return err
	}
	if targetDB != ctx.DB && ctx.Settings.ClusterEnabled {
		return command.Error("ERR Copying to another database is not allowed in cluster mode")
	}
	if targetDB == ctx.DB && bytes.Equal(source, target) {
		return errSameKey
	}
	entry := ctx.Lookup(source)
	copyable := entry.Exists() && vacate(targetDB, target, replace)
	if copyable {
		entry.CopyTo(targetDB, target)
		ctx.ChangedIn(targetDB, config.EventGeneric, "copy_to", target)
	}
	ctx.Reply.Flag(copyable)
	return nil
}

func parseCopyOptions(ctx *command.Context) (targetDB *keyspace.DB, replace bool, err error) {
	targetDB = ctx.DB
	for i := 3; i < len(ctx.Args) && err == nil; i++ {
		switch {
		case command.Is(ctx.Args[i], "replace"):
			replace = true
		case command.Is(ctx.Args[i], "db") && i+1 < len(ctx.Args):
			i++
			targetDB, err = ctx.Database(ctx.Args[i])
		default:
			err = command.ErrSyntax
		}
	}
	return targetDB, replace, err
}
