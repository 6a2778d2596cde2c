package server

import (
	"baton/internal/command"
	"baton/internal/group"
	"baton/replication"
)

// Clients send a command again after most of these, so each is given only when nothing was applied.
const (
	errLoading     command.Error = "LOADING Redis is loading the dataset in memory"
	errReadOnly    command.Error = "READONLY You can't write against a read only replica."
	errStale       command.Error = "MASTERDOWN Link with MASTER is down and replica-serve-stale-data is set to 'no'."
	errNoReplicas  command.Error = "NOREPLICAS Not enough good replicas to write."
	errOutOfMemory command.Error = "OOM command not allowed when used memory > 'maxmemory'."
	errNotInMulti  command.Error = "ERR Command not allowed inside a transaction"
)

// touchesData covers the commands that read or write keys.
const touchesData = command.Write | command.ReadOnly

// flagsOf returns what a request may do, which for EXEC or a script depends on what is inside.
func (s *Server) flagsOf(c *client, spec *command.Spec, args [][]byte) command.Flags {
	if spec.Categories&command.InScripting != 0 {
		return s.flagsOfScript(spec, args)
	}
	if c.transaction.open && spec.Name == "exec" {
		return spec.Flags&^c.transaction.lacked | c.transaction.flags&(touchesData|command.DenyOOM|command.MayReplicate)
	}
	return spec.Flags
}

// admit returns the reason why a client's command may not run now, if there is one.
func (s *Server) admit(c *client, spec *command.Spec, args [][]byte) error {
	if c.replaying {
		return nil
	}
	flags := s.flagsOf(c, spec, args)
	if c.transaction.open && flags.Has(command.NoMulti) {
		return errNotInMulti
	}
	if s.cluster != nil && !s.loading.active {
		if err := s.route(c, spec, args, flags); err != nil {
			return err
		}
	}
	if s.settings.MaxMemoryBytes > 0 && !s.makeRoom() {
		// Queueing any command takes memory.
		if flags.Has(command.DenyOOM) || (c.transaction.open && !flags.Has(command.Unqueued)) {
			return errOutOfMemory
		}
	}
	if flags.Has(command.Write) {
		if err := s.refusalOfWrites(c); err != nil {
			return err
		}
	}
	if !c.reply.RESP3 && c.subscriptions.any() && !flags.Has(command.WhileSubscribed) {
		return command.Errorf("ERR Can't execute '%s': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are allowed in this context", spec.Name)
	}
	if (c.replica != nil || c.isMonitor) && flags.Has(touchesData|command.MayReplicate) {
		return command.Error("ERR Replica can't interact with the keyspace")
	}
	if s.role.kind == group.Primary && !s.loading.active && !s.holds.forQuorum {
		return nil
	}
	if s.holds.forQuorum && maySeeData(spec) {
		flags |= command.ReadOnly // refused only from inside, a script would have its error held
	}
	return s.refusalByState(c, flags)
}

func (s *Server) refusalOfWrites(c *client) error {
	switch {
	case s.loading.active:
		return errLoading
	case s.role.kind != group.Primary && (s.settings.ReplicaReadOnly || s.membership.node.Managed() || s.role.kind == group.Fenced):
		return errReadOnly
	case s.role.kind != group.Primary:
		return nil
	case s.membership.node.Leads && s.isIsolated():
		return c.turnAway()
	case s.settings.MinReplicasToWrite > 0 && s.settings.MinReplicasMaxLag > 0 && s.goodReplicas() < s.settings.MinReplicasToWrite:
		return errNoReplicas
	}
	return s.diskRefusal()
}

func (s *Server) refusalByState(c *client, flags command.Flags) error {
	node := s.membership.node
	switch {
	case s.loading.active && !flags.Has(command.Loading):
		return errLoading
	case s.isStale() && !flags.Has(command.Stale):
		return errStale
	case !flags.Has(touchesData):
		return nil
	case node.Withholds:
		return group.ErrWithheld
	case !node.Managed() || !node.State.Record.Settings.HoldReplies:
		return nil
	case !node.Leads && !c.readOnly:
		return command.Error("READONLY under durability quorum a replica serves reads only after the READONLY command")
	case node.Leads && !node.State.Record.Protected():
		return command.Error("NOREPLICAS durability quorum needs more members than this group has")
	case s.isIsolated():
		return c.turnAway()
	}
	return nil
}

// isStale reports whether this is a replica that must not serve data while its link is down.
func (s *Server) isStale() bool {
	return !s.settings.ReplicaServeStaleData && s.role.kind != group.Primary && s.linkState() != replication.Connected
}

func (s *Server) goodReplicas() int {
	good := 0
	for _, replica := range s.source.Replicas() {
		// Redis counts lag in whole seconds.
		lagSeconds := int64(s.clock.synced.Sub(replica.HeardAt()).Seconds())
		if replica.State() == replication.Online && lagSeconds <= int64(s.settings.MinReplicasMaxLag.Seconds()) {
			good++
		}
	}
	return good
}
