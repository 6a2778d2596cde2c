package simulation

import (
	"container/heap"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"baton/internal/slots"
)

// shardedCluster is two groups on one clock, an operator who keeps moving a slot between them, and a writer for each of
// the slot's keys.
type shardedCluster struct {
	shards  [2]*shard
	slotMap *slots.Map
	writers []*keyWriter
	// moves counts, for each version of the map, the moves that have begun up to it.
	moves     map[uint64]int
	handovers int
	calm      bool
	broken    error
}

// keyWriter sets and deletes one key, one write at a time.
type keyWriter struct {
	key string
	// possible holds the last confirmed value, and those of later writes that may have taken effect; "" is none.
	possible    []string
	confirmedAt time.Duration
}

func newShardedCluster(seed uint64, tell func(string, ...any)) *shardedCluster {
	c := &shardedCluster{slotMap: &slots.Map{Version: 1}, moves: map[uint64]int{}}
	for i, name := range []string{"a", "b"} {
		c.shards[i] = &shard{
			world: newWorld(2*seed+uint64(i), tell), id: clusterID(name), cluster: c,
			changes: map[int]map[string]string{}, elected: map[uint64]*slots.Map{}, servers: map[*process]*server{},
		}
		c.slotMap.Shards = append(c.slotMap.Shards, c.shards[i].entryInMap())
	}
	c.shards[0].other, c.shards[1].other, c.slotMap.Shards[0].Slots = c.shards[1], c.shards[0], slots.Only(theSlot)
	for _, s := range c.shards {
		// A lost disk, or a change of W, may rightly leave a group unable to confirm.
		f := newFaults(s.world)
		f.kinds = []func(){f.crash, f.restart, f.pause, f.cutLink, f.isolate, f.dropLink, f.changeLeader, f.switchOver, f.strand, f.strand}
		s.faults, f.atCommit = f, 0
		s.strikeOnceWhole(s.lateness)
		s.operate()
	}
	for _, key := range []string{"x", "y", "z"}[:1+seed%3] {
		c.writers = append(c.writers, &keyWriter{key: key, possible: []string{""}})
		c.writeLater(c.writers[len(c.writers)-1])
	}
	return c
}

// strikeOnceWhole lets the group form first: a node that the sentinels never heard of would stay out for good.
func (s *shard) strikeOnceWhole(lateness float64) {
	if s.lateness = 0; len(s.entry.Record.Members) < len(s.nodes) {
		s.after(downAfter/4, func() { s.strikeOnceWhole(lateness) })
		return
	}
	s.lateness = lateness
	s.faults.strikeEvery(pick(s.world, []time.Duration{5, 10, 30}) * downAfter / 10)
}

func (c *shardedCluster) commit(next *slots.Map, request slots.Request) {
	c.moves[next.Version] = c.moves[c.slotMap.Version] + max(0, len(next.Moves)-len(c.slotMap.Moves))
	if request.Kind == slots.Give {
		c.handovers++
	}
	c.slotMap = next
	c.shards[0].note("map %d: %s by %.7s; %.1s has the slot, moves %.1v", next.Version, request.Kind, request.Node, next.Owner(theSlot).ID, next.Moves)
}

// operate gives a primary, deposed or not, any command at any time. Once it is calm, only the open move is finished.
func (s *shard) operate() {
	s.after(s.upTo(downAfter/10), s.operate)
	leader, c := s.anyLeader(), s.cluster
	if leader == nil || !leader.takesWrites() {
		return
	}
	request := slots.Request{Slot: theSlot, Other: c.slotMap.Shard(s.other.id).Primary}
	if request.Kind = slots.Import; leader.router.Owner(theSlot) == leader.router.Shard() {
		request.Kind = slots.Migrate
	}
	switch draw := s.random.IntN(20); {
	case draw < 2 || (c.calm && len(c.slotMap.Moves) == 0):
		leader.learn(c.slotMap)
	case draw < 5:
		leader.ask(leader.router.Sign(request), func() {})
	case draw < 6 && !c.calm:
		request.Kind = slots.Stabilize
		leader.yield(request)
	case draw < 9 && request.Kind == slots.Migrate:
		request.Kind = slots.Give
		leader.yield(request)
	default:
		leader.migrate()
	}
}

func (c *shardedCluster) writeLater(writer *keyWriter) {
	w := c.shards[0].world
	w.after(w.upTo(downAfter/5), func() { c.write(writer, pick(w, c.shards[:]), false) })
}

