package server

import (
	"context"
	"net"
	"slices"
	"strconv"
	"time"

	"baton/internal/command"
	"baton/internal/group"
	"baton/internal/keyspace"
	"baton/internal/resp"
	"baton/internal/slots"
	"baton/internal/transport"
	"baton/server/internal/codec"
)

const (
	migrateKeyIndex     = 3
	migrateOptionsIndex = 6
	defaultMigrateWait  = time.Second
)

// migration is one MIGRATE.
type migration struct {
	address       string
	timeout       time.Duration
	copy, replace bool
	// preamble is sent before the keys: AUTH and SELECT.
	preamble    [][]string
	credentials resp.Credentials
	keys        [][]byte
	// keysAt is the index of the first key after KEYS, or zero.
	keysAt int
}

func (s *Server) migrateCommand() command.Spec {
	const use = command.RW | command.Access | command.Delete
	return command.Spec{
		Name: "migrate", Arity: -6, Flags: command.Write, Categories: command.InKeyspace | command.InDangerous,
		Keys: []command.KeySpec{command.Key(migrateKeyIndex, use)},
		FindKeys: func(args [][]byte) (keys []command.KeyAt) {
			first, end := migrateKeyIndex, migrateKeyIndex+1
			if parsed, _ := parseMigration(args); parsed.keysAt > 0 {
				first, end = parsed.keysAt, len(args)
			}
			for index := first; index < end; index++ {
				keys = append(keys, command.KeyAt{Index: index, Use: use})
			}
			return keys
		},
		Handler: s.handler(s.migrate), Summary: "Moves keys to another server.",
	}
}

func parseMigration(args [][]byte) (migration, error) {
	m := migration{address: net.JoinHostPort(string(args[1]), string(args[2])), keys: args[migrateKeyIndex : migrateKeyIndex+1]}
	for i := migrateOptionsIndex; i < len(args) && m.keysAt == 0; i++ {
		switch option, remaining := lower(args[i]), len(args)-i-1; {
		case option == "copy":
			m.copy = true
		case option == "replace":
			m.replace = true
		case option == "auth" && remaining >= 1:
			m.credentials = resp.Credentials{Password: string(args[i+1])}
			m.preamble, i = [][]string{{"AUTH", m.credentials.Password}}, i+1
		case option == "auth2" && remaining >= 2:
			m.credentials = resp.Credentials{User: string(args[i+1]), Password: string(args[i+2])}
			m.preamble, i = [][]string{{"AUTH", m.credentials.User, m.credentials.Password}}, i+2
		case option == "keys" && len(args[migrateKeyIndex]) == 0:
			m.keys, m.keysAt = args[i+1:], i+1
		case option == "keys":
			return m, command.Error("ERR When using MIGRATE KEYS option, the key argument must be set to the empty string")
		default:
			return m, command.ErrSyntax
		}
	}
	milliseconds, err := command.Int(args[5])
	if err == nil {
		_, err = command.Int(args[4])
	}
	if m.timeout = defaultMigrateWait; milliseconds > 0 {
		m.timeout = time.Duration(min(milliseconds, time.Hour.Milliseconds())) * time.Millisecond
	}
	m.preamble = append(m.preamble, []string{"SELECT", string(args[4])})
	return m, err
}

// migrate pauses writes while it talks to the target, so that the keys cannot change under it. Reads go on.
func (s *Server) migrate(c *client) error {
	m, err := parseMigration(c.ctx.Args)
	if err != nil {
		return err
	}
	if s.cluster != nil && !m.copy && len(m.keys) > 0 && s.cluster.router.Migrates(slots.Of(m.keys[0])) {
		return s.migrateSlot(c, m, slots.Of(m.keys[0]))
	}
	restores := m.restores(&c.ctx)
	if len(restores) == 0 {
		c.reply.Status("NOKEY")
		return nil
	}
	var moved [][]byte
	keys, leads := s.keys, s.role.kind == group.Primary
	if c.ctx.MayBlock {
		s.commitEffects() // of any key that was found expired
		s.beginPause(byMigration, pauseWrites, time.Time{})
	}
	s.unlockedIfAlone(c, func() { moved, err = m.send(s.lifetime, s.transport.DialMigration, restores) })
	if c.ctx.MayBlock {
		interrupted := s.await(s.lifetime, func() bool { return !s.pause.isHeldByOthers(byMigration) })
		s.endPause(byMigration)
		if interrupted != nil || keys != s.keys || leads != (s.role.kind == group.Primary) {
			return command.Error("ERR this node's role changed during MIGRATE: the target may have copies, and nothing was deleted")
		}
	}
	if !m.copy {
		if moved = slices.DeleteFunc(moved, func(key []byte) bool { return !c.ctx.Delete(key) }); len(moved) > 0 {
			c.ctx.Replicate(append([][]byte{[]byte("DEL")}, moved...)...)
		}
	}
	if err == nil {
		c.reply.OK()
	}
	return err
}

// restores returns a RESTORE command for each of the keys that exists.
func (m *migration) restores(ctx *command.Context) (commands [][]string) {
	for _, key := range m.keys {
		entry := ctx.Lookup(key)
		if !entry.Exists() {
			continue
		}
		var lifetime int64
		if entry.ExpiresAt() != keyspace.Never {
			lifetime = max(1, entry.ExpiresAt()-ctx.Now())
		}
		restore := []string{"RESTORE", string(key), strconv.FormatInt(lifetime, 10), string(codec.Dump(entry.Value()))}
		if m.replace {
			restore = append(restore, "REPLACE")
		}
		commands = append(commands, restore)
	}
	return commands
}

// send needs no lock. It returns the keys that the target has taken, and the first failure.
func (m *migration) send(ctx context.Context, dial transport.Dialer, restores [][]string) (taken [][]byte, failure error) {
	client, err := dial.Client(ctx, m.address, m.timeout)
	if err != nil {
		return nil, command.Error("IOERR error or timeout connecting to the client")
	}
	defer client.Close()
	defer context.AfterFunc(ctx, func() { client.Close() })()
	for i, words := range slices.Concat(m.preamble, restores) {
		reply, err := client.Do(words...)
		switch isKey := i >= len(m.preamble); {
		case err == nil && isKey:
			taken = append(taken, []byte(words[1]))
		case err == nil:
		case reply.Kind != resp.Error:
			return taken, command.Error("IOERR error or timeout reading to target instance")
		case failure == nil:
			if failure = command.Error("ERR Target instance replied with error: " + reply.Text); !isKey {
				return nil, failure
			}
		}
	}
	return taken, failure
}
