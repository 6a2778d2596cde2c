package server

import (
	"fmt"
	"strings"

	"baton/internal/command"
	"baton/internal/slots"
)

func (s *Server) clusterCommands() []command.Spec {
	const (
		reads    = command.Stale
		changes  = command.Admin | command.Stale | command.NoAsyncLoading | command.NoScript
		internal = command.Admin | command.NoScript | command.NoMulti | command.SkipMonitor
	)
	on := func(handle func(*client) error) command.Handler {
		return s.handler(func(c *client) error {
			if s.cluster == nil {
				return errNoCluster
			}
			return handle(c)
		})
	}
	// A change waits for the node to have registered, and answers OK unless it fails.
	change := func(handle func(*client) error) command.Handler {
		return on(func(c *client) error {
			if !c.ctx.MayBlock {
				return errNotInMulti
			}
			err := s.awaitPlace(c)
			if err == nil {
				err = handle(c)
			}
			if err == nil {
				c.reply.OK()
			}
			return err
		})
	}
	subcommands := []command.Spec{
		{Name: "info", Arity: 2, Flags: reads, Handler: on(s.clusterInfo), Summary: "Returns the state of the cluster."},
		{Name: "myid", Arity: 2, Flags: reads, Handler: on(s.clusterMyID), Summary: "Returns this node's id."},
		{Name: "myshardid", Arity: 2, Flags: reads, Handler: on(s.clusterMyShardID), Summary: "Returns the id of this node's shard."},
		{Name: "nodes", Arity: 2, Flags: reads, Handler: on(s.clusterNodes), Summary: "Lists the nodes, with their slots."},
		{Name: "slots", Arity: 2, Flags: reads | command.Loading, Handler: on(s.clusterSlots), Summary: "Lists the ranges of slots, with their nodes."},
		{Name: "shards", Arity: 2, Flags: reads | command.Loading, Handler: on(s.clusterShards), Summary: "Lists the shards."},
		{Name: "replicas", Arity: 3, Flags: reads | command.Admin, Handler: on(s.clusterReplicas), Summary: "Lists a primary's replicas."},
		{Name: "slaves", Arity: 3, Flags: reads | command.Admin, Handler: on(s.clusterReplicas), Summary: "The old name of CLUSTER REPLICAS."},
		{Name: "keyslot", Arity: 3, Flags: reads, Handler: on(clusterKeySlot), Summary: "Returns a key's slot."},
		{Name: "countkeysinslot", Arity: 3, Flags: reads, Handler: on(s.clusterCountKeys), Summary: "Counts this node's keys in a slot."},
		{Name: "getkeysinslot", Arity: 4, Flags: reads, Handler: on(s.clusterGetKeys), Summary: "Lists this node's keys in a slot."},
		{Name: "links", Arity: 2, Flags: reads, Handler: on(clusterLinks), Summary: "Returns an empty list: there is no cluster bus."},
		{Name: "bumpepoch", Arity: 2, Flags: changes, Handler: on(s.clusterBumpEpoch), Summary: "Changes nothing: the sentinels' log orders all changes."},
		{Name: "saveconfig", Arity: 2, Flags: changes | command.NoMulti, Handler: on(s.clusterSaveConfig), Summary: "Writes this node's copy of the slot map to disk."},

		{Name: "meet", Arity: -4, Flags: changes, Handler: change(s.clusterMeet), Summary: "Makes this node and another part of the cluster."},
		{Name: "forget", Arity: 3, Flags: changes, Handler: change(s.clusterForget), Summary: "Takes a node out of the cluster."},
		{Name: "addslots", Arity: -3, Flags: changes, Handler: change(s.clusterAssign), Summary: "Gives free slots to this node's shard."},
		{Name: "addslotsrange", Arity: -4, Flags: changes, Handler: change(s.clusterAssign), Summary: "Gives ranges of free slots to this node's shard."},
		{Name: "delslots", Arity: -3, Flags: changes, Handler: change(s.clusterAssign), Summary: "Frees slots."},
		{Name: "delslotsrange", Arity: -4, Flags: changes, Handler: change(s.clusterAssign), Summary: "Frees ranges of slots."},
		{Name: "flushslots", Arity: 2, Flags: changes, Handler: change(s.clusterFlushSlots), Summary: "Frees all slots of an empty shard."},
		{Name: "setslot", Arity: -4, Flags: changes, Handler: change(s.clusterSetSlot), Summary: "Begins, finishes or calls off the move of a slot."},
		{Name: "replicate", Arity: 3, Flags: changes, Handler: change(s.clusterReplicate), Summary: "Makes this node a replica in another shard."},
		{Name: "failover", Arity: -2, Flags: changes, Handler: change(s.clusterFailover), Summary: "Makes this replica its shard's primary."},
		{Name: "reset", Arity: -2, Flags: changes | command.NoMulti, Handler: on(s.clusterReset), Summary: "Takes this node out of the cluster, and starts it anew."},

		{Name: "import-begin", Arity: 4, Flags: internal, Handler: on(s.importBegin), Summary: "Carries MIGRATE: opens a slot's transfer."},
		{Name: "import-drop", Arity: -3, Flags: internal | command.Write, Handler: on(s.importDrop), Summary: "Carries MIGRATE: deletes copies that an earlier one left."},
		{Name: "import-end", Arity: 2, Flags: internal, Handler: on(s.importEnd), Summary: "Carries MIGRATE: waits until the transfer is confirmed."},
		{Name: "relay", Arity: 5, Flags: internal | command.Loading | command.Stale, Handler: on(s.clusterRelay), Summary: "Carries a message that another node published."},
	}
	cluster := command.Spec{Name: "cluster", Arity: -2, Summary: "Describes and changes a sharded cluster.", Subcommands: subcommands}
	return []command.Spec{cluster, {
		Name: "asking", Arity: 1, Flags: command.Fast, Categories: command.InConnection,
		Handler: s.handler(s.asking), Summary: "Lets the next command into a slot that this shard is importing.",
	}}
}

