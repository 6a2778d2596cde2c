package server

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"baton/internal/command"
	"baton/internal/slots"
	"baton/server/internal/peers"
)

// The commands that change who has a slot.

func parseSlot(arg []byte) (slots.Slot, error) {
	slot, err := command.IntBetween(arg, 0, slots.Count-1)
	if err != nil {
		return 0, slots.ErrSlot
	}
	return slots.Slot(slot), nil
}

// clusterAssign is ADDSLOTS and DELSLOTS, with or without RANGE.
func (s *Server) clusterAssign(c *client) error {
	name, args, width := c.ctx.Spec.Name, c.ctx.Args[2:], 1
	if strings.HasSuffix(name, "range") {
		width = 2
	}
	if len(args)%width != 0 {
		return command.ErrArity(name)
	}
	var ranges slots.Ranges
	for bounds := range slices.Chunk(args, width) {
		first, firstErr := parseSlot(bounds[0])
		last, lastErr := parseSlot(bounds[width-1])
		if err := cmp.Or(firstErr, lastErr); err != nil {
			return err
		}
		ranges = append(ranges, slots.Range{first, last})
	}
	if err := ranges.Check(); err != nil {
		return err
	}
	if strings.HasPrefix(name, "cluster|add") {
		return s.ask(slots.Request{Kind: slots.Add, Slots: ranges})
	}
	return s.dropSlots(ranges)
}

func (s *Server) dropSlots(dropped slots.Ranges) error {
	if !s.cluster.router.Leads() {
		return command.Error("ERR only a shard's primary can give its slots up")
	}
	return s.retry(func() error { return s.yield(slots.Request{Kind: slots.Drop, Slots: dropped}, dropped, nil) })
}

func (s *Server) clusterFlushSlots(*client) error {
	owned := s.cluster.router.Shard().Slots
	switch {
	case s.slotted().Len() > 0:
		return command.Error("ERR DB must be empty to perform CLUSTER FLUSHSLOTS.")
	case len(owned) == 0 || !s.cluster.router.Leads():
		return nil
	}
	return s.dropSlots(owned)
}

func (s *Server) clusterSetSlot(c *client) error {
	if !s.cluster.router.Leads() {
		return command.Error("ERR Please use SETSLOT only with masters.")
	}
	args := c.ctx.Args
	slot, err := parseSlot(args[2])
	if err != nil {
		return err
	}
	switch action, other := lower(args[3]), string(args[len(args)-1]); {
	case action == "migrating" && len(args) == 5:
		return s.ask(slots.Request{Kind: slots.Migrate, Slot: slot, Other: other})
	case action == "importing" && len(args) == 5:
		return s.ask(slots.Request{Kind: slots.Import, Slot: slot, Other: other})
	case action == "node" && len(args) == 5:
		return s.giveSlot(slot, other)
	case action == "stable" && len(args) == 4:
		return s.stabilize(c, slot)
	case action == "finish" && len(args) == 4:
		return s.finishMove(c, slot)
	}
	return command.Error("ERR Invalid CLUSTER SETSLOT action or number of arguments. Try CLUSTER HELP")
}

func setSlot(slot slots.Slot, words ...string) []string {
	return append([]string{"CLUSTER", "SETSLOT", strconv.Itoa(int(slot))}, words...)
}

func (s *Server) giveSlot(slot slots.Slot, heir string) error {
	request := slots.Request{Kind: slots.Give, Slot: slot, Other: heir}
	return s.cede(request, setSlot(slot, "NODE", heir), func() error {
		if s.slotted().SlotLen(slot) > 0 {
			return command.Errorf("ERR Can't assign hashslot %d to a different node while I still hold keys for this hash slot.", slot)
		}
		return nil
	})
}

var errHalfMoved = errors.New("keys have reached the target")

// stabilize calls a move off or, where that would strand keys at the target, finishes it.
func (s *Server) stabilize(c *client, slot slots.Slot) error {
	err := s.cede(slots.Request{Kind: slots.Stabilize, Slot: slot}, setSlot(slot, "STABLE"), func() error {
		if s.cluster.router.Imports(slot) && s.slotted().SlotLen(slot) > 0 {
			return errHalfMoved
		}
		return nil
	})
	if errors.Is(err, errHalfMoved) {
		return s.finishMove(c, slot)
	}
	return err
}

// finishMove has the source migrate the slot's remaining keys and hand it over.
func (s *Server) finishMove(c *client, slot slots.Slot) error {
	if err := s.fetch(); err != nil {
		return err
	}
	latest := s.cluster.router.Map()
	move := latest.Move(slot)
	switch {
	case move == nil:
		return command.Errorf("ERR slot %d is not moving", slot)
	case !s.isPrimaryOf(latest.Shard(move.Source)):
		return cmp.Or(s.passOn(latest.Shard(move.Source), setSlot(slot, "FINISH")), s.fetch())
	}
	heir := latest.Shard(move.Target).Primary
	if err := s.ask(slots.Request{Kind: slots.Migrate, Slot: slot, Other: heir}); err != nil {
		return err
	}
	if err := s.drainSlot(c, slot); err != nil {
		return err
	}
	return s.giveSlot(slot, heir)
}

