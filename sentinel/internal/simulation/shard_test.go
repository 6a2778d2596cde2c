package simulation

import (
	"maps"
	"slices"
	"strings"
	"time"

	"baton/internal/slots"
)

// The one slot that goes back and forth, and how long a node waits for another or for its replicas.
const (
	theSlot  slots.Slot = 7
	patience            = downAfter * 3 / 2
)

// shard is a world whose nodes are in cluster mode.
type shard struct {
	*world
	id      string
	cluster *shardedCluster
	other   *shard
	// changes says what the writes in the histories do, by serial: "" deletes a key.
	changes map[int]map[string]string
	// elected holds the map that the log had when each epoch's primary was chosen: the oldest that it can be sent.
	elected map[uint64]*slots.Map
	servers map[*process]*server
}

// server is one run of a node, which does what package slots' documentation asks of it.
type server struct {
	*node
	run      *process
	shard    *shard
	router   *slots.Router
	yielding bool
	// importer names the one connection over which the source may send keys.
	importer int
}

func clusterID(parts ...string) string {
	return (strings.Join(parts, ".") + strings.Repeat("_", 40))[:40]
}

func (s *shard) entryInMap() slots.Shard {
	entry := slots.Shard{ID: s.id, Met: true, Primary: clusterID(s.id[:1], s.nodes[0].name)}
	for _, n := range s.nodes {
		id := clusterID(s.id[:1], n.name)
		entry.Nodes = append(entry.Nodes, slots.Node{ID: id, Member: id})
	}
	return entry
}

// anyLeader returns a node that takes itself for the primary, or nil.
func (s *shard) anyLeader() *server {
	leaders := slices.DeleteFunc(slices.Clone(s.nodes), func(n *node) bool { return n.process == nil || !n.rules.Leads })
	if len(leaders) == 0 {
		return nil
	}
	n := pick(s.world, leaders)
	if s.servers[n.process] == nil {
		router := slots.NewRouter(clusterID(s.id[:1], n.name), slots.Policy{})
		s.servers[n.process] = &server{node: n, run: n.process, shard: s, router: router}
	}
	if found := s.servers[n.process]; found.leads() {
		return found
	}
	return nil
}

// leads brings the router up to date with the group's rules.
func (s *server) leads() bool {
	standing := slots.Standing{Member: s.router.Self().ID}
	if s.process == s.run && s.rules.Leads {
		standing.Epoch = s.rules.State.Promised()
		s.learn(s.shard.elected[standing.Epoch])
	}
	if s.router.Stand(standing) {
		s.importer = 0
	}
	return s.router.Leads()
}

func (s *server) learn(next *slots.Map) {
	if next.Version > s.router.Map().Version {
		if s.router.Learn(next); !s.router.Imports(theSlot) {
			s.importer = 0
		}
	}
}

// takesWrites reports whether the node leads, and is neither frozen nor paused.
func (s *server) takesWrites() bool {
	return s.leads() && s.frozenUntil <= s.world.now && s.pausedUntil <= s.world.now
}

func (s *server) keys() map[string]string {
	keys := map[string]string{}
	for _, each := range s.data {
		maps.Copy(keys, s.shard.changes[each.serial])
	}
	maps.DeleteFunc(keys, func(_, value string) bool { return value == "" })
	return keys
}

func (s *server) change(keys map[string]string) {
	s.write()
	s.shard.changes[s.data[len(s.data)-1].serial] = keys
	s.world.note("%.1s.%s writes %v at %v", s.shard.id, s.name, keys, s.data.position())
}

func (s *server) route(key string, asking, migrates bool) slots.Verdict {
	keys := s.keys()
	access := slots.Access{Slot: theSlot, Writes: true, Asking: asking, Migrates: migrates, HasSome: keys[key] != "", LacksSome: keys[key] == ""}
	verdict := s.router.Route(access, slots.Store{Keys: len(keys), Offset: int64(len(s.data)), Confirmed: s.confirmedOffset()})
	if verdict.Awaits > int64(len(s.data)) {
		s.write()
	}
	return verdict
}

