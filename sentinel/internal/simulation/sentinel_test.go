package simulation

import (
	"time"

	"baton/internal/group"
	"baton/sentinel/internal/decide"
)

// pollInterval is longer than a real sentinel's, which makes schedules cheap and what sentinels know staler.
const pollInterval = downAfter * 2 / 5

// sentinel drives a real decide.Watch.
type sentinel struct {
	host
	world *world
	leads bool
	watch *decide.Watch
	links map[string]*link
	// proposed is the revision on its way to being committed.
	proposed uint64
}

// link has at most one question out, as a connection does. A question that was given up may still arrive.
type link struct {
	asking  bool
	askedAt time.Duration
	order   group.Order
	sent    group.Order
}

// start begins with the entry that the sentinel had, and nothing else.
func (s *sentinel) start() {
	entry := s.world.entry
	if s.watch != nil {
		entry = s.watch.Entry()
	}
	s.watch, s.links, s.proposed = decide.NewWatch(s.world.now, entry), map[string]*link{}, 0
}

func (s *sentinel) tick() {
	w := s.world
	s.watch.Advance(w.now)
	s.learn(w.entry)
	for _, sight := range s.watch.Sights() {
		s.ask(sight.Address)
	}
	s.decide()
	if opinion := s.watch.Opinion(); !s.leads || opinion.Down {
		for _, other := range w.sentinels {
			if other != s && other.leads && !w.isCut(&s.host, &other.host) {
				other.watch.Hear(s.name, opinion)
			}
		}
	}
	w.on(&s.host, pollInterval/2+w.upTo(pollInterval), s.tick)
}

func (s *sentinel) learn(entry *decide.Entry) {
	if entry.Revision > s.watch.Entry().Revision && !s.isolated() {
		s.watch.Advance(s.world.now)
		s.watch.Learn(entry)
	}
}

func (s *sentinel) isolated() bool {
	for _, other := range s.world.sentinels {
		if other != s && !s.world.isCut(&s.host, &other.host) {
			return false
		}
	}
	return true
}

func (s *sentinel) decide() {
	if !s.leads {
		s.watch.Resign()
		clear(s.links)
		return
	}
	plan := s.watch.Lead(cluster)
	if plan.Commit != nil && plan.Commit.Revision > s.proposed {
		s.propose(plan.Commit)
	}
	for _, link := range s.links {
		link.order = group.Order{}
	}
	for _, dispatch := range plan.Orders {
		link := s.link(dispatch.Address)
		if link.order = dispatch.Order; link.order != link.sent && link.order.Kind != group.OrderStatus {
			s.ask(dispatch.Address)
		}
	}
	for _, other := range s.world.sentinels {
		if other.name == plan.PassTo {
			s.leads, other.leads = false, true
		}
	}
}

func (s *sentinel) propose(entry *decide.Entry) {
	w := s.world
	s.proposed = entry.Revision
	w.after(w.latency(), func() {
		if !s.isolated() && entry.Follows(w.entry) {
			w.commit(entry)
		}
		w.on(&s.host, w.latency(), func() {
			s.proposed = 0
			if s.learn(w.entry); !s.isolated() {
				s.decide()
			}
		})
	})
}

func (w *world) commit(entry *decide.Entry) {
	before := w.entry
	w.entry = entry
	record := entry.Record
	if w.tell != nil {
		w.note("commit: epoch %d, primary %v, promoted %v, members %v, W %d/%d, %+v", record.Epoch, record.Primary,
			record.Promoted, record.Members, record.ProvenReplicas, record.Settings.SafeReplicas, entry.Failover)
	}
	if record.Primary != before.Record.Primary && entry.Failover.Warning != "" {
		w.promise.warned(w, before.Record, entry.Failover.Forced)
	}
	w.faults.strikeAtCommit(before.Record)
}

func (s *sentinel) link(address string) *link {
	if s.links[address] == nil {
		s.links[address] = &link{}
	}
	return s.links[address]
}

func (s *sentinel) ask(address string) {
	w, link, watch := s.world, s.link(address), s.watch
	n := w.nodeAt(address)
	if link.asking && w.now-link.askedAt < downAfter {
		return
	}
	askedAt, order := w.now, link.order
	link.asking, link.askedAt, link.sent = true, askedAt, order
	if order.Kind == "" {
		order.Kind = group.OrderStatus
	}
	if order.Kind != group.OrderStatus && w.chance(w.lateness) {
		w.on(&n.host, w.upTo(6*downAfter), func() { n.answer(order) })
	}
	if w.isCut(&s.host, &n.host) {
		return
	}
	w.send(&s.host, &n.host, func() {
		answer := n.answer(order)
		w.send(&n.host, &s.host, func() {
			if s.watch != watch || link.askedAt != askedAt || w.now-askedAt > downAfter {
				return
			}
			link.asking = false
			watch.Advance(w.now)
			watch.Observe(address, answer)
			if s.leads && (order.Kind != group.OrderStatus || answer.Gone || watch.Entry().Changing()) {
				s.decide()
			}
		})
	})
}

func (n *node) answer(order group.Order) decide.Answer {
	if n.process == nil {
		return decide.Answer{Gone: true, Problem: "refused"}
	}
	return decide.Answer{Report: n.obey(order)}
}

// request plays an operator.
func (s *sentinel) request(next func(*decide.Watch) (*decide.Entry, error)) {
	s.watch.Advance(s.world.now)
	if entry, err := next(s.watch); err == nil && s.watch.Entry().Enrolled() {
		s.propose(entry)
	}
}