func (c *shardedCluster) write(writer *keyWriter, at *shard, asking bool) {
	leader := at.anyLeader()
	if leader == nil || !leader.takesWrites() {
		c.writeLater(writer)
		return
	}
	switch refusal := leader.route(writer.key, asking, false).Refusal; {
	case strings.HasPrefix(string(refusal), "ASK "):
		c.followAsk(writer, leader)
	case refusal != "":
		c.writeLater(writer)
	default:
		before, value := leader.keys()[writer.key], pick(at.world, []string{"", fmt.Sprintf("%.1s%d", at.id, at.unique()), "again"})
		leader.change(map[string]string{writer.key: value})
		leader.await(int64(len(leader.data)), func(confirmed bool) {
			if confirmed && !slices.Contains(writer.possible, before) {
				c.broken = fmt.Errorf("%s: key %s was %q, not one of %q", lossMark, writer.key, before, writer.possible)
			}
			if writer.possible = append(writer.possible, value); confirmed {
				writer.possible, writer.confirmedAt = []string{value}, at.now
			}
			c.writeLater(writer)
		})
	}
}

// followAsk drops a redirection that is from an earlier move: ASKING cannot say which move it means.
func (c *shardedCluster) followAsk(writer *keyWriter, source *server) {
	moves := c.moves[source.router.Map().Version]
	source.world.after(source.world.latency(), func() {
		if moves == c.moves[c.slotMap.Version] {
			c.write(writer, source.shard.other, true)
		} else {
			c.writeLater(writer)
		}
	})
}

// runUntil reports whether done came true in time. It stops at a loss, or at a failover that warns of one.
func (c *shardedCluster) runUntil(limit time.Duration, done func() bool) bool {
	for c.broken == nil && !c.excused() {
		s := c.shards[0]
		if s.other.events[0].at < s.events[0].at {
			s = s.other
		}
		next := heap.Pop(&s.events).(*event)
		s.now, s.other.now = next.at, next.at
		next.run()
		if epoch := s.entry.Record.Primary.Epoch; s.elected[epoch] == nil {
			s.elected[epoch] = c.slotMap
		}
		if finished := done(); finished || next.at >= limit {
			return finished
		}
	}
	return false
}

func (c *shardedCluster) excused() bool {
	return c.shards[0].entry.Failover.Warning != "" || c.shards[1].entry.Failover.Warning != ""
}

// playResharding runs one schedule. In the calm after it, the move must end with every key on one side.
func playResharding(seed uint64, tell func(string, ...any)) (*shardedCluster, error) {
	const reshardTime = 12 * downAfter
	c := newShardedCluster(seed, tell)
	c.runUntil(reshardTime, func() bool { return false })
	c.calm = true
	for _, s := range c.shards {
		s.faults.end()
	}
	settled := c.runUntil(reshardTime+convergenceTime, func() bool {
		return len(c.slotMap.Moves) == 0 && !slices.ContainsFunc(c.writers, func(writer *keyWriter) bool { return writer.confirmedAt < reshardTime+5*downAfter })
	})
	if c.broken != nil || c.excused() {
		return c, c.broken
	}
	if !settled {
		return c, errors.New("the move did not end, or writes did not go on")
	}
	for _, s := range c.shards {
		if leader := s.anyLeader(); leader != nil && s.id != c.slotMap.Owner(theSlot).ID && len(leader.keys()) > 0 {
			return c, fmt.Errorf("%s: %v stayed behind in shard %.1s", lossMark, leader.keys(), s.id)
		}
	}
	return c, nil
}

func TestReshardingKeepsThePromise(t *testing.T) {
	if *onlySeed >= 0 {
		if _, err := playResharding(uint64(*onlySeed), t.Logf); err != nil {
			t.Fatal(err)
		}
		return
	}
	// These schedules are much longer than those of one group.
	count, handovers, promotions, excused := *schedules/20, 0, 0, 0
	for seed := range uint64(count) {
		c, err := playResharding(seed, nil)
		if err != nil && (!*mutants || strings.Contains(err.Error(), lossMark)) {
			t.Fatalf("-seed %d: %v", seed, err)
		}
		handovers, promotions = handovers+c.handovers, promotions+len(c.shards[0].elected)+len(c.shards[1].elected)
		if c.excused() {
			excused++
		}
	}
	t.Logf("%d schedules, %d handovers, %d promotions, %d schedules ended by a failover that warned", count, handovers, promotions, excused)
	if handovers < count || excused > count/2 {
		t.Error("the schedules hold too few finished moves to show anything")
	}
}
