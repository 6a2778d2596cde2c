package server

import (
	"bytes"
	"cmp"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"baton/internal/command"
	"baton/internal/resp"
	"baton/internal/slots"
	"baton/server/internal/peers"
)

// Both sides of moving a slot's keys. Package slots numbers the steps.

const (
	// maxDroppedKeys bounds one IMPORT-DROP.
	maxDroppedKeys = 512
	// drainedKeys is how many keys a node moves at once of its own accord.
	drainedKeys = 32
)

// migrateSlot is MIGRATE at the source of a migrating slot. Only writes to that slot wait meanwhile.
func (s *Server) migrateSlot(c *client, m migration, slot slots.Slot) error {
	switch {
	case !c.ctx.MayBlock:
		return command.Error("ERR MIGRATE of a migrating slot waits for replicas, so it cannot run in a transaction or a script")
	case string(c.ctx.Args[4]) != "0":
		return command.Error("ERR Target instance replied with error: ERR SELECT is not allowed in cluster mode")
	}
	found, err := s.moveKeys(c, m, slot)
	if err == nil {
		c.reply.Status(either(found, "OK", "NOKEY"))
	}
	return err
}

// drainSlot migrates all keys of a slot, a few at a time.
func (s *Server) drainSlot(c *client, slot slots.Slot) error {
	for {
		s.awaitCluster(clusterPatience, func() bool {
			return !s.cluster.router.Migrates(slot) || (!s.cluster.router.IsBusy(slot) && s.mayExtendStream())
		})
		target, hasTarget := s.targetOf(slot)
		switch {
		case s.slotted().SlotLen(slot) == 0:
			return nil
		case !hasTarget || s.cluster.router.IsBusy(slot) || !s.mayExtendStream():
			return command.Error("TRYAGAIN the move cannot go on: a primary has changed, is paused or does not answer")
		}
		m := migration{address: target.Address, credentials: target.Credentials, timeout: clusterPatience, replace: true}
		for key := range s.slotted().SlotKeys(slot) {
			if m.keys = append(m.keys, bytes.Clone(key)); len(m.keys) == drainedKeys {
				break
			}
		}
		if _, err := s.moveKeys(c, m, slot); err != nil {
			return err
		}
	}
}

// targetOf returns the primary to which a slot migrates from here.
func (s *Server) targetOf(slot slots.Slot) (target peers.Peer, found bool) {
	router := s.cluster.router
	if router.Migrates(slot) {
		if primary := router.Primary(router.Map().Shard(router.Map().Move(slot).Target)); primary != nil {
			return s.peerAt(primary.Address), true
		}
	}
	return target, false
}

// moveKeys needs a slot that is not busy, and reports whether any of the keys existed.
func (s *Server) moveKeys(c *client, m migration, slot slots.Slot) (found bool, err error) {
	var keys, restores [][]byte
	s.setClocks()
	for _, restore := range m.restores(&c.ctx) {
		restore[0] = "RESTORE-ASKING"
		keys, restores = append(keys, []byte(restore[1])), append(restores, resp.AppendCommand(nil, restore...))
	}
	if s.commitEffects(); len(restores) == 0 {
		return false, nil
	}
	hold := s.cluster.router.Hold(slot)
	defer s.release(hold)
	replies, err := s.transfer(hold, peers.Peer{Address: m.address, Credentials: m.credentials}, m.timeout, restores)
	if err != nil {
		return true, err
	}
	// While writes are paused the stream must stand still.
	s.awaitCluster(clusterPatience, func() bool { return s.mayExtendStream() || !hold.Stands() })
	if !s.mayExtendStream() || !hold.Stands() {
		return true, command.Error("TRYAGAIN this node stopped taking writes during MIGRATE, and has kept the keys")
	}
	moved, inDoubt := [][]byte{[]byte("DEL")}, false
	for i, reply := range replies {
		if reply.Kind == resp.Error {
			// After any other refusal, such as that of a failing disk, the target may have the key all the same.
			inDoubt = inDoubt || !strings.HasPrefix(reply.Text, "BUSYKEY")
			err = cmp.Or(err, targetError(reply.Err()))
		} else if c.ctx.Delete(keys[i]) {
			moved = append(moved, keys[i])
		}
	}
	if hold.SetDoubt(inDoubt); len(moved) > 1 {
		c.ctx.Replicate(moved...)
	}
	s.commitEffects()
	return true, err
}

func (s *Server) release(hold slots.Hold) {
	hold.Release()
	s.stirCluster()
}

