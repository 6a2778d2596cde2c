package server

import (
	"bufio"
	"context"
	"errors"
	"time"

	"baton/internal/command"
	"baton/internal/group"
	"baton/internal/resp"
	"baton/rdb"
	"baton/replication"
)

// ackPeriod is how often a replica reports unasked. A paused primary may not ask.
const ackPeriod = 100 * time.Millisecond

// follower is the server at the receiving end of a link to a primary.
type follower struct {
	locker
	client *client
	// identity is the primary's answer on the present connection.
	identity group.Identity
	// transaction holds the bytes of a MULTI whose EXEC has not come.
	transaction []byte
	catchingUp  bool
}

func (s *Server) newReplayer() *client {
	c := s.newClient(nil)
	c.replaying, c.ctx.Replaying = true, true
	return c
}

// replay runs a command from a primary or a file, and reports whether it changed data.
func (s *Server) replay(c *client, request resp.Request) (changed bool, err error) {
	c.activeAt = s.clock.synced
	spec, err := s.table.Find(request.Args)
	if err != nil {
		return false, err
	}
	c.lastCommand = spec
	start := s.beginReply(c)
	if c.transaction.open && !spec.Flags.Has(command.Unqueued) {
		s.enqueue(c, spec, request.Args)
	} else {
		s.run(c, spec, request)
	}
	if reply := c.reply.Buffer; len(reply) > 0 && reply[0] == byte(resp.Error) {
		s.stats.unexpectedErrors++
		s.log.Warn("a replayed command failed", "command", spec.Name, "reply", string(reply[1:len(reply)-2]))
	}
	s.endReply(c, start)
	changed, s.effects.changesData = s.effects.changesData, false
	if c.reply.Buffer = c.reply.Buffer[:0]; cap(c.reply.Buffer) > maxKeptEffectBytes {
		c.reply.Buffer = nil
	}
	return changed, nil
}

func (f *follower) Introduction() replication.Introduction {
	settings := &f.s.settings
	return replication.Introduction{
		Port: f.s.announcedPort(), Host: settings.ReplicaAnnounceIP, Timeout: settings.ReplTimeout,
		Identity: group.Encode(f.s.membership.node.Introduce()), User: settings.MasterUser, Password: settings.MasterAuth,
	}
}

func (s *Server) announcedPort() int {
	if s.settings.ReplicaAnnouncePort != 0 {
		return s.settings.ReplicaAnnouncePort
	}
	return s.settings.PeerPort()
}

func (f *follower) Accept(ctx context.Context, answer []byte) (err error) {
	var identity group.Identity
	if answer != nil {
		if identity, err = group.Decode[group.Identity](answer); err != nil {
			return err
		}
	}
	f.Lock()
	defer f.Unlock()
	return f.s.takeStep(func(node group.Node, _ group.Facts) (group.Step, error) {
		if err := ctx.Err(); err != nil {
			return group.Step{}, err
		}
		f.identity = identity
		return node.Attach(identity)
	})
}

func (f *follower) Load(ctx context.Context, id string, offset int64, snapshot *bufio.Reader) error {
	s := f.s
	reader, err := rdb.NewReader(snapshot)
	if err != nil {
		return err
	}
	loaded, err := s.readSnapshot(reader, nil)
	if err != nil {
		return err
	}
	s.lock()
	defer s.unlock()
	if err = f.mayReplaceData(ctx, loaded, offset); err == nil {
		err = s.script.engine.ReplaceLibraries(loaded.functions)
	}
	if err != nil {
		s.replacedKeys = append(s.replacedKeys, loaded.keys)
		return err
	}
	s.source.DetachAll(errNewHistory)
	s.adoptKeys(loaded.keys)
	s.restartStream(replication.Position{ID: id, Offset: offset, Epoch: loaded.position.Epoch}, loaded.streamDB)
	s.membership.loaded.Drop()
	s.serveReadyKeys()
	s.replaceFiles()
	s.log.Info("loaded the primary's snapshot", "keys", loaded.count, "offset", offset)
	return nil
}

func (f *follower) mayReplaceData(ctx context.Context, loaded *loadedSnapshot, offset int64) error {
	s := f.s
	if err := s.await(ctx, func() bool { return s.pause.mode == notPaused }); err != nil {
		return err
	}
	foreign, err := s.membership.node.TakeSnapshot(s.facts(), group.Position{Epoch: loaded.position.Epoch, Offset: offset})
	if err != nil {
		return err
	}
	return errors.Join(s.saveDiscarded(foreign, loaded.position), ctx.Err())
}

func (s *Server) restartStream(position replication.Position, db int) {
	s.stream.Restart(position)
	s.effects.streamDB, s.effects.lastWriteEnd, s.effects.lastSelectEnd = db, position.Offset, position.Offset
}

func (f *follower) Begin(renamed bool) {
	s := f.s
	if renamed {
		s.source.DetachAll(errNewHistory)
	}
	f.end()
	f.client, f.transaction = s.newReplayer(), nil
	f.client.db = max(s.effects.streamDB, 0)
	s.clients.add(f.client)
	s.membership.loaded.Drop()
}

// end removes the primary from the list of clients.
func (f *follower) end() { f.s.dismiss(f.client) }

func (f *follower) Admit(ctx context.Context) error {
	s := f.s
	s.lock()
	err := s.await(ctx, func() bool { return s.pause.mode == notPaused })
	if err != nil {
		s.unlock()
	}
	return err
}

func (f *follower) Apply(request resp.Request) {
	s, c := f.s, f.client
	entry, changed := request.Raw, false
	if len(request.Args) > 0 {
		var err error
		if changed, err = s.replay(c, request); err != nil {
			s.stats.unexpectedErrors++
			s.log.Error("the primary sent a command that this server cannot run, so its data may differ", "cause", err.Error())
		}
	}
	if c.transaction.open || f.transaction != nil {
		if f.transaction = append(f.transaction, entry...); c.transaction.open {
			return
		}
		entry, f.transaction = f.transaction, nil
	}
	s.stats.replicationInputBytes += int64(len(entry))
	s.extendStream(entry, c.db, changed)
	s.serveReadyKeys()
}

func (f *follower) Acknowledgement(fsync bool) (applied, fsynced int64, period time.Duration) {
	s := f.s
	applied, fsynced, period = s.stream.Offset(), s.fsyncedOffset(), ackPeriod
	if fsync {
		s.syncJournal()
	}
	if s.holds.forFsync {
		applied = fsynced
	}
	s.journal.owesAck = s.journal.log != nil && fsynced < s.stream.Offset()
	if node := s.membership.node; node.Managed() {
		period = min(period, node.State.Record.Settings.Heartbeat())
		f.noticeCatchingUp(applied)
	}
	return applied, fsynced, period
}

// noticeCatchingUp makes the node intact once it holds what its primary held in the handshake.
func (f *follower) noticeCatchingUp(held int64) {
	s := f.s
	if f.catchingUp || !s.membership.node.Behind(f.identity) || s.linkState() != replication.Connected || held < f.identity.Position.Offset {
		return
	}
	f.catchingUp = true
	client := f.client
	s.inBackground(func() {
		err := s.takeStep(func(node group.Node, facts group.Facts) (group.Step, error) {
			if s.role.follower != f || f.client != client || !facts.InSync {
				return group.Step{Node: node}, nil
			}
			return node.CatchUp(facts, f.identity), nil
		})
		if f.catchingUp = false; err != nil {
			s.log.Warn("cannot record that this node has caught up", "cause", err.Error())
		}
	})
}
