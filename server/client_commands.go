package server

import (
	"baton/internal/command"
)

func (s *Server) clientCommand() command.Spec {
	const own = command.NoScript | command.Loading | command.Stale
	return command.Spec{Name: "client", Arity: -2, Summary: "Describes and controls connections.", Subcommands: inCategory(command.InConnection, []command.Spec{
		{Name: "id", Arity: 2, Flags: own, Handler: s.handler(clientID), Summary: "Returns the connection's id."},
		{Name: "getname", Arity: 2, Flags: own, Handler: s.handler(clientGetName), Summary: "Returns the connection's name."},
		{Name: "setname", Arity: 3, Flags: own, Handler: s.handler(clientSetName), Summary: "Names the connection."},
		{Name: "setinfo", Arity: 4, Flags: own, Handler: s.handler(clientSetInfo), Summary: "Records the client library's name or version."},
		{Name: "info", Arity: 2, Flags: own, Handler: s.handler(s.clientInfo), Summary: "Describes the connection."},
		{Name: "list", Arity: -2, Flags: administrative, Handler: s.handler(s.clientList), Summary: "Describes all connections."},
		{Name: "kill", Arity: -3, Flags: administrative, Handler: s.handler(s.clientKill), Summary: "Closes connections."},
		{Name: "unblock", Arity: -3, Flags: administrative, Handler: s.handler(s.clientUnblock), Summary: "Ends another connection's blocking command."},
		{Name: "pause", Arity: -3, Flags: administrative, Handler: s.handler(s.clientPause), Summary: "Keeps writes, or all commands, waiting for a time."},
		{Name: "unpause", Arity: 2, Flags: administrative, Handler: s.handler(s.clientUnpause), Summary: "Ends CLIENT PAUSE."},
		{Name: "reply", Arity: 3, Flags: own, Handler: s.handler(clientReply), Summary: "Turns the connection's replies off or on."},
		{Name: "no-evict", Arity: 3, Flags: administrative, Handler: s.handler(func(c *client) error { return c.turn(&c.noEvict) }), Summary: "Exempts the connection from maxmemory-clients."},
		{Name: "no-touch", Arity: 3, Flags: own, Handler: s.handler(func(c *client) error { return c.turn(&c.noTouch) }), Summary: "Keeps the connection's reads from counting as uses of keys."},
		{Name: "tracking", Arity: -3, Flags: own, Handler: s.handler(s.clientTracking), Summary: "Turns messages about changed keys on or off."},
		{Name: "caching", Arity: 3, Flags: own, Handler: s.handler(s.clientCaching), Summary: "Says whether to track the next command's keys."},
		{Name: "getredir", Arity: 2, Flags: own, Handler: s.handler(s.clientGetRedirect), Summary: "Returns the id that gets the connection's tracking messages."},
		{Name: "trackinginfo", Arity: 2, Flags: own, Handler: s.handler(s.clientTrackingInfo), Summary: "Describes the connection's tracking."},
	})}
}

func clientID(c *client) error {
	c.reply.Int(c.id)
	return nil
}

func clientGetName(c *client) error {
	if c.name == "" {
		c.reply.Null()
	} else {
		c.reply.BulkString(c.name)
	}
	return nil
}

func clientSetName(c *client) error {
	if !isPrintableWord(c.ctx.Args[2]) {
		return errClientName
	}
	c.name = string(c.ctx.Args[2])
	c.reply.OK()
	return nil
}

func clientSetInfo(c *client) error {
	attribute, value := c.ctx.Args[2], c.ctx.Args[3]
	field := map[string]*string{"lib-name": &c.libraryName, "lib-ver": &c.libraryVersion}[lower(attribute)]
	switch {
	case field == nil:
		return command.Errorf("ERR Unrecognized option '%.128s'", attribute)
	case !isPrintableWord(value):
		return command.Errorf("ERR %s cannot contain spaces, newlines or special characters.", attribute)
	}
	*field = string(value)
	c.reply.OK()
	return nil
}

func clientReply(c *client) error {
	switch mode := c.ctx.Args[2]; {
	case command.Is(mode, "on"):
		c.replyMode = replyOn
		c.reply.OK()
	case command.Is(mode, "off"):
		c.replyMode = replyOff
	case !command.Is(mode, "skip"):
		return command.ErrSyntax
	case c.replyMode != replyOff:
		c.replyMode = replySkipNext
	}
	return nil
}

// turn sets a flag by the command's ON or OFF.
func (c *client) turn(flag *bool) error {
	on := command.Is(c.ctx.Args[2], "on")
	if !on && !command.Is(c.ctx.Args[2], "off") {
		return command.ErrSyntax
	}
	*flag = on
	c.reply.OK()
	return nil
}

func (s *Server) clientUnblock(c *client) error {
	var cause error
	switch args := c.ctx.Args; {
	case len(args) > 4:
		return errSubcommandSyntax(c)
	case len(args) == 3 || command.Is(args[3], "timeout"):
	case command.Is(args[3], "error"):
		cause = command.Error("UNBLOCKED client unblocked via CLIENT UNBLOCK")
	default:
		return command.Error("ERR CLIENT UNBLOCK reason should be TIMEOUT or ERROR")
	}
	id, err := command.Int(c.ctx.Args[2])
	if err != nil {
		return err
	}
	target := s.clients.byID[id]
	blocked := target != nil && target.isBlocked()
	if blocked {
		s.unblock(target, cause)
	}
	c.reply.Flag(blocked)
	return nil
}
