package simulation

import (
	"time"

	"baton/internal/group"
	"baton/sentinel/internal/decide"
)

// faults is what goes wrong in one schedule. Each schedule has its own few kinds, which finds more than all at once.
type faults struct {
	world *world
	kinds []func()
	// atCommit is the share of commits that a fault follows closely.
	atCommit float64
	// length bounds how long a fault lasts.
	length time.Duration
	over   bool
}

func newFaults(w *world) *faults {
	f := &faults{world: w, atCommit: pick(w, []float64{0, 0.2, 0.5}), length: pick(w, []time.Duration{1, 3, 6}) * downAfter}
	for _, kind := range []func(){
		f.crash, f.crash, f.bounce, f.restart, f.erase, f.pause, f.cutLink, f.cutLink, f.isolate, f.hide, f.dropLink,
		f.save, f.changeLeader, f.restartSentinel, f.switchOver, f.changeW, f.evict, f.strand, f.strand,
	} {
		if w.chance(0.45) {
			f.kinds = append(f.kinds, kind)
		}
	}
	f.kinds = append(f.kinds, f.crash)
	w.lateness, w.misrouting = pick(w, []float64{0, 0.02, 0.1}), pick(w, []float64{0, 0, 0.5})
	// Some rules guard a short moment, which a broad mix seldom hits.
	if w.chance(0.4) {
		f.kinds = pick(w, [][]func(){{f.evict, f.strand}, {f.changeW, f.strand}, {f.changeLeader, f.hide, f.strand}})
		f.atCommit, w.lateness = 0.3, 0.15
	}
	return f
}

func (f *faults) strikeEvery(gap time.Duration) {
	f.world.after(f.world.upTo(2*gap), func() {
		f.strike()
		if !f.over {
			f.strikeEvery(gap)
		}
	})
}

func (f *faults) strikeAtCommit(before *group.Record) {
	for _, member := range before.Members {
		if _, stays := f.world.entry.Record.Member(member.ID); !stays && !f.over && f.world.chance(0.5) {
			f.strandWith(f.world.nodeAt(member.Address))
		}
	}
	if f.world.entry.Revision > 4 && f.world.chance(f.atCommit) {
		f.world.after(f.world.upTo(30*time.Millisecond), f.strike)
	}
}

func (f *faults) strike() {
	if !f.over {
		pick(f.world, f.kinds)()
	}
}

// end heals everything.
func (f *faults) end() {
	w := f.world
	w.note("faults end")
	f.over, w.lateness, w.misrouting = true, 0, 0
	clear(w.cutUntil)
	for _, n := range w.nodes {
		n.start()
	}
	for i, s := range w.sentinels {
		s.leads = i == 0
	}
}

// victim leans towards the primary.
func (f *faults) victim() *node {
	if f.world.chance(0.3) {
		return f.world.nodeAt(f.world.entry.Record.Primary.Address)
	}
	return pick(f.world, f.world.nodes)
}

func (f *faults) takeDown(how string, limit time.Duration, down func(*node)) {
	n := f.victim()
	f.world.note("%s %s", n.name, how)
	down(n)
	f.world.after(f.world.upTo(limit), n.start)
}

func (f *faults) crash()   { f.takeDown("crashes", f.length, (*node).crash) }
func (f *faults) bounce()  { f.takeDown("crashes", 20*time.Millisecond, (*node).crash) }
func (f *faults) restart() { f.takeDown("stops", f.length/4, (*node).stop) }

func (f *faults) erase() {
	f.takeDown("is erased", f.length/2, func(n *node) {
		n.crash()
		n.erase()
	})
}

func (f *faults) save() {
	if n := f.victim(); n.process != nil {
		n.disk.data = n.data
	}
}

func (f *faults) anyHost() *host {
	if f.world.chance(0.25) {
		return &pick(f.world, f.world.sentinels).host
	}
	return &f.victim().host
}

func (f *faults) pause() {
	paused := f.anyHost()
	paused.pausedUntil = f.world.now + f.world.upTo(f.length)
	f.world.note("%s pauses until %v", paused.name, paused.pausedUntil)
}

