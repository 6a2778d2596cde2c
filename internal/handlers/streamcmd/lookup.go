package streamcmd

import (
	"strings"

	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/handlers/collection"
	"baton/internal/keyspace"
	"baton/internal/values/stream"
)

func family() collection.Family {
	return collection.Family{Kind: keyspace.Stream, Events: config.EventStream}
}

// changedUnwatched reports a change that leaves the entries alone. As in Redis, WATCH and
// client-side caches do not hear of it.
func changedUnwatched(ctx *command.Context, event string, key []byte) {
	ctx.Changes++
	ctx.Notify(config.EventStream, event, key)
}

func errSubcommandSyntax(ctx *command.Context) error {
	return command.Errorf("ERR unknown subcommand or wrong number of arguments for '%.128s'. Try %s HELP.",
		ctx.Args[1], strings.ToUpper(string(ctx.Args[0])))
}

// read finds a stream to read. It is nil if the key is missing.
func read(ctx *command.Context, key []byte) (*stream.Stream, error) {
	return streamIn(ctx.Read(key, keyspace.Stream))
}

// edit is read for a command that may change the stream.
func edit(ctx *command.Context, key []byte) (*stream.Stream, error) {
	return streamIn(ctx.Edit(key, keyspace.Stream))
}

// consume is edit for a consumer's commands, which count as reads of the key.
func consume(ctx *command.Context, key []byte) (*stream.Stream, error) {
	s, err := edit(ctx, key)
	ctx.CountLookup(key, s != nil || err != nil)
	return s, err
}

func streamIn(entry keyspace.Entry, err error) (*stream.Stream, error) {
	if !entry.Exists() {
		return nil, err
	}
	return stream.Of(entry.Value()), nil
}

func create(ctx *command.Context, key []byte) *stream.Stream {
	s := stream.New()
	ctx.DB.Put(key, s.Value(), keyspace.Never)
	return s
}

// groupOf returns nil if the stream or its group is missing.
func groupOf(s *stream.Stream, name []byte) *stream.Group {
	if s == nil {
		return nil
	}
	return s.Group(name)
}

func errNoKeyOrGroup(key, group []byte) error {
	return command.Errorf("NOGROUP No such key '%s' or consumer group '%s'", key, group)
}

func errNoGroup(key, group []byte) error {
	return command.Errorf("NOGROUP No such consumer group '%s' for key name '%s'", group, key)
}
