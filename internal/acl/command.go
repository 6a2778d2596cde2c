package acl

import (
	"crypto/rand"
	"encoding/hex"
	"errors"
	"slices"
	"strings"

	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/resp"
	"baton/internal/vfs"
)

const (
	usualLogEntries   = 10
	usualPasswordBits = 256
	maxPasswordBits   = 4096

	errNoFile command.Error = "ERR This Redis instance is not configured to use an ACL file. You may want to specify users via " +
		"the ACL SETUSER command and then issue a CONFIG REWRITE (assuming you have a Redis configuration file set) in order " +
		"to store users in the Redis configuration."
)

// Host is a server or a sentinel while it runs an ACL command, under its lock.
type Host interface {
	Users() *Registry
	// Caller returns the user of the connection that sent the command.
	Caller() *User
	// ReviewClients closes the connections that their users' rights no longer cover.
	ReviewClients()
	// AwaitDisk runs work, without the lock if it can.
	AwaitDisk(work func())
}

type handlers struct{ Host }

// Command returns ACL. Its handlers use only the arguments and the reply of their context.
func Command(host Host) command.Spec {
	const (
		anybody = command.NoScript | command.Loading | command.Stale
		admin   = anybody | command.Admin
	)
	h := handlers{host}
	return command.Spec{Name: "acl", Arity: -2, Summary: "Describes and changes the users.", Subcommands: []command.Spec{
		{Name: "cat", Arity: -2, Flags: anybody, Handler: h.categories, Summary: "Lists the categories, or the commands in one."},
		{Name: "deluser", Arity: -3, Flags: admin, Handler: h.deleteUsers, Summary: "Removes users and closes their connections."},
		{Name: "dryrun", Arity: -4, Flags: admin, Handler: h.dryRun, Summary: "Says whether a user may make a request."},
		{Name: "genpass", Arity: -2, Flags: anybody, Handler: generatePassword, Summary: "Returns a random password, of 256 bits or as many as given."},
		{Name: "getuser", Arity: 3, Flags: admin, Handler: h.getUser, Summary: "Describes a user."},
		{Name: "list", Arity: 2, Flags: admin, Handler: h.list, Summary: "Returns each user's rules."},
		{Name: "load", Arity: 2, Flags: admin, Handler: h.load, Summary: "Replaces the users with those of the ACL file."},
		{Name: "log", Arity: -2, Flags: admin, Handler: h.log, Summary: "Returns the latest denials, or with RESET forgets them."},
		{Name: "save", Arity: 2, Flags: admin, Handler: h.save, Summary: "Writes the users to the ACL file."},
		{Name: "setuser", Arity: -3, Flags: admin, Handler: h.setUser, Summary: "Makes or changes a user, by all the rules or none."},
		{Name: "users", Arity: 2, Flags: admin, Handler: h.names, Summary: "Lists the users' names."},
		{Name: "whoami", Arity: 2, Flags: anybody, Handler: h.whoAmI, Summary: "Returns the connection's user."},
	}}
}

func errTooManyArguments(ctx *command.Context) error {
	return command.Errorf("ERR unknown subcommand or wrong number of arguments for '%s'. Try ACL HELP.", ctx.Args[1])
}

func texts(args [][]byte) []string {
	words := make([]string, len(args))
	for i, arg := range args {
		words[i] = string(arg)
	}
	return words
}

func (h handlers) whoAmI(ctx *command.Context) error {
	ctx.Reply.BulkString(h.Caller().name)
	return nil
}

func (h handlers) names(ctx *command.Context) error { return h.describeUsers(ctx, (*User).Name) }
func (h handlers) list(ctx *command.Context) error  { return h.describeUsers(ctx, (*User).line) }

func (h handlers) describeUsers(ctx *command.Context, describe func(*User) string) error {
	users := h.Users().sorted()
	ctx.Reply.Array(len(users))
	for _, user := range users {
		ctx.Reply.BulkString(describe(user))
	}
	return nil
}

func (h handlers) getUser(ctx *command.Context) error {
	user, reply := h.Users().Named(string(ctx.Args[2])), ctx.Reply
	if user == nil {
		reply.Null()
		return nil
	}
	reply.Map(6)
	reply.BulkString("flags")
	reply.Set(len(user.flags()))
	for _, flag := range user.flags() {
		reply.BulkString(flag)
	}
	reply.BulkString("passwords")
	reply.Array(len(user.passwords))
	for _, password := range user.passwords {
		reply.BulkString(password.String())
	}
	user.selectors[0].write(reply)
	reply.BulkString("selectors")
	reply.Array(len(user.selectors) - 1)
	for _, extra := range user.selectors[1:] {
		reply.Map(3)
		extra.write(reply)
	}
	return nil
}

func (s *selector) write(reply *resp.Writer) {
	field := func(name string, rules []string) {
		reply.BulkString(name)
		reply.BulkString(strings.Join(rules, " "))
	}
	field("commands", s.commands.words())
	field("keys", s.keyRules())
	field("channels", s.channelRules())
}

