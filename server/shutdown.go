package server

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"baton/internal/command"
	"baton/internal/group"
	"baton/replication"
)

// maxHandOverWait is how long a managed primary that is told to stop waits for the sentinels to replace it.
const maxHandOverWait = 5 * time.Second

// stopping is a shutdown in progress.
type stopping struct {
	abort context.CancelFunc
	// sealed is set once the position that is being saved must not move any more.
	sealed bool
}

type shutdownOptions struct{ save, noSave, now, force, abort bool }

// Shutdown stops the server as SIGTERM does: a primary hands over or lets its replicas catch up, and
// the data is saved. If it cannot be saved, the server keeps running and the error says why.
func (s *Server) Shutdown() error {
	var err error
	s.locked(func() {
		if s.lifetime.Err() == nil {
			s.running.Add(1)
			defer s.running.Done()
			err = s.shutDown(shutdownOptions{})
		}
	})
	if err != nil && s.lifetime.Err() == nil {
		return err
	}
	return s.Close()
}

func (s *Server) shutdownCommand(c *client) error {
	var options shutdownOptions
	flags := map[string]*bool{"save": &options.save, "nosave": &options.noSave, "now": &options.now, "force": &options.force, "abort": &options.abort}
	for _, arg := range c.ctx.Args[1:] {
		flag := flags[lower(arg)]
		if flag == nil {
			return command.ErrSyntax
		}
		*flag = true
	}
	switch {
	case (options.save && options.noSave) || (options.abort && options != shutdownOptions{abort: true}):
		return command.ErrSyntax
	case s.script.busy && !options.noSave:
		return s.script.engine.Busy()
	case options.abort && (s.stopping == nil || s.stopping.sealed):
		return command.Error("ERR No shutdown in progress.")
	case options.abort:
		s.stopping.abort()
		c.reply.OK()
	case s.loading.active || s.script.busy:
		s.cancel()
	default:
		if err := s.shutDown(options); err != nil {
			s.log.Warn("cannot shut down", "cause", err.Error())
			return command.Error("ERR Errors trying to SHUTDOWN. Check logs.")
		}
	}
	return nil
}

// shutDown frees the lock while it waits.
func (s *Server) shutDown(options shutdownOptions) error {
	if earlier := s.stopping; earlier != nil && options.now && !earlier.sealed {
		earlier.abort()
	}
	if err := s.await(s.lifetime, func() bool { return s.stopping == nil }); err != nil {
		return err
	}
	ctx, abort := context.WithCancel(s.lifetime)
	s.stopping = &stopping{abort: abort}
	defer func() {
		abort()
		if s.lifetime.Err() == nil {
			s.stopping = nil
			s.endPause(byShutdown)
		}
	}()
	s.log.Info("shutting down")
	if !options.now {
		s.letReplicasTakeOver(ctx)
	}
	if ctx.Err() != nil {
		return errors.New("it was aborted")
	}
	s.beginPause(byShutdown, pauseWrites, time.Time{})
	if err := s.saveForGood(options); err != nil && !options.force {
		return err
	}
	s.cancel()
	return nil
}

func (s *Server) letReplicasTakeOver(ctx context.Context) {
	patiently := func(limit time.Duration, condition func() bool) {
		limited, cancel := context.WithTimeout(ctx, limit)
		defer cancel()
		_ = s.await(limited, condition) // the shutdown goes on either way
	}
	if s.membership.node.CanHandOver(s.facts()) {
		if s.handOver == nil {
			s.beginHandOver(&handOver{}, 0)
		}
		patiently(min(maxHandOverWait, s.settings.ShutdownTimeout), func() bool { return s.handOver == nil })
		s.endHandOver()
		// The failover still counts on this node's answer until it is told the outcome.
		patiently(maxHandOverWait, func() bool { return s.role.kind != group.Fenced })
	}
	s.freeze(byShutdown, time.Time{})
	patiently(s.settings.ShutdownTimeout, func() bool {
		return !slices.ContainsFunc(s.source.Replicas(), func(replica *replication.Replica) bool {
			applied, _ := replica.Acknowledged()
			return replica.ID != "" && replica.State() == replication.Online && applied < s.stream.Offset()
		})
	})
}

// saveForGood makes the files hold everything, and has the state file say so.
func (s *Server) saveForGood(options shutdownOptions) error {
	m := &s.membership
	s.unlocked(m.steps.Lock)
	s.stopping.sealed = true
	m.steps.Unlock()
	if s.role.link != nil {
		s.role.link.Reconnect() // which now fails in the handshake
	}
	position := s.facts().Position
	savesDump := options.save || (!options.noSave && len(s.settings.Save) > 0)
	if s.journal.log != nil {
		if err := s.finishJournal(); err != nil {
			return fmt.Errorf("the append-only file is not whole: %w", err)
		}
	}
	if savesDump {
		if err := s.saveNow(); err != nil {
			return err
		}
	}
	if step := m.node.Stop(position); step.Persist && (savesDump || s.journal.log != nil) {
		if err := s.writeState(step.Node.State); err != nil {
			// The file may vouch all the same, so the node must not run on.
			s.log.Warn("the node may come back doubtful", "cause", err.Error())
		}
	}
	return nil
}

func (s *Server) finishJournal() error {
	j := &s.journal
	if j.status.NeedsBase && !j.rewrites.running() {
		s.beginRewrite(true)
	}
	if err := s.await(s.lifetime, func() bool { return !j.status.NeedsBase || !j.rewrites.running() }); err != nil || j.status.NeedsBase {
		return errors.Join(err, j.rewrites.err)
	}
	s.journalPosition()
	s.syncJournal()
	err := s.await(s.lifetime, func() bool { return j.writer.IsSynced() || j.status.Err != nil })
	return errors.Join(err, j.status.Err)
}
