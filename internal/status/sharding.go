package status

import (
	"fmt"
	"strconv"
	"strings"

	"baton/internal/slots"
)

// maxShownRanges keeps a shard's row on one line.
const maxShownRanges = 6

// Sharding is the slot map.
type Sharding struct {
	Version uint64 `json:"version"`
	// Unassigned counts the slots that no shard has.
	Unassigned int     `json:"unassigned"`
	Shards     []Shard `json:"shards"`
	Moves      []Move  `json:"moves"`
}

// Shard is a group's part of the slots.
type Shard struct {
	Group string `json:"group"`
	Slots int    `json:"slots"`
	// Ranges holds pairs of a first and a last slot.
	Ranges slots.Ranges `json:"ranges"`
}

// Move is a slot on its way from one group to another.
type Move struct {
	Slot slots.Slot `json:"slot"`
	From string     `json:"from"`
	To   string     `json:"to"`
}

// DescribeMap reports on a slot map.
func DescribeMap(m *slots.Map) *Sharding {
	sharding := &Sharding{Version: m.Version, Unassigned: slots.Count, Shards: []Shard{}, Moves: []Move{}}
	for _, shard := range m.Shards {
		sharding.Unassigned -= shard.Slots.Len()
		sharding.Shards = append(sharding.Shards, Shard{shard.Group(), shard.Slots.Len(), append(slots.Ranges{}, shard.Slots...)})
	}
	for _, move := range m.Moves {
		sharding.Moves = append(sharding.Moves, Move{move.Slot, m.Shard(move.Source).Group(), m.Shard(move.Target).Group()})
	}
	return sharding
}

func (s *Sharding) text(groups []Group) string {
	byName := map[string]Group{}
	for _, group := range groups {
		byName[group.Name] = group
	}
	rows := [][]string{{"SHARD", "STATE", "PRIMARY", "SLOTS", "RANGES"}}
	for _, shard := range s.Shards {
		var ranges []string
		for _, each := range shard.Ranges[:min(len(shard.Ranges), maxShownRanges)] {
			ranges = append(ranges, each.String())
		}
		if more := len(shard.Ranges) - len(ranges); more > 0 {
			ranges = append(ranges, fmt.Sprintf("and %d more", more))
		}
		group := byName[shard.Group]
		rows = append(rows, []string{shard.Group, string(group.State), group.Primary, strconv.Itoa(shard.Slots), strings.Join(ranges, " ")})
	}
	text := fmt.Sprintf("%d of %d slots are assigned.\n\n%s", slots.Count-s.Unassigned, slots.Count, table(rows))
	for _, move := range s.Moves {
		text += fmt.Sprintf("\nSlot %d is moving from %s to %s.", move.Slot, move.From, move.To)
	}
	return text + either(len(s.Moves) > 0, "\n", "")
}
