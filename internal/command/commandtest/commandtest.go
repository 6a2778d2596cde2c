// Package commandtest runs handlers on a keyspace, without a server.
package commandtest

import (
	"bufio"
	"bytes"
	"errors"
	"strings"
	"testing"

	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/keyspace"
	"baton/internal/resp"
	"baton/internal/testkit"
	"baton/internal/words"
)

// StartTime is what the clock shows until a test changes Keys.Now.
const StartTime = 1_700_000_000_000

// Session is one client of a keyspace. Tests may change its fields between commands.
type Session struct {
	Keys     *keyspace.Keyspace
	DB       *keyspace.DB
	Settings config.Server
	RESP3    bool
	// MayBlock makes a command that would block answer "blocked".
	MayBlock  bool
	Replaying bool

	t       testing.TB
	table   *command.Table
	outcome outcome
}

// New returns a session that knows the given commands.
func New(t testing.TB, families ...[]command.Spec) *Session {
	keys := keyspace.New(16)
	keys.Now = StartTime
	t.Cleanup(func() { testkit.Must(t, keys.Close()) })
	settings := config.DefaultServer()
	settings.NotifyKeyspaceEvents = config.EventAll
	return &Session{Keys: keys, DB: keys.Databases()[0], Settings: settings, t: t, table: command.NewTable(families...)}
}

// Do runs a command line, quoted as for redis-cli, and returns the reply as resp.Value prints it.
func (s *Session) Do(line string) string {
	s.t.Helper()
	args, err := words.Split([]byte(line))
	testkit.Must(s.t, err)
	s.outcome = outcome{}
	ctx := command.Context{
		Args: args, Reply: &resp.Writer{RESP3: s.RESP3}, DB: s.DB, Keys: s.Keys, Settings: &s.Settings,
		Host: &s.outcome, Lookups: &command.LookupCounts{}, MayBlock: s.MayBlock, Replaying: s.Replaying,
	}
	if ctx.Spec, err = s.table.Find(args); err == nil {
		err = ctx.Spec.Handler(&ctx)
	}
	if ctx.Changes > 0 && !ctx.Replicated {
		s.outcome.Replicate(s.DB, args)
	}
	if errors.Is(err, command.ErrBlocked) {
		return "blocked"
	}
	if err != nil {
		ctx.Reply.Error(err.Error())
	}
	replies := bufio.NewReader(bytes.NewReader(ctx.Reply.Buffer))
	reply, err := resp.ReadValue(replies)
	if _, end := replies.Peek(1); err != nil || end == nil {
		s.t.Fatalf("%s: not exactly one reply: %.200q", line, ctx.Reply.Buffer)
	}
	return reply.String()
}

// Play runs a script with one command to a line. After the command, each part is optional:
//
//	SET k v EX 1  => +OK  >> SET k v PXAT 1700000001000  !! set k; expire k
//
// "=>" gives the reply, ">>" what is replicated and "!!" the keyspace events. Without "=>", any
// reply but an error passes.
func (s *Session) Play(script string) {
	s.t.Helper()
	for line := range strings.Lines(strings.TrimSpace(script)) {
		line, events, checkEvents := strings.Cut(line, " !!")
		line, effects, checkEffects := strings.Cut(line, " >>")
		line, want, checkReply := strings.Cut(line, " =>")
		if line = strings.TrimSpace(line); line == "" {
			continue
		}
		reply := s.Do(line)
		if !checkReply && strings.HasPrefix(reply, "-") {
			s.t.Errorf("%s: %s", line, reply)
		}
		s.compare(checkReply, line+" replied", reply, want)
		s.compare(checkEffects, line+" replicated", strings.Join(s.outcome.effects, "; "), effects)
		s.compare(checkEvents, line+" published", strings.Join(s.outcome.events, "; "), events)
	}
}

func (s *Session) compare(wanted bool, what, got, want string) {
	s.t.Helper()
	if want = strings.TrimSpace(want); wanted && got != want {
		s.t.Errorf("%s\n     %s\nwant %s", what, got, want)
	}
}

// outcome is a command.Host that notes what it is told.
type outcome struct{ effects, events []string }

func (*outcome) KeyChanged(*keyspace.DB, []byte)    {}
func (*outcome) DatabaseChanging(_, _ *keyspace.DB) {}
func (*outcome) ReadsAnyKey(*command.Context) bool  { return true }

func (o *outcome) Notify(_ config.EventClass, event string, _ *keyspace.DB, key []byte) {
	o.events = append(o.events, event+" "+string(key))
}

func (o *outcome) Replicate(_ *keyspace.DB, args [][]byte) {
	o.effects = append(o.effects, string(bytes.Join(args, []byte{' '})))
}
