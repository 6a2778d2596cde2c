package server

import (
	"bytes"
	"errors"
	"slices"
	"time"

	"baton/internal/command"
	"baton/internal/scripting"
	"baton/internal/slots"
)

// slotPatience is how long a client waits for a slot that is changing hands, before it is told to try again.
const slotPatience = time.Second

// errSlotBusy is how admit asks for the client to be parked. It is never a reply.
var errSlotBusy = errors.New("the slot is busy")

// clientSlots is what routing remembers of a client.
type clientSlots struct {
	// asking is set by ASKING for the next command or transaction, and asked while that runs.
	asking, asked bool
	// waitsUntil is zero unless the client's last command found its slot busy.
	waitsUntil time.Duration
}

// keyedCommand gathers the keys of a command or a transaction.
type keyedCommand struct {
	slots.Access
	first   []byte
	hasKeys bool
	crosses bool
}

// eachKey yields a command's keys, or its shard channels.
func (s *Server) eachKey(spec *command.Spec, args [][]byte, yield func(key []byte, isChannel bool)) {
	s.cluster.keys, _ = spec.AppendKeys(s.cluster.keys[:0], args)
	for _, key := range s.cluster.keys {
		yield(args[key.Index], key.Use&command.NotKey != 0)
	}
}

func (k *keyedCommand) add(key []byte, isChannel bool) {
	slot := slots.Of(key)
	if !k.hasKeys {
		k.Slot, k.first, k.hasKeys, k.Channel = slot, key, true, isChannel
		return
	}
	k.crosses, k.Channel = k.crosses || slot != k.Slot, k.Channel && isChannel
	k.Several = k.Several || !bytes.Equal(key, k.first)
}

// eachKeyOfRequest is eachKey, except that EXEC has the keys of its transaction.
func (s *Server) eachKeyOfRequest(c *client, spec *command.Spec, args [][]byte, yield func([]byte, bool)) {
	if !c.transaction.open || spec.Name != "exec" {
		s.eachKey(spec, args, yield)
		return
	}
	for _, each := range c.transaction.queued {
		s.eachKey(each.spec, each.args, yield)
	}
}

// route returns the reason why this node may not run a client's command now, if there is one.
func (s *Server) route(c *client, spec *command.Spec, args [][]byte, flags command.Flags) error {
	if at := spec.SoleKey(); at > 0 && at < len(args) && c.slots == (clientSlots{}) && s.cluster.router.Serves(slots.Of(args[at])) {
		return nil
	}
	var keyed keyedCommand
	s.eachKeyOfRequest(c, spec, args, keyed.add)
	var verdict slots.Verdict
	switch router := s.cluster.router; {
	case keyed.crosses:
		verdict.Refusal = slots.ErrCrossSlot
	case keyed.hasKeys && !router.Serves(keyed.Slot):
		access := &keyed.Access
		s.eachKeyOfRequest(c, spec, args, func(key []byte, isChannel bool) { s.notePresence(access, key, isChannel) })
		// A script that declares no flags may write on a primary, and is let in as a read on a replica.
		access.Writes = flags.Has(command.Write) || (flags.Has(command.MayReplicate) && router.Leads())
		access.Migrates, access.Asking = spec.Name == "migrate", c.slots.asking || spec.Name == "restore-asking"
		access.ReadOnly = c.readOnly
		verdict = s.decide(*access)
	}
	if !verdict.Passing {
		c.slots.waitsUntil = 0
	} else if c.slots.waitsUntil == 0 {
		c.slots.waitsUntil = s.clock.uptime + slotPatience
	}
	if s.clock.uptime < c.slots.waitsUntil {
		s.cluster.hasParked = true
		return errSlotBusy
	}
	if c.slots.asked = c.slots.asking; c.slots.asking {
		ends := spec.Name == "exec" || spec.Name == "discard" || spec.Name == "reset"
		c.slots.asking = (c.transaction.open || spec.Name == "multi") && !ends
	}
	if verdict.Refusal != "" {
		return verdict.Refusal
	}
	return nil
}

func (s *Server) notePresence(access *slots.Access, key []byte, isChannel bool) {
	if !isChannel {
		stored := s.slotted().Stores(key)
		access.HasSome, access.LacksSome = access.HasSome || stored, access.LacksSome || !stored
	}
}

func (s *Server) decide(access slots.Access) slots.Verdict {
	store := slots.Store{Keys: s.slotted().SlotLen(access.Slot), Offset: s.stream.Offset()}
	if s.cluster.router.Migrates(access.Slot) {
		store.Confirmed = s.confirmedOffset()
	}
	verdict := s.cluster.router.Route(access, store)
	if verdict.Awaits != 0 {
		s.askToConfirm(verdict.Awaits)
	}
	return verdict
}

