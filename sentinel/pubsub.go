package sentinel

import (
	"maps"
	"slices"

	"baton/internal/glob"
	"baton/internal/resp"
	"baton/sentinel/internal/decide"
)

// maxSubscriptionBytes bounds a channel's name or a pattern, and maxSubscriptions their number on one connection.
const (
	maxSubscriptionBytes = 1 << 10
	maxSubscriptions     = 1 << 10
)

func (r *clients) publish(channel string, payload decide.Text) {
	r.locked(func() {
		for c := range r.all {
			out := resp.Writer{RESP3: c.resp3}
			if c.channels[channel] {
				writePush(&out, "message", channel, payload[c.side])
			}
			for pattern := range c.patterns {
				if glob.Match(pattern, channel) {
					writePush(&out, "pmessage", pattern, channel, payload[c.side])
				}
			}
			if out.Buffer != nil {
				c.push(out.Buffer)
				go c.box.Flush() // the caller holds locks
			}
		}
	})
}

func writePush(out *resp.Writer, words ...string) {
	out.Push(len(words))
	for _, word := range words {
		out.BulkString(word)
	}
}

func (p *profile) subscriptions() int { return len(p.channels) + len(p.patterns) }

func (c *client) subscribe(names []string)    { c.join("subscribe", c.channels, names) }
func (c *client) psubscribe(names []string)   { c.join("psubscribe", c.patterns, names) }
func (c *client) unsubscribe(names []string)  { c.leave("unsubscribe", c.channels, names) }
func (c *client) punsubscribe(names []string) { c.leave("punsubscribe", c.patterns, names) }

// join and leave queue their replies under the lock, so that no event overtakes them.
func (c *client) join(command string, set map[string]bool, names []string) {
	if c.subscriptions()+len(names) > maxSubscriptions ||
		slices.ContainsFunc(names, func(name string) bool { return len(name) > maxSubscriptionBytes }) {
		c.out.Error("ERR a sentinel takes up to 1024 subscriptions on a connection, of up to 1024 bytes each")
		return
	}
	c.sentinel.clients.locked(func() {
		for _, name := range names {
			set[name] = true
			c.confirm(command, &name)
		}
		c.queueReplies()
	})
}

func (c *client) leave(command string, set map[string]bool, names []string) {
	c.sentinel.clients.locked(func() {
		if len(names) == 0 {
			names = slices.Sorted(maps.Keys(set))
		}
		if len(names) == 0 {
			c.confirm(command, nil)
		}
		for _, name := range names {
			delete(set, name)
			c.confirm(command, &name)
		}
		c.queueReplies()
	})
}

func (c *client) confirm(command string, name *string) {
	c.out.Push(3)
	c.out.BulkString(command)
	if name == nil {
		c.out.Null()
	} else {
		c.out.BulkString(*name)
	}
	c.out.Count(c.subscriptions())
}

func (c *client) publish(args []string) {
	if args[0] != helloChannel {
		c.out.Error("ERR Only HELLO messages are accepted by Sentinel instances.")
		return
	}
	c.sentinel.monitor.hearHello(args[1])
	c.out.Int(1)
}
