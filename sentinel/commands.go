package sentinel

import (
	"fmt"
	"slices"
	"strings"

	"baton/internal/slots"
)

// command is a row of the command table. Its handler gets the words after its name.
type command struct {
	name string
	// arity counts all words, as in Redis: a negative one is a minimum.
	arity int
	run   func(c *client, args []string)
	// usage is shown by HELP, for a subcommand.
	usage       string
	subcommands func() []command
	// whileSubscribed commands are allowed on a subscribed RESP2 connection.
	whileSubscribed bool
}

func commands() []command {
	return []command{
		{name: "sentinel", arity: -2, subcommands: sentinelCommands},
		{name: "ping", arity: -1, run: (*client).ping, whileSubscribed: true},
		{name: "subscribe", arity: -2, run: (*client).subscribe, whileSubscribed: true},
		{name: "psubscribe", arity: -2, run: (*client).psubscribe, whileSubscribed: true},
		{name: "unsubscribe", arity: -1, run: (*client).unsubscribe, whileSubscribed: true},
		{name: "punsubscribe", arity: -1, run: (*client).punsubscribe, whileSubscribed: true},
		{name: "publish", arity: 3, run: (*client).publish},
		{name: "hello", arity: -1, run: (*client).hello},
		{name: "auth", arity: -2, run: (*client).auth},
		{name: "acl", arity: -2, subcommands: aclCommands},
		{name: "client", arity: -2, subcommands: clientCommands},
		{name: "command", arity: -1, run: (*client).commandInfo, subcommands: commandCommands},
		{name: "info", arity: -1, run: (*client).info},
		{name: "role", arity: 1, run: (*client).role},
		{name: "shutdown", arity: -1, run: (*client).shutdown},
		{name: "quit", arity: -1, run: (*client).quit, whileSubscribed: true},
		{name: gossipCommand, arity: 2, run: (*client).answerGossip},
		{name: requestCommand, arity: 2, run: (*client).answerRequest},
		{name: slots.Command, arity: 2, run: (*client).answerNode},
		{name: raftCommand, arity: 3, run: (*client).joinRaft},
	}
}

const syntaxError = "ERR syntax error"

func find(table []command, name string) (command, bool) {
	i := slices.IndexFunc(table, func(row command) bool { return strings.EqualFold(row.name, name) })
	if i < 0 {
		return command{}, false
	}
	return table[i], true
}

func (c *client) dispatch(request [][]byte) {
	spec, err := c.sentinel.commands.table.Find(request)
	if err == nil {
		err = c.authorize(spec, request)
	}
	if err != nil {
		c.out.Error(err.Error())
		return
	}
	row := c.sentinel.commands.rows[spec.Name]
	if c.subscriptions() > 0 && !c.resp3 && !row.whileSubscribed {
		c.out.Error(fmt.Sprintf("ERR Can't execute '%s': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET "+
			"are allowed in this context", spec.Name))
		return
	}
	var args []string
	for _, word := range request[1+strings.Count(spec.Name, "|"):] {
		args = append(args, string(word))
	}
	row.run(c, args)
}

func (c *client) help(parent command) {
	rows := parent.subcommands()
	c.out.Array(len(rows) + 1)
	c.out.Status(strings.ToUpper(parent.name) + " <subcommand> [<arg> [value] [opt] ...]. Subcommands are:")
	for _, row := range rows {
		c.out.Status(strings.TrimSpace(strings.ToUpper(row.name) + " " + row.usage))
	}
}

// commandCommands lacks DOCS: on an error redis-cli falls back on its own help.
func commandCommands() []command {
	return []command{
		{name: "count", arity: 2, run: func(c *client, _ []string) { c.out.Count(len(commands())) }},
		{name: "list", arity: 2, run: func(c *client, _ []string) { c.out.BulkStrings(commandNames()...) }},
		{name: "info", arity: -2, run: (*client).commandInfo, usage: "[<command-name> ...]"},
	}
}

func commandNames() []string {
	var names []string
	for _, row := range commands() {
		names = append(names, row.name)
	}
	return names
}

func (c *client) commandInfo(names []string) {
	if len(names) == 0 {
		names = commandNames()
	}
	c.out.Array(len(names))
	for _, name := range names {
		if row, found := find(commands(), name); found {
			c.describeCommand(row.name, row)
		} else {
			c.out.Null()
		}
	}
}

// describeCommand has Redis's form. No command here has flags, keys, categories or tips.
func (c *client) describeCommand(name string, row command) {
	c.out.Array(10)
	c.out.BulkString(name)
	c.out.Count(row.arity)
	c.out.Set(0)
	for range 3 {
		c.out.Int(0)
	}
	for range 3 {
		c.out.Set(0)
	}
	var subcommands []command
	if row.subcommands != nil {
		subcommands = row.subcommands()
	}
	c.out.Array(len(subcommands))
	for _, subcommand := range subcommands {
		c.describeCommand(name+"|"+subcommand.name, subcommand)
	}
}
