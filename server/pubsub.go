package server

import (
	"maps"
	"slices"
	"strconv"

	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/glob"
	"baton/internal/group"
	"baton/internal/keyspace"
)

// topicKind tells apart the three things that a client can subscribe to.
type topicKind uint8

const (
	plainChannel topicKind = iota
	pattern
	shardChannel
	topicKinds
)

// prefix begins the names of a kind's commands and messages.
func (k topicKind) prefix() string { return [...]string{"", "p", "s"}[k] }

// channels holds the subscribers of each topic.
type channels [topicKinds]map[string]map[*client]struct{}

func newChannels() channels { return channels{{}, {}, {}} }

// subscriptions holds one client's topics, each with the number that orders them by age.
type subscriptions struct {
	topics [topicKinds]map[string]int
	total  int
	made   int
}

func (s *subscriptions) any() bool { return s.total > 0 }

// countFor returns the number that a subscribe or unsubscribe message reports.
func (s *subscriptions) countFor(kind topicKind) int {
	if kind == shardChannel {
		return len(s.topics[shardChannel])
	}
	return s.total - len(s.topics[shardChannel])
}

func (s *Server) subscribe(c *client, kind topicKind) error {
	if kind == shardChannel && !c.ctx.MayBlock {
		return command.Error("ERR SSUBSCRIBE isn't allowed for a DENY BLOCKING client")
	}
	own := &c.subscriptions
	if own.topics[kind] == nil {
		own.topics[kind] = map[string]int{}
	}
	for _, arg := range c.ctx.Args[1:] {
		topic := string(arg)
		if _, known := own.topics[kind][topic]; !known {
			if s.channels[kind][topic] == nil {
				s.channels[kind][topic] = map[*client]struct{}{}
			}
			s.channels[kind][topic][c], own.topics[kind][topic] = struct{}{}, own.made
			own.total++
			own.made++
		}
		s.confirm(c, kind, "subscribe", &topic)
	}
	return nil
}

func (s *Server) unsubscribe(c *client, kind topicKind) error {
	var topics []string
	for _, arg := range c.ctx.Args[1:] {
		topics = append(topics, string(arg))
	}
	if ages := c.subscriptions.topics[kind]; topics == nil {
		topics = slices.SortedFunc(maps.Keys(ages), func(left, right string) int { return ages[left] - ages[right] })
	}
	for _, topic := range topics {
		s.dropSubscription(c, kind, topic)
		s.confirm(c, kind, "unsubscribe", &topic)
	}
	if len(topics) == 0 {
		s.confirm(c, kind, "unsubscribe", nil)
	}
	return nil
}

// confirm writes a push, which CLIENT REPLY OFF does not silence.
func (s *Server) confirm(c *client, kind topicKind, verb string, topic *string) {
	out := &c.reply
	if c.replyMode != replyOn {
		out = s.pushTo(c)
	}
	out.Push(3)
	out.BulkString(kind.prefix() + verb)
	if topic == nil {
		out.Null()
	} else {
		out.BulkString(*topic)
	}
	out.Count(c.subscriptions.countFor(kind))
}

func (s *Server) dropSubscription(c *client, kind topicKind, topic string) {
	if _, known := c.subscriptions.topics[kind][topic]; !known {
		return
	}
	delete(c.subscriptions.topics[kind], topic)
	c.subscriptions.total--
	if delete(s.channels[kind][topic], c); len(s.channels[kind][topic]) == 0 {
		delete(s.channels[kind], topic)
	}
}

func (s *Server) unsubscribeAll(c *client) {
	for kind, topics := range c.subscriptions.topics {
		for topic := range topics {
			s.dropSubscription(c, topicKind(kind), topic)
		}
	}
}

func (s *Server) publish(c *client, kind topicKind) error {
	c.reply.Count(s.broadcast(kind, c.ctx.Args[1], c.ctx.Args[2]))
	if s.cluster != nil {
		s.relayMessage(kind, c.ctx.Args[1], c.ctx.Args[2])
	} else if s.role.kind == group.Primary {
		s.addEffect(c.ctx.DB, c.ctx.Args, nil, false)
	}
	return nil
}

// broadcast delivers a message, and returns to how many subscriptions.
func (s *Server) broadcast(kind topicKind, channel, message []byte) int {
	receivers := len(s.channels[kind][string(channel)])
	for c := range s.channels[kind][string(channel)] {
		out := s.pushTo(c)
		out.Push(3)
		out.BulkString(kind.prefix() + "message")
		out.Bulk(channel)
		out.Bulk(message)
	}
	if kind == shardChannel {
		return receivers
	}
	for topic, subscribers := range s.channels[pattern] {
		if !glob.Match(topic, channel) {
			continue
		}
		receivers += len(subscribers)
		for c := range subscribers {
			out := s.pushTo(c)
			out.Push(4)
			out.BulkString("pmessage")
			out.BulkString(topic)
			out.Bulk(channel)
			out.Bulk(message)
		}
	}
	return receivers
}

// notify publishes a keyspace event, if notify-keyspace-events asks for it.
func (s *Server) notify(class config.EventClass, event string, db *keyspace.DB, key []byte) {
	wanted := s.settings.NotifyKeyspaceEvents
	if wanted&class == 0 {
		return
	}
	database := strconv.Itoa(db.Index())
	if wanted&config.EventKeyspace != 0 {
		s.broadcast(plainChannel, append([]byte("__keyspace@"+database+"__:"), key...), []byte(event))
	}
	if wanted&config.EventKeyevent != 0 {
		s.broadcast(plainChannel, []byte("__keyevent@"+database+"__:"+event), key)
	}
}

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
