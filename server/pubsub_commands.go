package server

import (
	"maps"
	"slices"

	"baton/internal/command"
	"baton/internal/glob"
)

func (s *Server) listChannels(c *client, kind topicKind) error {
	args := c.ctx.Args
	if len(args) > 3 {
		return errSubcommandSyntax(c)
	}
	names := slices.DeleteFunc(slices.Sorted(maps.Keys(s.channels[kind])), func(name string) bool {
		return len(args) == 3 && !glob.Match(args[2], name)
	})
	c.reply.BulkStrings(names...)
	return nil
}

func (s *Server) countSubscribers(c *client, kind topicKind) error {
	c.reply.Array(2 * len(c.ctx.Args[2:]))
	for _, channel := range c.ctx.Args[2:] {
		c.reply.Bulk(channel)
		c.reply.Count(len(s.channels[kind][string(channel)]))
	}
	return nil
}

func (s *Server) countPatterns(c *client) error {
	c.reply.Count(len(s.channels[pattern]))
	return nil
}

func (s *Server) pubsubCommands() []command.Spec {
	const (
		anyTime     = command.PubSub | command.Loading | command.Stale
		subscribing = anyTime | command.NoScript | command.WhileSubscribed
		publishing  = anyTime | command.Fast | command.MayReplicate
	)
	on := func(kind topicKind, handle func(*client, topicKind) error) command.Handler {
		return s.handler(func(c *client) error { return handle(c, kind) })
	}
	shards := []command.KeySpec{command.KeysFrom(1, command.NotKey)}
	return []command.Spec{
		{Name: "subscribe", Arity: -2, Flags: subscribing, Handler: on(plainChannel, s.subscribe), Summary: "Listens to channels."},
		{Name: "psubscribe", Arity: -2, Flags: subscribing, Handler: on(pattern, s.subscribe), Summary: "Listens to the channels that match patterns."},
		{Name: "ssubscribe", Arity: -2, Flags: subscribing, Keys: shards, Handler: on(shardChannel, s.subscribe), Summary: "Listens to shard channels."},
		{Name: "unsubscribe", Arity: -1, Flags: subscribing, Handler: on(plainChannel, s.unsubscribe), Summary: "Stops listening to channels."},
		{Name: "punsubscribe", Arity: -1, Flags: subscribing, Handler: on(pattern, s.unsubscribe), Summary: "Stops listening to patterns."},
		{Name: "sunsubscribe", Arity: -1, Flags: subscribing, Keys: shards, Handler: on(shardChannel, s.unsubscribe), Summary: "Stops listening to shard channels."},
		{Name: "publish", Arity: 3, Flags: publishing, Handler: on(plainChannel, s.publish), Summary: "Sends a message to a channel."},
		{
			Name: "spublish", Arity: 3, Flags: publishing, Keys: []command.KeySpec{command.Key(1, command.NotKey)},
			Handler: on(shardChannel, s.publish), Summary: "Sends a message to a shard channel.",
		},
		{Name: "pubsub", Arity: -2, Summary: "Describes the subscriptions.", Subcommands: []command.Spec{
			{Name: "channels", Arity: -2, Flags: anyTime, Handler: on(plainChannel, s.listChannels), Summary: "Lists the channels that have subscribers."},
			{Name: "shardchannels", Arity: -2, Flags: anyTime, Handler: on(shardChannel, s.listChannels), Summary: "Lists the shard channels that have subscribers."},
			{Name: "numsub", Arity: -2, Flags: anyTime, Handler: on(plainChannel, s.countSubscribers), Summary: "Counts the subscribers of channels."},
			{Name: "shardnumsub", Arity: -2, Flags: anyTime, Handler: on(shardChannel, s.countSubscribers), Summary: "Counts the subscribers of shard channels."},
			{Name: "numpat", Arity: 2, Flags: anyTime, Handler: s.handler(s.countPatterns), Summary: "Counts the patterns that have subscribers."},
		}},
	}
}