func (s *Server) asking(c *client) error {
	if s.cluster == nil {
		return errNoCluster
	}
	c.slots.asking = true
	c.reply.OK()
	return nil
}

// scriptSlot is what the running script has declared and touched.
type scriptSlot struct {
	keyedCommand
	declared [][]byte
}

func (s *Server) beginScriptInCluster(caller *command.Context, flags scripting.Flags) error {
	if flags.Has(scripting.NoCluster) {
		return command.Error("ERR Can not run script on cluster, 'no-cluster' flag is set.")
	}
	script := &s.cluster.script
	*script = scriptSlot{declared: script.declared[:0]}
	s.eachKey(caller.Spec, caller.Args, func(key []byte, _ bool) { script.declared = append(script.declared, key) })
	if len(script.declared) > 0 {
		script.add(script.declared[0], false)
	}
	return nil
}

// routeInScript checks one call. Unlike other refusals it also stops a script that has written.
func (s *Server) routeInScript(spec *command.Spec, args [][]byte) error {
	var keyed keyedCommand
	if s.eachKey(spec, args, keyed.add); !keyed.hasKeys {
		return nil
	}
	script, verdict := &s.cluster.script, slots.Verdict{}
	if !s.cluster.router.Serves(keyed.Slot) {
		caller, access := s.clients.current, &keyed.Access
		s.eachKey(spec, args, func(key []byte, isChannel bool) {
			// The declared keys were let in with the script, which may delete them and make them anew.
			if !slices.ContainsFunc(script.declared, func(declared []byte) bool { return bytes.Equal(declared, key) }) {
				s.notePresence(access, key, isChannel)
			}
		})
		access.Writes, access.Asking, access.ReadOnly = spec.Flags.Has(command.Write), caller.slots.asked, caller.readOnly
		verdict = s.decide(*access)
	}
	switch {
	case verdict.Refusal == slots.ErrDown:
		return command.Error("ERR Script attempted to access a key while the cluster is down")
	case verdict.Refusal == slots.ErrDownReadOnly:
		return command.Error("ERR Script attempted to execute a write command while the cluster is down and readonly")
	case verdict.Refusal != "" || keyed.crosses:
		return command.Error("ERR Script attempted to access a non local key in a cluster node")
	case !script.hasKeys:
		script.Slot, script.hasKeys = keyed.Slot, true
	case keyed.Slot != script.Slot && !s.script.flags.Has(scripting.Legacy|scripting.AllowCrossSlotKeys):
		return command.Error("ERR Script attempted to access keys that do not hash to the same slot")
	}
	return nil
}

// blockedAccess describes a blocked command as one that came in now.
func (s *Server) blockedAccess(c *client) slots.Access {
	wait := &c.parked.keys
	var keyed keyedCommand
	s.eachKey(wait.spec, wait.args, keyed.add)
	access := keyed.Access
	// Having been let in, it need not ask again, nor find all its keys at a target.
	access.Writes, access.ReadOnly, access.Asking, access.Several = wait.spec.Flags.Has(command.Write), c.readOnly, true, false
	return access
}

// mayServeBlocked keeps a command blocked whose keys have left a migrating slot, until that is handed over.
func (s *Server) mayServeBlocked(c *client) bool {
	access, wait := s.blockedAccess(c), &c.parked.keys
	if !s.cluster.router.Migrates(access.Slot) {
		return true
	}
	s.eachKey(wait.spec, wait.args, func(key []byte, isChannel bool) { s.notePresence(&access, key, isChannel) })
	return !access.LacksSome
}

// reroute ends whatever the node may no longer do, after the router has changed.
func (s *Server) reroute() {
	cl := s.cluster
	for c, slot := range cl.importers {
		if !cl.router.Imports(slot) {
			s.endImport(c)
		}
	}
	for channel, subscribers := range s.channels[shardChannel] {
		if owner := cl.router.Owner(slots.Of([]byte(channel))); owner == nil || owner != cl.router.Shard() {
			for c := range subscribers {
				s.dropSubscription(c, shardChannel, channel)
				out := s.pushTo(c)
				out.Push(3)
				out.BulkString("sunsubscribe")
				out.BulkString(channel)
				out.Count(c.subscriptions.countFor(shardChannel))
			}
		}
	}
	if s.blocked.queues.count > 0 {
		s.redirectBlocked()
	}
	s.settleDoubts()
	s.stirCluster()
}

func (s *Server) redirectBlocked() {
	for _, c := range s.clients.byID {
		if c.parked.reason != forKeys {
			continue
		}
		if verdict := s.decide(s.blockedAccess(c)); verdict.Refusal != "" && !verdict.Passing {
			s.unblock(c, verdict.Refusal)
		}
	}
}
