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
