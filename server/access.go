package server

import (
	"baton/internal/acl"
	"baton/internal/command"
	"baton/internal/config"
)

// openUsers reads the users. Until it has, no connection may be accepted.
func (s *Server) openUsers() (err error) {
	var warning string
	if s.users, warning, err = acl.Open(s.table, &s.settings.Process); warning != "" {
		s.log.Warn(warning)
	}
	return err
}

// configureUsers takes up the settings after a CONFIG SET of these pairs.
func (s *Server) configureUsers(changes []config.Pair) {
	s.users.Configure(&s.settings.Access)
	for _, change := range changes {
		if command.Is([]byte(change.Name), "requirepass") {
			s.users.SetRequirePass(change.Value)
		}
	}
}

// settingsWithUsers returns what CONFIG REWRITE is to write.
func (s *Server) settingsWithUsers() config.Server {
	settings := s.settings
	if settings.Users = s.users.Directives(s.settings.IncludedUsers()); settings.ACLFile == "" && !s.users.HasRequirePass() {
		settings.RequirePass = "" // ACL SETUSER has taken it away
	}
	return settings
}

// needsAuth reports whether a connection must sign in before anything else.
func (s *Server) needsAuth(c *client) bool { return s.users.NeedsAuth(c.user) }

// isRestricted is false for a stand-in, which has no user.
func (c *client) isRestricted() bool { return c.user != nil && c.user.Restricted() }

func (c *client) userName() string {
	if c.user == nil {
		return "(superuser)"
	}
	return c.user.Name()
}

// requester is a client as the registry sees it.
type requester struct {
	s     *Server
	c     *client
	place acl.Place
}

func (s *Server) requester(c *client) requester {
	if c.transaction.open {
		return requester{s, c, acl.InTransaction}
	}
	return requester{s, c, acl.AtTopLevel}
}

func (r requester) User() *acl.User            { return r.c.user }
func (r requester) Trace() (acl.Place, string) { return r.place, r.s.describe(r.c) }

// authorize returns the reply to a request that a restricted client may not make.
func (s *Server) authorize(c *client, spec *command.Spec, args [][]byte) error {
	c.lastCommand = spec
	return s.users.Admit(s.requester(c), spec, args)
}

// authorizeQueued checks a command of a transaction again, as the rules may have changed since it was queued.
func (s *Server) authorizeQueued(c *client, queued queuedCommand) error {
	if !c.isRestricted() {
		return nil
	}
	denial := s.users.Deny(requester{s, c, acl.InTransaction}, queued.spec, queued.args)
	if denial == nil {
		return nil
	}
	return command.Error("NOPERM ACLs rules changed between the moment the transaction was accumulated and the EXEC call. " +
		"This command is no longer allowed for the following reason: no permission to " + map[acl.Reason]string{
		acl.ForCommand: "execute the command or subcommand",
		acl.ForKey:     "touch the specified keys",
		acl.ForChannel: "access one of the channels used as arguments",
	}[denial.Reason])
}

// authorizeFromScript holds a script to the rights of the client that runs it.
func (s *Server) authorizeFromScript(spec *command.Spec, args [][]byte) error {
	if caller := s.clients.current; caller.isRestricted() {
		if denial := s.users.Deny(requester{s, caller, acl.InScript}, spec, args); denial != nil {
			return command.Error("ERR ACL failure in script: " + denial.Brief())
		}
	}
	return nil
}

// permits answers without logging a denial.
func (s *Server) permits(c *client, spec *command.Spec, args [][]byte) bool {
	return !c.isRestricted() || s.users.Acting(c.user).Check(spec, args) == nil
}

func (h host) ReadsAnyKey(ctx *command.Context) bool {
	c := h.s.clients.current
	return !c.isRestricted() || h.s.users.Acting(c.user).ReadsAnyKey(ctx.Spec, ctx.Args)
}

// signIn takes the words after AUTH.
func (s *Server) signIn(c *client, words [][]byte) error {
	user, err := s.users.Auth(s.requester(c), words)
	if err == nil {
		c.user = user
	}
	return err
}

func (s *Server) auth(c *client) error {
	err := s.signIn(c, c.ctx.Args[1:])
	if err == nil {
		c.reply.OK()
	}
	return err
}

// aclHost is the server as the ACL command sees it.
type aclHost struct{ s *Server }

func (h aclHost) Users() *acl.Registry  { return h.s.users }
func (h aclHost) Caller() *acl.User     { return h.s.clients.calling.user }
func (h aclHost) AwaitDisk(work func()) { h.s.unlockedIfAlone(h.s.clients.calling, work) }

func (h aclHost) ReviewClients() {
	for _, c := range h.s.clients.byID {
		switch {
		case !c.isRestricted() || h.s.isCovered(c):
		case c == h.s.clients.current:
			c.closing = true
		default:
			h.s.kill(c)
		}
	}
}

// isCovered reports whether a client's user may still have all that the connection is being sent.
func (s *Server) isCovered(c *client) bool {
	mayRun := func(name string) bool { return s.permits(c, s.table.Named([]byte(name)), nil) }
	if c.user.Removed() || c.isMonitor && !mayRun("monitor") || c.replica != nil && !mayRun("psync") && !mayRun("sync") {
		return false
	}
	for kind, topics := range c.subscriptions.topics {
		for topic := range topics {
			if !s.users.Acting(c.user).MayListen(topic, topicKind(kind) == pattern) {
				return false
			}
		}
	}
	return true
}
