package sentinel

import (
	"slices"
	"strings"

	"baton/internal/acl"
	commandtable "baton/internal/command"
	"baton/internal/slots"
)

// Who may do what on the sentinel's own port. The users need the mutex of clients.

// commandSet is the rows of commands(), and the table that finds them and holds their rights.
type commandSet struct {
	table *commandtable.Table
	// rows goes by the table's names.
	rows map[string]command
}

func newCommandSet() commandSet {
	set := commandSet{rows: map[string]command{}}
	var specs []commandtable.Spec
	for _, row := range commands() {
		spec := set.add(row.name, row)
		if row.subcommands != nil {
			for _, subcommand := range row.subcommands() {
				spec.Subcommands = append(spec.Subcommands, set.add(row.name+"|"+subcommand.name, subcommand))
			}
			set.rows[row.name+"|help"] = command{run: func(c *client, _ []string) { c.help(row) }}
		}
		specs = append(specs, spec)
	}
	set.table = commandtable.NewTable(specs)
	return set
}

// add gives a command Redis Sentinel's categories. One that is not named here is for administrators.
func (set commandSet) add(name string, row command) commandtable.Spec {
	set.rows[name] = row
	spec := commandtable.Spec{Name: row.name, Arity: row.arity}
	switch parent, _, _ := strings.Cut(name, "|"); name {
	case "auth", "hello", "quit":
		spec.Flags, spec.Categories = commandtable.NoAuth|commandtable.Fast, commandtable.InConnection
	case "ping":
		spec.Flags, spec.Categories = commandtable.Fast, commandtable.InConnection
	case "subscribe", "psubscribe", "unsubscribe", "punsubscribe":
		spec.Flags = commandtable.PubSub
	case "publish":
		spec.Flags = commandtable.PubSub | commandtable.Fast
	case "info":
		spec.Categories = commandtable.InDangerous
	case "role":
		spec.Flags = commandtable.Admin | commandtable.Fast
	case "client|list", "client|kill", "client|no-evict":
		spec.Flags, spec.Categories = commandtable.Admin, commandtable.InConnection
	case "client", "acl", "acl|cat", "acl|genpass", "acl|whoami":
	case gossipCommand, requestCommand, raftCommand, slots.Command:
		spec.Flags, spec.GrantedWith = commandtable.Admin, []string{"sentinel", "sentinel|is-master-down-by-addr"}
	default:
		if spec.Flags = commandtable.Admin; parent == "client" || parent == "command" {
			spec.Flags, spec.Categories = 0, commandtable.InConnection
		}
	}
	return spec
}

func (s *Sentinel) openUsers() error {
	users, warning, err := acl.Open(s.commands.table, &s.settings.Process)
	if err != nil {
		return err
	}
	if warning != "" {
		s.log.Warn(warning)
	}
	s.clients.users, s.clients.firstUsers = users, users.Directives(nil)
	return nil
}

// flushConfig has nothing to write, since every change to a group is on disk before its reply. Redis
// would also write the users.
func (c *client) flushConfig([]string) {
	registry := c.sentinel.clients
	registry.locked(func() {
		if slices.EqualFunc(registry.users.Directives(nil), registry.firstUsers, slices.Equal) {
			c.out.OK()
		} else {
			c.out.Error("ERR the users have changed, but a sentinel never rewrites its config file: edit it, or use aclfile and ACL SAVE")
		}
	})
}

// isOpen reports whether a connection needs no password. It takes the mutex.
func (s *Sentinel) isOpen() (open bool) {
	s.clients.locked(func() { open = s.clients.users.IsOpen() })
	return open
}

func (c *client) User() *acl.User            { return c.user }
func (c *client) Trace() (acl.Place, string) { return acl.AtTopLevel, strings.TrimSpace(c.describe()) }

// needsAuth reports whether the client must sign in before anything else. It takes the mutex.
func (c *client) needsAuth() (needs bool) {
	c.sentinel.clients.locked(func() { needs = c.sentinel.clients.users.NeedsAuth(c.user) })
	return needs
}

// authorize returns the reply to a request that the client may not make. It takes the mutex.
func (c *client) authorize(spec *commandtable.Spec, args [][]byte) (err error) {
	c.sentinel.clients.locked(func() { err = c.sentinel.clients.users.Admit(c, spec, args) })
	return err
}

func bytesOf(words []string) [][]byte {
	args := make([][]byte, len(words))
	for i, word := range words {
		args[i] = []byte(word)
	}
	return args
}

// signIn takes the words after AUTH, and the mutex.
func (c *client) signIn(words []string) (err error) {
	registry := c.sentinel.clients
	registry.locked(func() {
		var user *acl.User
		if user, err = registry.users.Auth(c, bytesOf(words)); err == nil {
			c.user, c.unauthenticated = user, false
		}
	})
	return err
}

func (c *client) auth(args []string) { c.conclude(c.signIn(args)) }

func aclCommands() (rows []command) {
	for i, spec := range acl.Command(nil).Subcommands {
		rows = append(rows, command{name: spec.Name, arity: spec.Arity, run: func(c *client, args []string) {
			ctx := &commandtable.Context{Args: bytesOf(append([]string{"acl", spec.Name}, args...)), Reply: &c.out}
			c.sentinel.clients.locked(func() {
				if err := acl.Command(aclHost{c}).Subcommands[i].Handler(ctx); err != nil {
					c.out.Error(err.Error())
				}
			})
		}})
	}
	return rows
}

// aclHost is the sentinel as one client's ACL command sees it.
type aclHost struct{ caller *client }

func (h aclHost) Users() *acl.Registry { return h.caller.sentinel.clients.users }
func (h aclHost) Caller() *acl.User    { return h.caller.user }

func (h aclHost) AwaitDisk(work func()) {
	mutex := &h.caller.sentinel.clients.mutex
	mutex.Unlock()
	defer mutex.Lock()
	work()
}

func (h aclHost) ReviewClients() {
	s := h.caller.sentinel
	for c := range s.clients.all {
		switch {
		case c.isCovered():
		case c == h.caller:
			c.next = hangUp
		default:
			c.conn.Close()
		}
	}
	for stream := range s.clients.raftStreams {
		if h.Users().Acting(stream.user).Check(s.commands.table.Named([]byte(raftCommand)), nil) != nil {
			stream.Conn.Close()
		}
	}
}

// isCovered reports whether the client's user is still there, and may have its subscriptions.
func (c *client) isCovered() bool {
	user := c.sentinel.clients.users.Acting(c.user)
	for channel := range c.channels {
		if !user.MayListen(channel, false) {
			return false
		}
	}
	for pattern := range c.patterns {
		if !user.MayListen(pattern, true) {
			return false
		}
	}
	return !user.Removed()
}
