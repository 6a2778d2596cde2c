package slots

const errNotPrimary Refusal = "ERR Target node is not a master"

func (c change) assign(shard *Shard, changed Ranges, present bool) {
	shard.Slots, shard.ChangedIn = shard.Slots.with(changed, present), c.next.Version
}

// owners returns each slot's shard, or nil.
func owners(shards []Shard) (table *[Count]*Shard) {
	table = new([Count]*Shard)
	for i := range shards {
		for slot := range shards[i].Slots.All() {
			table[slot] = &shards[i]
		}
	}
	return table
}

func (c change) add() error {
	if err := c.Slots.Check(); err != nil {
		return err
	}
	owner := owners(c.next.Shards)
	for slot := range c.Slots.All() {
		if owner[slot] != nil {
			return refuse("Slot %d is already busy", slot)
		}
	}
	c.own.Met = true
	c.assign(c.own, c.Slots, true)
	return nil
}

func (c change) drop() error {
	if err := c.Slots.Check(); err != nil {
		return err
	}
	owner, loses := owners(c.next.Shards), false
	for slot := range c.Slots.All() {
		switch move := c.next.Move(slot); {
		case owner[slot] == nil:
			return refuse("Slot %d is already unassigned", slot)
		case owner[slot] != c.own:
			// It stays with its owner, as it does in Redis once that node is heard again.
		case move != nil && move.Importing:
			return c.errImporting(move)
		case c.Epoch == 0:
			return ErrUnclosed
		default:
			loses = true
		}
	}
	if loses {
		c.assign(c.own, c.Slots, false)
	}
	return nil
}

// open sets one side's flag of a move.
func (c change) open() error {
	owner, other := c.next.Owner(c.Slot), c.other()
	wanted := Move{Slot: c.Slot, Migrating: c.Kind == Migrate, Importing: c.Kind == Import}
	switch {
	case wanted.Migrating && owner != c.own:
		return refuse("I'm not the owner of hash slot %d", c.Slot)
	case wanted.Importing && owner == c.own:
		return refuse("I'm already the owner of hash slot %d", c.Slot)
	case other == nil:
		return refuse("I don't know about node %.128s", c.Other)
	case other.Primary != c.Other:
		return errNotPrimary
	case wanted.Migrating && other == c.own:
		return refuse("a slot cannot migrate to its own shard")
	case wanted.Importing && other != owner:
		return refuse("node %s is not the owner of hash slot %d", c.Other, c.Slot)
	}
	if wanted.Source, wanted.Target = owner.ID, other.ID; wanted.Importing {
		wanted.Target = c.own.ID
	}
	switch move := c.next.Move(c.Slot); {
	case move == nil:
		c.next.Moves = append(c.next.Moves, wanted)
	case move.Target != wanted.Target:
		return refuse("slot %d is already moving to node %s: finish that move, or end it with SETSLOT STABLE",
			c.Slot, c.next.Shard(move.Target).Primary)
	default:
		move.Migrating, move.Importing = move.Migrating || wanted.Migrating, move.Importing || wanted.Importing
	}
	return nil
}

func (c change) stabilize() error {
	switch move := c.next.Move(c.Slot); {
	case move == nil || (c.own.ID != move.Source && (c.own.ID != move.Target || !move.Importing)):
	case c.Epoch == 0, c.own.ID == move.Source && move.Importing:
		return ErrUnclosed
	case c.own.ID == move.Target:
		move.Importing = false
	default:
		move.Migrating = false
	}
	return nil
}

func (c change) give() error {
	owner, heir, move := c.next.Owner(c.Slot), c.other(), c.next.Move(c.Slot)
	switch {
	case heir == nil:
		return ErrUnknownNode(c.Other)
	case heir.Primary != c.Other:
		return errNotPrimary
	case owner == heir:
		return nil
	case owner == nil:
	case move != nil && move.Importing && move.Target != heir.ID:
		return c.errImporting(move)
	case owner != c.own || c.Epoch == 0:
		return ErrUnclosed
	default:
		c.assign(owner, Only(c.Slot), false)
	}
	heir.Met = true
	c.assign(heir, Only(c.Slot), true)
	return nil
}

func (c change) errImporting(move *Move) error {
	return refuse("node %s is importing slot %d, and may hold keys of it", c.next.Shard(move.Target).Primary, move.Slot)
}

// Yielder returns the shard whose primary must act on a Give or Stabilize that got ErrUnclosed, or nil if the map has moved on.
// A target stops importing before its source stops migrating.
func (m *Map) Yielder(request Request) *Shard {
	if move := m.Move(request.Slot); request.Kind == Stabilize && move != nil && move.Importing {
		return m.Shard(move.Target)
	}
	return m.Owner(request.Slot)
}
