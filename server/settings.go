package server

import (
	"errors"
	"slices"

	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/transport"
	"baton/replication"
)

func (s *Server) configCommand() command.Spec {
	return command.Spec{Name: "config", Arity: -2, Summary: "Reads and changes settings.", Subcommands: []command.Spec{
		{Name: "get", Arity: -3, Flags: administrative, Handler: configGet, Summary: "Returns the settings whose names match patterns."},
		{Name: "set", Arity: -4, Flags: administrative, Handler: s.handler(s.configSet), Summary: "Changes settings, all or none."},
		{Name: "rewrite", Arity: 2, Flags: administrative, Handler: s.handler(s.configRewrite), Summary: "Writes the settings in effect to the config file."},
		{Name: "resetstat", Arity: 2, Flags: administrative, Handler: s.handler(s.configResetStat), Summary: "Sets INFO's counters back to zero."},
	}}
}

// spreadSettings hands the settings to the parts that keep their own copy.
func (s *Server) spreadSettings() {
	settings, lag := &s.settings, s.settings.ClientOutputBufferLimit.Replica
	s.source.Configure(replication.Settings{
		BacklogBytes: settings.ReplBacklogSizeBytes, Timeout: settings.ReplTimeout, PingPeriod: settings.ReplPingReplicaPeriod,
		LagLimitBytes: lag.HardBytes, SoftLagLimitBytes: lag.SoftBytes, SoftLagPeriod: lag.SoftPeriod,
		SyncDelay: settings.ReplDisklessSyncDelay, Folder: settings.Dir,
	})
	s.keys.Access = accessTracking(settings)
	s.log.SetLevel(settings.LogLevel)
	if s.cluster != nil {
		s.cluster.router.Configure(policyOf(settings))
	}
}

func configGet(ctx *command.Context) error {
	var patterns []string
	for _, arg := range ctx.Args[2:] {
		patterns = append(patterns, string(arg))
	}
	pairs := ctx.Settings.Get(patterns...)
	ctx.Reply.Map(len(pairs))
	for _, pair := range pairs {
		ctx.Reply.BulkString(pair.Name)
		ctx.Reply.BulkString(pair.Value)
	}
	return nil
}

func (s *Server) configSet(c *client) error {
	args := c.ctx.Args[2:]
	if len(args)%2 != 0 {
		return command.ErrSyntax
	}
	var pairs []config.Pair
	for pair := range slices.Chunk(args, 2) {
		pairs = append(pairs, config.Pair{Name: string(pair[0]), Value: string(pair[1])})
	}
	next, profile, err := s.settingsWith(c, pairs)
	if err == nil {
		err = s.moveTo(&next, profile)
	}
	if err != nil {
		return command.Error("ERR " + err.Error())
	}
	changesJournal := next.AppendOnly != s.settings.AppendOnly || next.AppendFsync != s.settings.AppendFsync
	s.settings = next
	s.configureUsers(pairs)
	s.spreadSettings()
	if changesJournal {
		s.reconcileJournal()
	}
	if c.ctx.MayBlock {
		s.makeRoom()
		if err := s.await(s.lifetime, func() bool { return !changesJournal || !s.journal.reconciliation.running }); err != nil {
			return command.Error("ERR " + errClosed.Error())
		}
	}
	c.reply.OK()
	return nil
}

// moveTo takes up a new folder and new addresses, or stays where it is.
func (s *Server) moveTo(next *config.Server, profile *transport.Profile) error {
	if next.AppendOnly != s.settings.AppendOnly && s.loading.active {
		return config.SetError("appendonly", errors.New("not while the data is loading"))
	}
	folderLock := s.folderLock
	if next.Dir != s.settings.Dir {
		if s.journal.log != nil || s.membership.node.State.Cluster != "" || s.cluster != nil || s.loading.active {
			return config.SetError("dir", errors.New("the folder holds an open append-only file or this node's state"))
		}
		var err error
		if folderLock, err = s.files.Lock(next.Dir); err != nil {
			return config.SetError("dir", err)
		}
	}
	err := s.listenAnew(next, profile)
	if folderLock == s.folderLock {
		return err
	}
	if err == nil {
		folderLock, s.folderLock = s.folderLock, folderLock
	}
	if closeErr := folderLock.Close(); closeErr != nil {
		s.log.Warn("cannot unlock a folder", "cause", closeErr.Error())
	}
	return err
}

func (s *Server) configRewrite(c *client) error {
	settings := s.settingsWithUsers()
	if settings.File == "" {
		return command.Error("ERR The server is running without a config file")
	}
	var err error
	rewrite := s.configDrafts.Begin(settings.RewriteFile)
	s.unlockedIfAlone(c, func() { err = rewrite() })
	if err != nil {
		return command.Errorf("ERR Rewriting config file: %v", err)
	}
	c.reply.OK()
	return nil
}

func (s *Server) configResetStat(c *client) error {
	s.resetStats()
	c.reply.OK()
	return nil
}