// await reports whether the stream up to an offset was confirmed in this epoch, and in time.
func (s *server) await(offset int64, then func(confirmed bool)) {
	epoch, until := s.rules.State.Promised(), s.world.now+patience
	var look func()
	look = func() {
		switch {
		case !s.leads() || s.rules.State.Promised() != epoch || s.world.now > until:
			then(false)
		case s.confirmedOffset() >= offset:
			then(true)
		default:
			s.world.on(&s.host, s.world.upTo(40*time.Millisecond), look)
		}
	}
	look()
}

// awaitConfirmation appends a request for acknowledgements, and waits for them.
func (s *server) awaitConfirmation(then func(confirmed bool)) {
	offset := int64(len(s.data)) + 1
	s.write()
	s.await(offset, then)
}

// transfer has the target change keys, and reports in time whether its group confirmed that. Whatever was sent
// may still arrive after that.
func (s *server) transfer(hold slots.Hold, keys map[string]string, then func(confirmed bool)) {
	w, target, connection, ended := s.world, s.shard.other.anyLeader(), s.world.unique(), false
	end := func(confirmed bool) {
		if !ended {
			ended = true
			then(confirmed)
			hold.Release()
		}
	}
	if w.after(patience, func() { end(false) }); target == nil {
		return
	}
	toSource := func(deliver func()) { w.on(&s.host, w.latency(), deliver) }
	toTarget := func(deliver func()) { w.on(&target.host, w.latency(), deliver) }
	send := func() {
		if target.takesWrites() && target.importer == connection && target.route("", true, false).Refusal == "" {
			target.change(keys)
			target.awaitConfirmation(func(confirmed bool) { toSource(func() { end(confirmed) }) })
		}
	}
	toTarget(func() {
		if !target.leads() || !target.router.Imports(theSlot) {
			return
		}
		target.importer = connection
		toSource(func() {
			if ended || !s.leads() {
				return
			}
			s.awaitConfirmation(func(confirmed bool) {
				if confirmed && !ended && hold.Stands() {
					hold.SetDoubt(true)
					toTarget(send)
				}
			})
		})
	})
}

// migrate moves a key, unless the slot is in doubt: then it has the target drop its copies.
func (s *server) migrate() {
	keys := s.keys()
	if len(s.router.Doubts()) > 0 {
		for key := range keys {
			keys[key] = ""
		}
		hold := s.router.Hold(theSlot)
		s.transfer(hold, keys, func(confirmed bool) { hold.SetDoubt(!confirmed) })
		return
	}
	if len(keys) == 0 || !s.router.Migrates(theSlot) || s.route("", false, true).Refusal != "" {
		return
	}
	key, hold := pick(s.world, slices.Sorted(maps.Keys(keys))), s.router.Hold(theSlot)
	s.transfer(hold, map[string]string{key: keys[key]}, func(confirmed bool) {
		if confirmed && s.takesWrites() && hold.Stands() {
			s.change(map[string]string{key: ""})
			hold.SetDoubt(false)
		}
	})
}

// ask sends a signed request to the sentinels. They commit under the ledger's conditions.
func (s *server) ask(request slots.Request, then func()) {
	w, cluster := s.world, s.shard.cluster
	w.after(w.latency(), func() {
		if next, _ := cluster.slotMap.Apply(request); next != nil && (request.Epoch == 0 || request.Epoch == w.entry.Record.Epoch) {
			cluster.commit(next, request)
		}
		answer := cluster.slotMap
		w.on(&s.host, w.latency(), func() {
			s.learn(answer)
			then()
		})
	})
}

// yield gives a claim up: the owner's on its slot or its move, or the target's on the move.
func (s *server) yield(request slots.Request) {
	mustBeEmpty := request.Kind == slots.Give || s.router.Imports(theSlot)
	if s.yielding || (mustBeEmpty && len(s.keys()) > 0) {
		return
	}
	request, s.yielding = s.router.Close(slots.Only(theSlot), request), true
	settle := func() {
		s.router.Open()
		s.yielding = false
	}
	s.awaitConfirmation(func(confirmed bool) {
		if confirmed {
			s.ask(request, settle)
		} else {
			settle()
		}
	})
}