// claimedSlot recognises how redis-cli --cluster fix makes a node a slot's owner: with a transaction of DELSLOTS and
// ADDSLOTS, then perhaps SETSLOT STABLE, and BUMPEPOCH.
func claimedSlot(queued []queuedCommand) (slot slots.Slot, isClaim bool) {
	if len(queued) < 2 || queued[0].spec.Name != "cluster|delslots" {
		return 0, false
	}
	slot, err := parseSlot(queued[0].args[2])
	var said []string
	for _, each := range queued {
		said = append(said, lower(bytes.Join(each.args, []byte(" "))))
	}
	claim := strings.Split(fmt.Sprintf("cluster delslots %d,cluster addslots %[1]d,cluster setslot %[1]d stable,cluster bumpepoch", slot), ",")
	return slot, err == nil && (slices.Equal(said, claim) || slices.Equal(said, slices.Delete(claim, 2, 3)))
}

// execClaim answers such a transaction. The slot comes with all its keys, by a move like any other.
func (s *Server) execClaim(c *client, slot slots.Slot, commands int) error {
	if err := cmp.Or(s.awaitPlace(c), s.fetch()); err != nil {
		return err
	}
	if err := s.claim(c, slot); err != nil {
		return err
	}
	c.reply.Array(commands)
	for range commands - 1 {
		c.reply.OK()
	}
	return s.clusterBumpEpoch(c)
}

func (s *Server) claim(c *client, slot slots.Slot) error {
	switch owner := s.cluster.router.Map().Owner(slot); {
	case owner == nil:
		return s.ask(slots.Request{Kind: slots.Add, Slots: slots.Only(slot)})
	case s.isPrimaryOf(owner):
		return s.stabilize(c, slot)
	default:
		if err := s.ask(slots.Request{Kind: slots.Import, Slot: slot, Other: owner.Primary}); err != nil {
			return err
		}
		return s.finishMove(c, slot)
	}
}

// cede carries out a request by which a shard may lose a claim: here, or by passing a command to that shard.
func (s *Server) cede(request slots.Request, words []string, check func() error) error {
	return s.retry(func() error {
		if err := s.ask(request); !errors.Is(err, slots.ErrUnclosed) {
			return err
		}
		switch yielder := s.cluster.router.Map().Yielder(request); {
		case yielder == nil:
			return slots.ErrOutdated
		case s.isPrimaryOf(yielder):
			return s.yield(request, slots.Only(request.Slot), check)
		default:
			// Asking again brings the new map, and the source's own turn after a target's.
			return cmp.Or[error](s.passOn(yielder, words), slots.ErrOutdated)
		}
	})
}

func (s *Server) isPrimaryOf(shard *slots.Shard) bool {
	primary := s.cluster.router.Primary(shard)
	return primary != nil && primary.ID == s.cluster.router.Self().ID
}

func (s *Server) passOn(shard *slots.Shard, words []string) (err error) {
	primary := s.cluster.router.Primary(shard)
	if primary == nil {
		return slots.ErrDown
	}
	peer := s.peerAt(primary.Address)
	if s.unlocked(func() { _, err = s.cluster.pool.Do(peer, 2*clusterPatience, words...) }); err != nil && !peers.IsReply(err) {
		return fmt.Errorf("%w: node %s, which gives the slot up, does not answer: %w", errDoubt, primary.Address, err)
	}
	return err
}

// yield closes slots and has the sentinels take them away. If check is given, it must pass, and that be confirmed.
func (s *Server) yield(request slots.Request, closed slots.Ranges, check func() error) (err error) {
	cl := s.cluster
	if !s.awaitCluster(clusterPatience, func() bool { return !cl.yielding }) {
		return command.Error("TRYAGAIN an earlier change still waits for the sentinels")
	}
	router := cl.router
	if !router.Leads() {
		return slots.ErrNotLeading
	}
	request, cl.yielding = router.Close(closed, request), true
	if check != nil {
		if err = check(); err == nil {
			err = s.awaitConfirmation(clusterPatience)
		}
	}
	if err == nil {
		err = s.send(request)
	}
	settle := func() {
		router.Open()
		cl.yielding = false
		s.stirCluster()
	}
	if !errors.Is(err, errDoubt) {
		settle()
		return err
	}
	s.inBackground(func() {
		s.insist(request)
		settle()
	})
	return err
}

// insist repeats a request whose outcome is unknown, until it is known or can no longer be committed.
func (s *Server) insist(request slots.Request) {
	settled := func() bool { return !s.cluster.router.Pending(request) || s.lifetime.Err() != nil }
	for !s.awaitCluster(upkeepPeriod, settled) {
		err := s.send(request)
		if _, isRefusal := errors.AsType[slots.Refusal](err); isRefusal || err == nil {
			return
		}
	}
}