func (s *Server) clusterInfo(c *client) error {
	c.reply.Verbatim("txt", s.cluster.router.Info())
	return nil
}

func (s *Server) clusterMyID(c *client) error {
	c.reply.BulkString(s.cluster.router.Self().ID)
	return nil
}

func (s *Server) clusterMyShardID(c *client) error {
	if err := s.awaitPlace(c); err != nil {
		return err
	}
	c.reply.BulkString(s.cluster.router.Shard().ID)
	return nil
}

func (s *Server) clusterNodes(c *client) error {
	var text strings.Builder
	for node, shard := range s.cluster.router.Nodes() {
		text.WriteString(s.cluster.router.Line(node, shard) + "\n")
	}
	c.reply.Verbatim("txt", text.String())
	return nil
}

func (s *Server) clusterSlots(c *client) error {
	s.cluster.router.WriteSlots(&c.reply)
	return nil
}

func (s *Server) clusterShards(c *client) error {
	s.cluster.router.WriteShards(&c.reply, either(s.settings.TLS.Replication, "tls-port", "port"), s.stream.Offset())
	return nil
}

func (s *Server) clusterReplicas(c *client) error {
	router, id := s.cluster.router, string(c.ctx.Args[2])
	err, lines := slots.ErrUnknownNode(id), []string{}
	for node, shard := range router.Nodes() {
		switch {
		case shard.Node(id) == nil:
		case router.Primary(shard) != shard.Node(id):
			return command.Error("ERR The specified node is not a master")
		case node.ID == id:
			err = nil
		default:
			lines = append(lines, router.Line(node, shard))
		}
	}
	if err == nil {
		c.reply.BulkStrings(lines...)
	}
	return err
}

func clusterKeySlot(c *client) error {
	c.reply.Count(int(slots.Of(c.ctx.Args[2])))
	return nil
}

func (s *Server) clusterCountKeys(c *client) error {
	slot, err := command.Int(c.ctx.Args[2])
	if err != nil {
		return err
	}
	if slot < 0 || slot >= slots.Count {
		return command.Error("ERR Invalid slot")
	}
	c.reply.Count(s.slotted().SlotLen(slots.Slot(slot)))
	return nil
}

func (s *Server) clusterGetKeys(c *client) error {
	slot, err := command.Int(c.ctx.Args[2])
	if err != nil {
		return err
	}
	wanted, err := command.Int(c.ctx.Args[3])
	if err != nil {
		return err
	}
	if slot < 0 || slot >= slots.Count || wanted < 0 {
		return command.Error("ERR Invalid slot or number of keys")
	}
	wanted = min(wanted, int64(s.slotted().SlotLen(slots.Slot(slot))))
	c.reply.Array(int(wanted))
	for key := range s.slotted().SlotKeys(slots.Slot(slot)) {
		if wanted--; wanted < 0 {
			break
		}
		c.reply.Bulk(key)
	}
	return nil
}

func clusterLinks(c *client) error {
	c.reply.Array(0)
	return nil
}

func (s *Server) clusterBumpEpoch(c *client) error {
	c.reply.Status(fmt.Sprint("STILL ", s.cluster.router.Map().Version))
	return nil
}

func (s *Server) clusterSaveConfig(c *client) error {
	err := s.saveCluster()
	if err == nil {
		c.reply.OK()
	}
	return err
}