func targetError(err error) error {
	switch {
	case err == nil:
		return nil
	case peers.IsReply(err) || errors.Is(err, resp.ErrSignInRefused):
		return command.Errorf("ERR Target instance replied with error: %v", err)
	}
	return command.Errorf("IOERR error or timeout talking to target instance: %v", err)
}

// transfer has the target's group run commands, and returns their replies once it has confirmed them. It frees the
// lock, and leaves the slot in doubt if it may have sent any.
func (s *Server) transfer(hold slots.Hold, target peers.Peer, timeout time.Duration, commands [][]byte) (replies []resp.Value, err error) {
	begin := []string{"CLUSTER", "IMPORT-BEGIN", strconv.Itoa(int(hold.Slot)), s.cluster.router.Shard().ID}
	var conn *peers.Conn
	s.unlocked(func() {
		if conn, err = s.cluster.pool.Take(target, timeout); err == nil {
			if _, err = conn.Do(begin...); err != nil {
				conn.Release(err)
			}
		}
	})
	if err != nil {
		return nil, targetError(err)
	}
	if err = s.awaitConfirmation(timeout); err == nil && !hold.Stands() {
		err = slots.ErrNotLeading
	}
	if err != nil {
		conn.Release(err)
		return nil, err
	}
	hold.SetDoubt(true)
	s.unlocked(func() {
		replies, err = conn.Pipeline(append(commands, resp.AppendCommand(nil, "CLUSTER", "IMPORT-END")))
		conn.Release(err)
	})
	if err == nil {
		replies, err = replies[:len(commands)], replies[len(commands)].Err()
	}
	return replies, targetError(err)
}

// settleDoubts has each target drop its copies of the keys that this node holds. What fails is tried again.
func (s *Server) settleDoubts() {
	router := s.cluster.router
	for _, slot := range router.Doubts() {
		peer, found := s.targetOf(slot)
		if !found || s.lifetime.Err() != nil {
			continue
		}
		hold := router.Hold(slot)
		s.inBackground(func() {
			defer s.release(hold)
			if !hold.Stands() {
				return
			}
			replies, err := s.transfer(hold, peer, time.Second, s.dropsOf(slot))
			for _, reply := range replies {
				err = cmp.Or(err, reply.Err())
			}
			if hold.SetDoubt(err != nil); err != nil {
				s.log.Debug("a migrating slot takes no writes until its target has dropped its copies", "slot", slot, "cause", err.Error())
			}
		})
	}
}

func (s *Server) dropsOf(slot slots.Slot) (commands [][]byte) {
	for keys := range slices.Chunk(slices.Collect(s.slotted().SlotKeys(slot)), maxDroppedKeys) {
		commands = append(commands, resp.AppendCommand(nil, append([][]byte{[]byte("CLUSTER"), []byte("IMPORT-DROP")}, keys...)...))
	}
	return commands
}

func (s *Server) importBegin(c *client) error {
	slot, err := parseSlot(c.ctx.Args[2])
	if err != nil {
		return err
	}
	cl := s.cluster
	if !cl.router.Imports(slot) || cl.router.Map().Move(slot).Source != string(c.ctx.Args[3]) {
		return command.Errorf("ERR this node is not a primary that imports slot %d from that shard", slot)
	}
	for earlier, its := range cl.importers {
		if its == slot && earlier != c {
			s.endImport(earlier)
		}
	}
	cl.importers[c] = slot
	c.reply.OK()
	return nil
}

// endImport makes sure that nothing more of a transfer runs, however late it comes.
func (s *Server) endImport(c *client) {
	delete(s.cluster.importers, c)
	s.kill(c)
}

const errNoImport command.Error = "ERR this connection has begun no import"

func (s *Server) importDrop(c *client) error {
	slot, began := s.cluster.importers[c]
	if !began {
		return errNoImport
	}
	dropped := [][]byte{[]byte("DEL")}
	for _, key := range c.ctx.Args[2:] {
		if slots.Of(key) == slot && c.ctx.Delete(key) {
			dropped = append(dropped, key)
		}
	}
	if len(dropped) > 1 {
		c.ctx.Replicate(dropped...)
	}
	c.reply.OK()
	return nil
}

func (s *Server) importEnd(c *client) error {
	if _, began := s.cluster.importers[c]; !began {
		return errNoImport
	}
	delete(s.cluster.importers, c)
	err := s.awaitConfirmation(clusterPatience)
	if err == nil {
		c.reply.OK()
	}
	return err
}