func (f *faults) cut(a, b *host, length time.Duration) {
	w := f.world
	w.note("%s and %s are cut apart for %v", a.name, b.name, length)
	w.cutUntil[[2]*host{a, b}], w.cutUntil[[2]*host{b, a}] = w.now+length, w.now+length
}

func (f *faults) cutLink() {
	f.cut(&f.world.nodeAt(f.world.entry.Record.Primary.Address).host, f.anyHost(), f.world.upTo(2*f.length))
}

func (f *faults) cutFromSentinels(target *host, length time.Duration) {
	for _, s := range f.world.sentinels {
		f.cut(target, &s.host, length)
	}
}

func (f *faults) isolate() { f.cutFromAll(f.anyHost(), f.world.upTo(2*f.length)) }

func (f *faults) cutFromAll(target *host, length time.Duration) {
	f.cutFromSentinels(target, length)
	for _, n := range f.world.nodes {
		f.cut(target, &n.host, length)
	}
}

// hide leaves a node with its replication, out of the sentinels' sight.
func (f *faults) hide() { f.cutFromSentinels(&f.victim().host, f.world.upTo(2*f.length)) }

func (f *faults) dropLink() {
	if n := f.victim(); n.process != nil && n.upstream != nil {
		n.upstream.reconnect()
	}
}

// changeLeader lets the old leader go on for a while.
func (f *faults) changeLeader() {
	w := f.world
	heir := pick(w, w.sentinels)
	heir.leads = true
	w.note("%s takes the lead", heir.name)
	w.after(w.upTo(f.length), func() {
		if !f.over {
			for _, s := range w.sentinels {
				s.leads = s == heir
			}
		}
	})
}

func (f *faults) restartSentinel() { pick(f.world, f.world.sentinels).start() }

func (w *world) leader() *sentinel {
	for _, s := range w.sentinels {
		if s.leads {
			return s
		}
	}
	return w.sentinels[0]
}

func (f *faults) switchOver() {
	if n := f.victim(); n.process != nil && n.rules.CanHandOver(n.facts()) {
		n.wish = &group.Wish{}
		return
	}
	f.world.leader().request(func(watch *decide.Watch) (*decide.Entry, error) { return watch.RequestFailover(false) })
}

func (f *faults) changeW() {
	f.world.leader().request(func(watch *decide.Watch) (*decide.Entry, error) {
		settings := watch.Entry().Record.Settings
		settings.SafeReplicas = 1 + f.world.random.IntN(len(f.world.nodes)-1)
		return watch.Configure(settings), nil
	})
}

// evict has an operator dismiss a member that is away, just before it returns.
func (f *faults) evict() {
	w, away := f.world, &pick(f.world, f.world.nodes).host
	f.cutFromAll(away, downAfter*3/2+w.upTo(downAfter))
	w.after(downAfter*3/2, func() {
		w.leader().request(func(watch *decide.Watch) (*decide.Entry, error) { return watch.Reset(), nil })
	})
}

// strand leaves the primary with one replica for its last writes, which exposes any mistake about who holds them.
func (f *faults) strand() {
	w := f.world
	primary, witness := w.nodeAt(w.entry.Record.Primary.Address), pick(w, w.nodes)
	length := w.upTo(downAfter)
	w.after(w.upTo(downAfter/20), func() {
		for _, n := range w.nodes {
			if n != witness && !f.over {
				f.cut(&primary.host, &n.host, length+2*downAfter)
			}
		}
	})
	w.after(length/2, primary.write)
	w.after(length, func() {
		if !f.over {
			f.cutFromSentinels(&witness.host, w.upTo(3*downAfter))
			f.cutFromSentinels(&primary.host, w.upTo(4*downAfter))
		}
	})
}

// strandWith leaves the primary with only a member that was just removed, before it hears of the removal.
func (f *faults) strandWith(removed *node) {
	primary := &f.world.nodeAt(f.world.entry.Record.Primary.Address).host
	f.cutFromAll(primary, 4*downAfter)
	f.cutFromSentinels(&removed.host, 4*downAfter)
	f.cut(primary, &removed.host, 0)
}
