package server

import (
	"bytes"
	"fmt"
	"math"
	"strconv"
	"sync"

	"baton/internal/command"
	"baton/internal/digest"
	"baton/internal/handlers/keycmd"
	"baton/internal/keyspace"
	"baton/internal/wake"
	"baton/rdb"
	"baton/server/internal/codec"
)

const errDebugForbidden command.Error = `ERR DEBUG command not allowed. If the enable-debug-command option is set to "local", ` +
	"you can run it from a local connection, otherwise you need to set this option in the configuration file, and then restart the server."

func (s *Server) debugCommands() []command.Spec {
	return []command.Spec{
		{Name: "sleep", Arity: 3, Handler: s.debugSleep, Summary: "Holds up the whole server for some seconds."},
		{Name: "reload", Arity: -2, Handler: s.debugReload, Summary: "Saves the RDB file, unless NOSAVE, and loads it again."},
		{Name: "digest", Arity: 2, Handler: debugDigest, Summary: "Returns a hash of all data."},
		{Name: "digest-value", Arity: -2, Handler: debugDigestValue, Summary: "Returns a hash of each key's value."},
		{Name: "populate", Arity: -3, Handler: debugPopulate, Summary: "Creates COUNT string keys, with a PREFIX and a SIZE."},
		{Name: "object", Arity: 3, Handler: debugObject, Summary: "Describes how a key is held."},
		{Name: "set-active-expire", Arity: 3, Handler: s.debugSetActiveExpire, Summary: "Turns deleting expired keys in the background off or on."},
		{Name: "change-repl-id", Arity: 2, Handler: s.debugChangeID, Summary: "Gives the stream a new id, so that no replica can resume."},
	}
}

// debug is one command to clients and to COMMAND, as in Redis, so it finds its own subcommands.
func (s *Server) debug(c *client) error {
	if !s.settings.EnableDebugCommand.Allows(c.isLocal()) {
		return errDebugForbidden
	}
	table := command.NewTable([]command.Spec{{Name: "debug", Arity: -2, Subcommands: s.debugCommands()}})
	spec, err := table.Find(c.ctx.Args)
	if err != nil {
		return errSubcommandSyntax(c)
	}
	return spec.Handler(&c.ctx)
}

func (s *Server) debugSleep(ctx *command.Context) error {
	duration, err := ctx.TimeoutSeconds(ctx.Args[2])
	if err != nil {
		return err
	}
	wake.After(s.lifetime, duration)
	ctx.Reply.OK()
	return nil
}

// debugReload keeps the lock throughout, so that no write falls between the save and the load.
func (s *Server) debugReload(ctx *command.Context) error {
	saves := true
	for _, option := range ctx.Args[2:] {
		if saves = false; !command.Is(option, "nosave") {
			return command.Error("ERR DEBUG RELOAD only supports the NOSAVE option.")
		}
	}
	path := dumpPath(&s.settings)
	if saves {
		taken, err := s.beginSnapshot(snapshotOptions{})
		if err == nil {
			taken.lock = &sync.Mutex{}
			err = s.writeSnapshotFile(s.lifetime, taken, path)
		}
		if err != nil {
			return command.Errorf("ERR cannot save: %v", err)
		}
		s.saves.changes = 0
	}
	if err := s.reload(path); err != nil {
		return command.Errorf("ERR Error trying to load the RDB dump: %v", err)
	}
	if !saves {
		s.breakHistory()
		s.replaceFiles()
	}
	ctx.Reply.OK()
	return nil
}

func (s *Server) reload(path string) error {
	return readDump(s.files, path, func(reader *rdb.Reader) error {
		loaded, err := decodeSnapshot(reader, &s.settings, s.keys.Now, s.lifetime.Err)
		if err != nil {
			return err
		}
		s.adoptKeys(loaded.keys)
		s.sweepAll()
		return s.script.engine.ReplaceLibraries(loaded.functions)
	})
}

// breakHistory makes every replica, and this node's primary, fall back on a full sync.
func (s *Server) breakHistory() {
	s.stream.Fork()
	s.stream.Fork()
	s.source.DetachAll(errNewHistory)
	if s.role.link != nil {
		s.role.link.Reconnect()
	}
}

func (s *Server) debugChangeID(ctx *command.Context) error {
	s.breakHistory()
	ctx.Reply.OK()
	return nil
}

func debugDigest(ctx *command.Context) error {
	ctx.Reply.Status(digest.Keyspace(ctx.Keys))
	return nil
}

func debugDigestValue(ctx *command.Context) error {
	ctx.Reply.Array(len(ctx.Args) - 2)
	for _, key := range ctx.Args[2:] {
		ctx.Reply.Status(digest.Value(ctx.DB.PeekAs(keyspace.KeepExpired, key)))
	}
	return nil
}

func debugObject(ctx *command.Context) error {
	entry := ctx.DB.PeekAs(keyspace.KeepExpired, ctx.Args[2])
	if !entry.Exists() {
		return command.ErrNoSuchKey
	}
	const typeAndFooterBytes = 11
	ctx.Reply.Status(fmt.Sprintf("Value at:0x0 refcount:1 encoding:%s serializedlength:%d lru:0 lru_seconds_idle:%d",
		keycmd.Encoding(&entry), len(codec.Dump(entry.Value()))-typeAndFooterBytes, entry.IdleSeconds()))
	return nil
}

// debugPopulate reaches no replica and no append-only file, as in Redis.
func debugPopulate(ctx *command.Context) error {
	count, err := command.IntAtLeast(ctx.Args[2], 0, command.ErrNotPositive)
	prefix, size := []byte("key"), int64(0)
	if len(ctx.Args) > 3 {
		prefix = ctx.Args[3]
	}
	if len(ctx.Args) > 4 && err == nil {
		size, err = command.IntBetween(ctx.Args[4], 0, min(ctx.Settings.ProtoMaxBulkLenBytes, math.MaxInt32))
	}
	if err != nil {
		return err
	}
	key, value := append(bytes.Clone(prefix), ':'), []byte("value:")
	for number := range count {
		key, value = strconv.AppendInt(key[:len(prefix)+1], number, 10), strconv.AppendInt(append(value[:0], "value:"...), number, 10)
		if size > 0 {
			value = append(value, make([]byte, max(0, size-int64(len(value))))...)[:size]
		}
		if entry := ctx.DB.Peek(key); !entry.Exists() {
			ctx.DB.Put(key, keyspace.StringValue(value), keyspace.Never)
			ctx.Host.KeyChanged(ctx.DB, key)
		}
	}
	ctx.Reply.OK()
	return nil
}

func (s *Server) debugSetActiveExpire(ctx *command.Context) error {
	enabled, err := command.Int(ctx.Args[2])
	if err != nil {
		return err
	}
	s.sweep.disabled = enabled == 0
	ctx.Reply.OK()
	return nil
}
