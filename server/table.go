package server

import (
	"bytes"
	"strings"

	"baton/internal/acl"
	"baton/internal/command"
	"baton/internal/handlers/bitmapcmd"
	"baton/internal/handlers/commandcmd"
	"baton/internal/handlers/geocmd"
	"baton/internal/handlers/hashcmd"
	"baton/internal/handlers/hllcmd"
	"baton/internal/handlers/keycmd"
	"baton/internal/handlers/listcmd"
	"baton/internal/handlers/setcmd"
	"baton/internal/handlers/sortcmd"
	"baton/internal/handlers/streamcmd"
	"baton/internal/handlers/stringcmd"
	"baton/internal/handlers/zsetcmd"
	"baton/server/internal/codec"
)

// The flags of a command that operators may send at any time.
const administrative = command.Admin | command.NoScript | command.Loading | command.Stale

func (s *Server) newTable() *command.Table {
	return command.NewTable(
		stringcmd.Commands(), keycmd.Commands(), listcmd.Commands(), setcmd.Commands(), hashcmd.Commands(),
		zsetcmd.Commands(), streamcmd.Commands(), bitmapcmd.Commands(), hllcmd.Commands(), geocmd.Commands(),
		sortcmd.Commands(), codec.Commands(), s.script.engine.Commands(),
		commandcmd.Commands(func() *command.Table { return s.table }),
		s.stats.slowLog.Commands(), s.stats.latency.Commands(&s.stats.commands),
		s.connectionCommands(), s.transactionCommands(), s.pubsubCommands(), s.replicationCommands(), s.serverCommands(), s.clusterCommands(),
		[]command.Spec{s.clientCommand(), s.configCommand(), s.memoryCommand(), s.migrateCommand(), acl.Command(aclHost{s})},
	)
}

// handler adapts a method that needs the client, and not only its command's context.
func (s *Server) handler(handle func(*client) error) command.Handler {
	return func(*command.Context) error { return handle(s.clients.calling) }
}

func inCategory(categories command.Categories, specs []command.Spec) []command.Spec {
	for i := range specs {
		specs[i].Categories |= categories
	}
	return specs
}

func (s *Server) replicationCommands() []command.Spec {
	const (
		changesRole = command.Admin | command.NoScript | command.Stale | command.NoAsyncLoading
		feeds       = command.Admin | command.NoScript | command.NoAsyncLoading | command.NoMulti
	)
	return []command.Spec{
		{Name: "replicaof", Arity: -3, Flags: changesRole, Handler: s.handler(s.replicaOf), Summary: "Follows a primary, or with NO ONE becomes one."},
		{Name: "slaveof", Arity: -3, Flags: changesRole, Handler: s.handler(s.replicaOf), Summary: "The old name of REPLICAOF."},
		{Name: "failover", Arity: -1, Flags: command.Admin | command.NoScript | command.Stale, Handler: s.handler(s.failover), Summary: "Hands the primary's role to a replica, losing no write."},
		{
			Name: "role", Arity: 1, Flags: command.NoScript | command.Loading | command.Stale | command.Fast, Categories: command.InAdmin | command.InDangerous,
			Handler: s.handler(s.roleCommand), Summary: "Returns the role, the offset and the other nodes.",
		},
		{Name: "wait", Arity: 3, Categories: command.InConnection, Handler: s.handler(s.wait), Summary: "Waits until replicas hold the connection's writes."},
		{Name: "waitaof", Arity: 4, Flags: command.NoScript, Categories: command.InConnection, Handler: s.handler(s.waitAOF), Summary: "Waits until the connection's writes are fsynced, here or on replicas."},
		{Name: "replconf", Arity: -1, Flags: administrative | command.AllowBusy, Handler: s.handler(s.replConf), Summary: "Carries a replica's handshake and acknowledgements."},
		{Name: "sync", Arity: 1, Flags: feeds, Handler: s.handler(s.sync), Summary: "Asks for a snapshot and the stream."},
		{Name: "psync", Arity: -3, Flags: feeds, Handler: s.handler(s.sync), Summary: "Asks for the stream from an offset."},
		{
			Name: orderCommand, Arity: -2, Flags: administrative&^command.Loading | command.NoMulti | command.SkipSlowlog,
			GrantedWith: []string{"slaveof", "replicaof"},
			Handler:     s.handler(s.obey), Summary: "Carries a sentinel's order, or the slot map, to a node.",
		},
	}
}

func (s *Server) serverCommands() []command.Spec {
	const (
		anyTime = command.Loading | command.Stale
		saves   = command.Admin | command.NoScript | command.NoAsyncLoading
	)
	return []command.Spec{
		{Name: "info", Arity: -1, Flags: anyTime, Categories: command.InDangerous, Handler: s.handler(s.info), Summary: "Returns the server's state and statistics."},
		{Name: "time", Arity: 1, Flags: anyTime | command.Fast, Handler: s.handler(s.timeCommand), Summary: "Returns the server's clock."},
		{Name: "monitor", Arity: 1, Flags: administrative, Handler: s.handler(s.monitor), Summary: "Streams every command that the server runs."},
		{Name: "debug", Arity: -2, Flags: administrative, Handler: s.handler(s.debug), Summary: "Holds aids for testing; see DEBUG HELP."},
		{Name: "shutdown", Arity: -1, Flags: administrative | command.NoMulti | command.AllowBusy, Handler: s.handler(s.shutdownCommand), Summary: "Saves and stops the server."},
		{Name: "save", Arity: 1, Flags: saves | command.NoMulti, Handler: s.handler(s.save), Summary: "Writes the RDB file, and answers when it is on disk."},
		{Name: "bgsave", Arity: -1, Flags: saves, Handler: s.handler(s.backgroundSave), Summary: "Starts to write the RDB file."},
		{Name: "bgrewriteaof", Arity: 1, Flags: saves, Handler: s.handler(s.backgroundRewrite), Summary: "Starts to rewrite the append-only file."},
		{
			Name: "lastsave", Arity: 1, Flags: anyTime | command.Fast, Categories: command.InAdmin | command.InDangerous,
			Handler: s.handler(s.lastSave), Summary: "Returns when the RDB file was last written.",
		},
		{Name: "lolwut", Arity: -1, Flags: command.ReadOnly | command.Fast, Handler: lolwut, Summary: "Returns the version."},
		{Name: "module", Arity: -2, Summary: "Describes the modules, of which there are none.", Subcommands: []command.Spec{
			{Name: "list", Arity: 2, Flags: command.Admin | command.NoScript, Handler: listModules, Summary: "Returns an empty list."},
		}},
	}
}

// errSubcommandSyntax is Redis's answer to a subcommand with arguments that it cannot take.
func errSubcommandSyntax(c *client) error {
	return command.Errorf("ERR unknown subcommand or wrong number of arguments for '%.128s'. Try %s HELP.",
		c.ctx.Args[1], strings.ToUpper(string(c.ctx.Args[0])))
}

func lower(arg []byte) string { return string(bytes.ToLower(arg)) }
