package sentinel

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"baton/internal/acl"
	"baton/internal/resp"
	"baton/internal/version"
)

// The commands about a client's own connection.

func (c *client) ping(args []string) {
	switch {
	case len(args) > 1:
		c.out.Error("ERR wrong number of arguments for 'ping' command")
	case c.subscriptions() > 0 && !c.resp3:
		c.out.BulkStrings("pong", strings.Join(args, ""))
	case len(args) == 1:
		c.out.BulkString(args[0])
	default:
		c.out.Status("PONG")
	}
}

func (c *client) quit([]string) {
	c.out.OK()
	c.next = hangUp
}

func (c *client) shutdown(args []string) {
	for _, word := range args {
		if !slices.Contains([]string{"nosave", "save", "now", "force"}, strings.ToLower(word)) {
			c.out.Error(syntaxError)
			return
		}
	}
	c.next = hangUp
	c.flush()
	c.sentinel.shutDown()
}

func (c *client) hello(args []string) {
	next := c.profile
	credentials, err := next.applyHello(args)
	if err == nil && credentials != nil {
		err = c.signIn(credentials)
	}
	if err == nil && c.needsAuth() {
		err = acl.ErrHelloNoAuth
	}
	if err != nil {
		c.out.Error(err.Error())
		return
	}
	next.user = c.user
	c.sentinel.clients.locked(func() { c.profile = next })
	protocol := 2
	if c.out.RESP3 = c.resp3; c.resp3 {
		protocol = 3
	}
	c.out.Map(6)
	for _, word := range []string{"server", "redis", "version", version.Redis, "proto"} {
		c.out.BulkString(word)
	}
	c.out.Count(protocol)
	c.out.BulkString("id")
	c.out.Int(c.id)
	for _, word := range []string{"mode", "sentinel", "modules"} {
		c.out.BulkString(word)
	}
	c.out.Array(0)
}

// applyHello returns the two words after AUTH, if there are any.
func (p *profile) applyHello(args []string) (credentials []string, err error) {
	if len(args) == 0 {
		return nil, nil
	}
	protocol, isNumber := resp.ParseInt([]byte(args[0]))
	if !isNumber {
		return nil, resp.ReplyError("ERR Protocol version is not an integer or out of range")
	} else if protocol != 2 && protocol != 3 {
		return nil, resp.ReplyError("NOPROTO unsupported protocol version")
	}
	p.resp3 = protocol == 3
	for args = args[1:]; len(args) > 0; {
		switch option := strings.ToLower(args[0]); {
		case option == "auth" && len(args) >= 3:
			credentials, args = args[1:3], args[3:]
		case option == "setname" && len(args) >= 2:
			if !isLabel(args[1]) {
				return nil, resp.ReplyError(badName)
			}
			p.name, args = args[1], args[2:]
		default:
			return nil, fmt.Errorf("ERR Syntax error in HELLO option '%.128s'", args[0])
		}
	}
	return credentials, nil
}

const badName = "ERR Client names cannot contain spaces, newlines or special characters."

func isLabel(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r < '!' || r > '~' })
}

func clientCommands() []command {
	return []command{
		{name: "id", arity: 2, run: func(c *client, _ []string) { c.out.Int(c.id) }},
		{name: "getname", arity: 2, run: (*client).getName},
		{name: "setname", arity: 3, run: (*client).setName, usage: "<name>"},
		{name: "setinfo", arity: 4, run: (*client).setInfo, usage: "(LIB-NAME|LIB-VER) <value>"},
		{name: "info", arity: 2, run: func(c *client, _ []string) { c.out.Verbatim("txt", c.describe()) }},
		{name: "list", arity: 2, run: (*client).listClients},
		{name: "kill", arity: -3, run: (*client).killClients, usage: "<ip:port> | (ID <id>|ADDR <ip:port>|TYPE (NORMAL|PUBSUB)|USER <name>)"},
		// A sentinel has no keys to track, evict for or touch.
		{name: "tracking", arity: -3, run: (*client).acceptSwitch, usage: "(ON|OFF) [<option> ...]"},
		{name: "no-evict", arity: 3, run: (*client).acceptSwitch, usage: "(ON|OFF)"},
		{name: "no-touch", arity: 3, run: (*client).acceptSwitch, usage: "(ON|OFF)"},
	}
}

func (c *client) acceptSwitch(args []string) {
	if strings.EqualFold(args[0], "on") || strings.EqualFold(args[0], "off") {
		c.out.OK()
	} else {
		c.out.Error(syntaxError)
	}
}

func (c *client) getName([]string) {
	if c.name == "" {
		c.out.Null()
	} else {
		c.out.BulkString(c.name)
	}
}

func (c *client) setName(args []string) { c.setLabel(&c.name, args[0], badName) }

func (c *client) setInfo(args []string) {
	refusal := fmt.Sprintf("ERR %.128s cannot contain spaces, newlines or special characters.", args[0])
	switch strings.ToLower(args[0]) {
	case "lib-name":
		c.setLabel(&c.library, args[1], refusal)
	case "lib-ver":
		c.setLabel(&c.libraryVersion, args[1], refusal)
	default:
		c.out.Error(fmt.Sprintf("ERR Unrecognized option '%.128s'", args[0]))
	}
}

func (c *client) setLabel(field *string, text, refusal string) {
	if !isLabel(text) {
		c.out.Error(refusal)
		return
	}
	c.sentinel.clients.locked(func() { *field = text })
	c.out.OK()
}

func (c *client) describe() string {
	flags, protocol := "N", 2
	if c.subscriptions() > 0 {
		flags = "P"
	}
	if c.resp3 {
		protocol = 3
	}
	return fmt.Sprintf("id=%d addr=%s laddr=%s name=%s age=%d flags=%s db=0 sub=%d psub=%d user=%s resp=%d lib-name=%s lib-ver=%s\n",
		c.id, c.conn.RemoteAddr(), c.conn.LocalAddr(), c.name, time.Since(c.since)/time.Second, flags,
		len(c.channels), len(c.patterns), c.user.Name(), protocol, c.library, c.libraryVersion)
}

func (c *client) listClients([]string) {
	var list strings.Builder
	registry := c.sentinel.clients
	registry.locked(func() {
		for _, other := range slices.SortedFunc(maps.Keys(registry.all), func(a, b *client) int { return cmp.Compare(a.id, b.id) }) {
			list.WriteString(other.describe())
		}
	})
	c.out.Verbatim("txt", list.String())
}

// killClients spares the caller, as Redis's SKIPME does by default.
func (c *client) killClients(args []string) {
	filter, value := "addr", args[0]
	if len(args) == 2 {
		filter, value = strings.ToLower(args[0]), args[1]
	}
	if filter != "user" {
		value = strings.ToLower(value)
	}
	if len(args) > 2 || !slices.Contains([]string{"id", "addr", "type", "user"}, filter) {
		c.out.Error(syntaxError)
		return
	}
	killed := 0
	c.sentinel.clients.locked(func() {
		for other := range c.sentinel.clients.all {
			if other != c && other.trait(filter) == value {
				other.conn.Close()
				killed++
			}
		}
	})
	switch {
	case len(args) == 2:
		c.out.Count(killed)
	case killed == 0:
		c.out.Error("ERR No such client")
	default:
		c.out.OK()
	}
}

func (c *client) trait(filter string) string {
	switch {
	case filter == "id":
		return fmt.Sprint(c.id)
	case filter == "addr":
		return c.conn.RemoteAddr().String()
	case filter == "user":
		return c.user.Name()
	case c.subscriptions() > 0:
		return "pubsub"
	}
	return "normal"
}
