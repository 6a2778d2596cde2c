package acl

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"baton/internal/command"
	"baton/internal/config"
)

// The replies to a client that has not signed in, or fails to.
const (
	ErrNoAuth      command.Error = "NOAUTH Authentication required."
	ErrHelloNoAuth command.Error = "NOAUTH HELLO must be called with the client already authenticated, otherwise the HELLO <proto> " +
		"AUTH <user> <pass> option can be used to authenticate the client and select the RESP protocol version at the same time"
	errWrongPassword command.Error = "WRONGPASS invalid username-password pair or user is disabled."
	errNoPasswordSet command.Error = "ERR AUTH <password> called without any password configured for the default user. " +
		"Are you sure your configuration is correct?"
)

// Registry is the users of one server or sentinel.
type Registry struct {
	Log Log

	grammar grammar
	// users always has the default user, who is never replaced.
	users     map[string]*User
	anonymous *User
	// requirePass is nil if the setting is empty.
	requirePass *passwordHash
	file        *file
}

// Client is a connection, as the registry needs to know it.
type Client interface {
	User() *User
	// Trace returns where the running request was made, and the connection's line of CLIENT LIST.
	Trace() (Place, string)
}

// Open makes the users that the settings and the ACL file declare. The warning, if any, is for the log.
func Open(table *command.Table, settings *config.Process) (registry *Registry, warning string, err error) {
	r := &Registry{
		grammar:   grammar{table: table},
		users:     map[string]*User{DefaultName: {name: DefaultName}},
		anonymous: &User{name: DefaultName, restricted: true, anonymous: true},
	}
	r.Configure(&settings.Access)
	r.SetRequirePass(settings.RequirePass)
	var declared map[string]profile
	switch path := settings.InDir(settings.ACLFile); {
	case path == "":
		declared, err = r.grammar.parseDirectives(&settings.Access)
	case len(settings.Users) > 0:
		err = fmt.Errorf("%s: users are declared both by `user` lines and in the aclfile: keep them in one place", settings.UserOrigins[0])
	default:
		r.file = &file{path: path}
		var text string
		if text, err = config.ReadText(path); err == nil {
			declared, err = r.grammar.parseFile(path, text)
		}
	}
	if err != nil {
		return nil, "", fmt.Errorf("cannot load the users: %w", err)
	}
	r.replaceUsers(declared)
	if r.requirePass != nil && !r.HasRequirePass() {
		warning = "requirepass is overruled: the default user is declared with other passwords"
	}
	return r, warning, nil
}

// Configure takes up acllog-max-len and acl-pubsub-default.
func (r *Registry) Configure(settings *config.Access) {
	r.Log.limit(settings.ACLLogMaxLen)
	r.grammar.allChannels = settings.ACLPubSubDefault == config.AllChannels
}

// SetRequirePass makes a password the default user's only one. An empty one lets anybody in.
func (r *Registry) SetRequirePass(password string) {
	if r.requirePass = nil; password != "" {
		r.requirePass = new(hashOf(password))
	}
	r.imposeRequirePass()
}

func (r *Registry) imposeRequirePass() {
	user := r.users[DefaultName]
	if user.anyPassword, user.passwords = r.requirePass == nil, nil; r.requirePass != nil {
		user.passwords = []passwordHash{*r.requirePass}
	}
}

// HasRequirePass reports whether requirepass is one of the default user's passwords.
func (r *Registry) HasRequirePass() bool {
	return r.requirePass != nil && r.users[DefaultName].has(*r.requirePass)
}

// replaceUsers removes all users but the default one, and adds the declared ones.
func (r *Registry) replaceUsers(declared map[string]profile) {
	for name := range r.users {
		r.remove(name)
	}
	open, _ := r.grammar.edit(r.grammar.newProfile(), []string{"on", "nopass", "~*", "&*", "+@all"})
	r.put(DefaultName, open)
	for name, rules := range declared {
		r.put(name, rules)
	}
	// Redis would drop requirepass here, and let anybody in.
	if r.requirePass != nil && r.users[DefaultName].anyPassword {
		r.imposeRequirePass()
	}
}

