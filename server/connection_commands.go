package server

import (
	"slices"
	"time"

	"baton/internal/acl"
	"baton/internal/command"
	"baton/internal/group"
	"baton/internal/resp"
	"baton/internal/version"
)

const (
	errNoCluster  command.Error = "ERR This instance has cluster support disabled"
	errClientName command.Error = "ERR Client names cannot contain spaces, newlines or special characters."

	// maxClientNameBytes bounds a name, and a library's name and version.
	maxClientNameBytes = 64 << 10
)

func (s *Server) connectionCommands() []command.Spec {
	const (
		anyTime   = command.Loading | command.Stale | command.Fast
		handshake = anyTime | command.NoScript | command.NoAuth | command.AllowBusy
		ends      = handshake | command.Unqueued | command.WhileSubscribed
	)
	return inCategory(command.InConnection, []command.Spec{
		{Name: "ping", Arity: -1, Flags: command.Fast | command.WhileSubscribed, Handler: s.handler(ping), Summary: "Answers PONG, or repeats its argument."},
		{Name: "echo", Arity: 2, Flags: anyTime, Handler: echo, Summary: "Repeats its argument."},
		{Name: "select", Arity: 2, Flags: anyTime, Handler: s.handler(selectDatabase), Summary: "Changes the connection's database."},
		{Name: "hello", Arity: -1, Flags: handshake, Handler: s.handler(s.hello), Summary: "Chooses the protocol and describes the server."},
		{Name: "auth", Arity: -2, Flags: handshake, Handler: s.handler(s.auth), Summary: "Signs in as a user."},
		{Name: "quit", Arity: -1, Flags: ends, Handler: s.handler(quit), Summary: "Closes the connection."},
		{Name: "reset", Arity: 1, Flags: ends, Handler: s.handler(s.reset), Summary: "Makes the connection as new."},
		{Name: "readonly", Arity: 1, Flags: anyTime, Handler: s.handler(s.allowReplicaReads), Summary: "Accepts reads from a replica in a cluster, or under durability quorum."},
		{Name: "readwrite", Arity: 1, Flags: anyTime, Handler: s.handler(s.allowReplicaReads), Summary: "Undoes READONLY."},
	})
}

func ping(c *client) error {
	switch args := c.ctx.Args; {
	case len(args) > 2:
		return command.ErrArity("ping")
	case c.subscriptions.any() && !c.reply.RESP3:
		c.reply.Array(2)
		c.reply.BulkString("pong")
		c.reply.Bulk(slices.Concat(args[1:]...))
	case len(args) == 2:
		c.reply.Bulk(args[1])
	default:
		c.reply.Status("PONG")
	}
	return nil
}

func echo(ctx *command.Context) error {
	ctx.Reply.Bulk(ctx.Args[1])
	return nil
}

func selectDatabase(c *client) error {
	db, err := c.ctx.Database(c.ctx.Args[1])
	if err != nil {
		return err
	}
	if db.Index() != 0 && c.ctx.Settings.ClusterEnabled && !c.replaying {
		return command.Error("ERR SELECT is not allowed in cluster mode")
	}
	c.db = db.Index()
	c.reply.OK()
	return nil
}

func (s *Server) hello(c *client) error {
	args, resp3, name := c.ctx.Args[1:], c.reply.RESP3, c.name
	if len(args) > 0 {
		protocol, valid := resp.ParseInt(args[0])
		if !valid {
			return command.Error("ERR Protocol version is not an integer or out of range")
		}
		if protocol != 2 && protocol != 3 {
			return command.Error("NOPROTO unsupported protocol version")
		}
		resp3, args = protocol == 3, args[1:]
	}
	var credentials [][]byte
	for len(args) > 0 {
		switch {
		case command.Is(args[0], "auth") && len(args) >= 3:
			credentials, args = args[1:3], args[3:]
		case command.Is(args[0], "setname") && len(args) >= 2:
			if !isPrintableWord(args[1]) {
				return errClientName
			}
			name, args = string(args[1]), args[2:]
		default:
			return command.Errorf("ERR Syntax error in HELLO option '%.128s'", args[0])
		}
	}
	if credentials != nil {
		if err := s.signIn(c, credentials); err != nil {
			return err
		}
	}
	if s.needsAuth(c) {
		return acl.ErrHelloNoAuth
	}
	c.reply.RESP3, c.name = resp3, name
	s.describeServer(c)
	return nil
}

func (s *Server) describeServer(c *client) {
	role := "replica"
	if s.role.kind == group.Primary {
		role = "master"
	}
	texts := func(values ...string) {
		for _, value := range values {
			c.reply.BulkString(value)
		}
	}
	c.reply.Map(7)
	texts("server", "redis", "version", version.Redis, "proto")
	c.reply.Count(c.protocol())
	texts("id")
	c.reply.Int(c.id)
	texts("mode", s.mode(), "role", role, "modules")
	c.reply.Array(0)
}

func (c *client) protocol() int {
	if c.reply.RESP3 {
		return 3
	}
	return 2
}

func isPrintableWord(word []byte) bool {
	return len(word) <= maxClientNameBytes && !slices.ContainsFunc(word, func(character byte) bool { return character < '!' || character > '~' })
}

func quit(c *client) error {
	c.closing = true
	c.reply.OK()
	return nil
}

func (s *Server) reset(c *client) error {
	if c.replica != nil || c.replaying {
		return command.Error("ERR can only reset normal client connections")
	}
	s.resetSession(c)
	c.db, c.name, c.reply.RESP3, c.replyMode = 0, "", false, replyOn
	c.readOnly, c.noTouch, c.noEvict = false, false, false
	c.user = s.users.Newcomer()
	c.reply.Status("RESET")
	return nil
}

func (s *Server) allowReplicaReads(c *client) error {
	if !s.membership.node.Managed() && s.cluster == nil {
		return errNoCluster
	}
	c.readOnly = c.ctx.Spec.Name == "readonly"
	c.reply.OK()
	return nil
}

func (s *Server) timeCommand(c *client) error {
	now := s.clock.wallOffset + s.clock.uptime
	c.reply.Array(2)
	c.reply.BulkInt(int64(now / time.Second))
	c.reply.BulkInt((now % time.Second).Microseconds())
	return nil
}

func lolwut(ctx *command.Context) error {
	ctx.Reply.Verbatim("txt", "Baton ver. "+version.Baton+", as Redis ver. "+version.Redis+"\n")
	return nil
}

func listModules(ctx *command.Context) error {
	ctx.Reply.Array(0)
	return nil
}