func (h handlers) setUser(ctx *command.Context) error {
	r, name := h.Users(), string(ctx.Args[2])
	if !isWord(name) {
		return "ERR " + errBadName
	}
	rules := r.grammar.newProfile()
	if user := r.users[name]; user != nil {
		rules = user.profile
	}
	rules, refused := r.grammar.edit(rules, texts(ctx.Args[3:]))
	switch {
	case refused == nil:
	case errors.Is(refused.cause, errUnmatchedParenthesis):
		return command.Errorf("ERR %v starting at '%.128s'.", refused.cause, withoutPasswords(refused.rule))
	default:
		return command.Errorf("ERR Error in ACL SETUSER modifier '%.128s': %v", withoutPasswords(refused.rule), refused.cause)
	}
	r.put(name, rules)
	ctx.Reply.OK()
	h.ReviewClients()
	return nil
}

func (h handlers) deleteUsers(ctx *command.Context) error {
	names, removed := texts(ctx.Args[2:]), 0
	if slices.Contains(names, DefaultName) {
		return command.Error("ERR The 'default' user cannot be removed")
	}
	for _, name := range names {
		if h.Users().remove(name) {
			removed++
		}
	}
	ctx.Reply.Count(removed)
	h.ReviewClients()
	return nil
}

func (h handlers) dryRun(ctx *command.Context) error {
	user, request := h.Users().Named(string(ctx.Args[2])), ctx.Args[3:]
	spec, err := h.Users().grammar.table.Find(request)
	switch {
	case user == nil:
		return command.Errorf("ERR User '%.128s' not found", ctx.Args[2])
	case spec == nil:
		return command.Errorf("ERR Command '%.128s' not found", request[0])
	case err != nil:
		return err
	}
	if denial := user.Check(spec, request); denial != nil {
		ctx.Reply.BulkString(denial.detailed())
	} else {
		ctx.Reply.OK()
	}
	return nil
}

func (h handlers) categories(ctx *command.Context) error {
	switch len(ctx.Args) {
	case 2:
		ctx.Reply.BulkStrings(categoryNames()...)
		return nil
	case 3:
	default:
		return errTooManyArguments(ctx)
	}
	category := categoryNamed(strings.ToLower(string(ctx.Args[2])))
	if category == 0 {
		return command.Errorf("ERR Unknown category '%.128s'", ctx.Args[2])
	}
	var names []string
	for _, spec := range h.Users().grammar.table.All() {
		if spec.Categories&category != 0 {
			names = append(names, spec.Name)
		}
	}
	ctx.Reply.BulkStrings(names...)
	return nil
}

func generatePassword(ctx *command.Context) (err error) {
	bits := int64(usualPasswordBits)
	if len(ctx.Args) > 3 {
		return errTooManyArguments(ctx)
	} else if len(ctx.Args) == 3 {
		if bits, err = command.Int(ctx.Args[2]); err != nil {
			return err
		}
	}
	if bits <= 0 || bits > maxPasswordBits {
		return command.Errorf("ERR ACL GENPASS argument must be the number of bits for the output password, a positive number up to %d", maxPasswordBits)
	}
	random := make([]byte, (bits+7)/8)
	rand.Read(random)
	ctx.Reply.BulkString(hex.EncodeToString(random)[:(bits+3)/4])
	return nil
}

func (h handlers) log(ctx *command.Context) (err error) {
	log, wanted := &h.Users().Log, int64(usualLogEntries)
	switch {
	case len(ctx.Args) > 3:
		return errTooManyArguments(ctx)
	case len(ctx.Args) == 2:
	case command.Is(ctx.Args[2], "reset"):
		log.entries = nil
		ctx.Reply.OK()
		return nil
	default:
		if wanted, err = command.Int(ctx.Args[2]); err != nil {
			return err
		}
	}
	log.write(ctx.Reply, wanted)
	return nil
}

func (h handlers) load(ctx *command.Context) (err error) {
	r := h.Users()
	if r.file == nil {
		return errNoFile
	}
	var text string
	var declared map[string]profile
	if h.AwaitDisk(func() { text, err = config.ReadText(r.file.path) }); err == nil {
		declared, err = r.grammar.parseFile(r.file.path, text)
	}
	if err != nil {
		return command.Errorf("ERR %v. The users stay as they were", err)
	}
	r.replaceUsers(declared)
	ctx.Reply.OK()
	h.ReviewClients()
	return nil
}

func (h handlers) save(ctx *command.Context) (err error) {
	r := h.Users()
	if r.file == nil {
		return errNoFile
	}
	var text strings.Builder
	for _, user := range r.sorted() {
		text.WriteString(user.line() + "\n")
	}
	if text.Len() > config.MaxTextBytes {
		return command.Errorf("ERR the users take more than the %d bytes that an ACL file may have", config.MaxTextBytes)
	}
	save := r.file.drafts.Begin(func() error { return vfs.ReplaceFile(r.file.path, []byte(text.String())) })
	if h.AwaitDisk(func() { err = save() }); err != nil {
		return command.Errorf("ERR There was an error trying to save the ACLs: %v", err)
	}
	ctx.Reply.OK()
	return nil
}