func (r *Registry) put(name string, rules profile) {
	if r.users[name] == nil {
		r.users[name] = &User{name: name}
	}
	r.users[name].take(rules)
}

func (r *Registry) remove(name string) bool {
	user := r.users[name]
	if user == nil || name == DefaultName {
		return false
	}
	user.removed, user.restricted, user.selectors = true, true, nil
	delete(r.users, name)
	return true
}

// Named returns the user of that name, or nil.
func (r *Registry) Named(name string) *User { return r.users[name] }

func (r *Registry) sorted() []*User {
	return slices.SortedFunc(maps.Values(r.users), func(left, right *User) int { return strings.Compare(left.name, right.name) })
}

// Directives returns the `user` lines for a config file; none if there is an ACL file. They overrule
// the lines that must stay, such as those of included files.
func (r *Registry) Directives(staying [][]string) (lines [][]string) {
	if r.file != nil {
		return nil
	}
	stays := map[string]bool{}
	for _, words := range staying {
		if r.users[words[0]] == nil && !stays[words[0]] {
			lines = append(lines, []string{words[0], "off"})
		}
		stays[words[0]] = true
	}
	for _, user := range r.sorted() {
		if user.name != DefaultName || stays[DefaultName] || !r.isImplied(user) {
			lines = append(lines, user.words())
		}
	}
	return lines
}

// isImplied reports whether requirepass says all about the default user. A line would overrule a later edit to it.
func (r *Registry) isImplied(user *User) bool {
	asRequired := user.anyPassword || r.HasRequirePass() && len(user.passwords) == 1
	return asRequired && user.enabled && !user.restricted && len(user.selectors) == 1 && user.payloadFlag == sanitizesPayloads
}

// IsOpen reports whether a connection is signed in without a password.
func (r *Registry) IsOpen() bool {
	user := r.users[DefaultName]
	return user.enabled && user.anyPassword
}

// Newcomer returns the user of a new connection.
func (r *Registry) Newcomer() *User {
	if r.IsOpen() {
		return r.users[DefaultName]
	}
	return r.anonymous
}

// Acting returns whose rights a connection has now. One that has not signed in has none, unless the
// password has been lifted since it came.
func (r *Registry) Acting(user *User) *User {
	if user.anonymous {
		return r.Newcomer()
	}
	return user
}

// NeedsAuth reports whether a connection must sign in before anything else.
func (r *Registry) NeedsAuth(user *User) bool { return user.anonymous && !r.IsOpen() }

// Admit returns the reply to a request that a client may not make, and logs it.
func (r *Registry) Admit(client Client, spec *command.Spec, args [][]byte) error {
	switch {
	case spec.Flags.Has(command.NoAuth):
		return nil
	case r.NeedsAuth(client.User()):
		return ErrNoAuth
	}
	if denial := r.Deny(client, spec, args); denial != nil {
		return denial.Reply()
	}
	return nil
}

// Deny is User.Check for a request that was really made, so a denial is logged.
func (r *Registry) Deny(client Client, spec *command.Spec, args [][]byte) *Denial {
	denial := r.Acting(client.User()).Check(spec, args)
	if denial != nil {
		r.Log.record(denial, client)
	}
	return denial
}

// Auth answers the words after AUTH, a password or a name and a password, with the user or the reply.
func (r *Registry) Auth(client Client, words [][]byte) (*User, error) {
	name := []byte(DefaultName)
	switch {
	case len(words) > 2:
		return nil, command.ErrSyntax
	case len(words) == 2:
		name = words[0]
	case r.users[DefaultName].anyPassword:
		return nil, errNoPasswordSet
	}
	// Hashing comes first, so that the time taken does not tell which users exist.
	password := hashOf(string(words[len(words)-1]))
	if user := r.users[string(name)]; user != nil && user.enabled && (user.anyPassword || user.has(password)) {
		return user, nil
	}
	r.Log.record(&Denial{Reason: ForPassword, user: abridged(name), object: "AUTH"}, client)
	return nil, errWrongPassword
}
