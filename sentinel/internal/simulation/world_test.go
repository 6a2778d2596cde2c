package simulation

import (
	"container/heap"
	"fmt"
	"math/rand/v2"
	"time"

	"baton/internal/group"
	"baton/sentinel/internal/decide"
)

const (
	downAfter     = time.Second
	sentinelCount = 3
	cluster       = "cluster"
)

// world is one schedule. Everything in it happens in events, in the order of a simulated clock.
type world struct {
	random *rand.Rand
	now    time.Duration
	events eventQueue
	serial int
	tell   func(format string, args ...any)

	nodes     []*node
	sentinels []*sentinel
	// entry is the last committed.
	entry *decide.Entry
	// cutUntil holds, for each pair of hosts, when messages between them pass again.
	cutUntil map[[2]*host]time.Duration
	// lateness is the share of messages that take seconds.
	lateness float64
	// misrouting is the share of replicas' connections that reach another node, as when addresses change hands.
	misrouting float64
	faults     *faults
	promise    promise
}

// host is what nodes and sentinels have in common.
type host struct {
	name        string
	pausedUntil time.Duration
}

type event struct {
	at     time.Duration
	serial int
	run    func()
}

type eventQueue []*event

func (q eventQueue) Len() int      { return len(q) }
func (q eventQueue) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q eventQueue) Less(i, j int) bool {
	return q[i].at < q[j].at || (q[i].at == q[j].at && q[i].serial < q[j].serial)
}
func (q *eventQueue) Push(item any) { *q = append(*q, item.(*event)) }
func (q *eventQueue) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}

func newWorld(seed uint64, tell func(string, ...any)) *world {
	w := &world{random: rand.New(rand.NewPCG(seed, 0)), tell: tell, cutUntil: map[[2]*host]time.Duration{}}
	size := pick(w, []int{2, 3, 3, 3, 3, 4, 5})
	settings := group.Settings{
		Quorum: pick(w, []int{1, 2, 2}), DownAfter: downAfter, FailoverTimeout: 3 * downAfter,
		SafeReplicas: min(pick(w, []int{1, 1, 1, 2}), size-1),
	}
	w.entry = decide.Monitored("group", "id", "node0", settings)
	syncShare := pick(w, []float64{0, 0, 0.5, 1})
	for i := range size {
		w.nodes = append(w.nodes, &node{
			host: host{name: fmt.Sprint("node", i)}, world: w,
			priority: pick(w, []int{100, 100, 100, 1, 0}), syncsAlways: w.chance(syncShare),
		})
	}
	for i := range sentinelCount {
		w.sentinels = append(w.sentinels, &sentinel{host: host{name: fmt.Sprint("sentinel", i)}, world: w, leads: i == 0})
	}
	for _, n := range w.nodes {
		n.erase()
		n.start()
	}
	for _, s := range w.sentinels {
		s.start()
		s.tick()
	}
	return w
}

func pick[Item any](w *world, items []Item) Item { return items[w.random.IntN(len(items))] }

func (w *world) chance(share float64) bool { return w.random.Float64() < share }

func (w *world) upTo(limit time.Duration) time.Duration {
	return 1 + time.Duration(w.random.Int64N(int64(limit)))
}

func (w *world) unique() int {
	w.serial++
	return w.serial
}

func (w *world) note(format string, args ...any) {
	if w.tell != nil {
		w.tell("%9v %s", w.now.Round(time.Millisecond), fmt.Sprintf(format, args...))
	}
}

func (w *world) after(delay time.Duration, run func()) {
	heap.Push(&w.events, &event{w.now + delay, w.unique(), run})
}

// on runs something on a host after a delay, or when the host's pause is over.
func (w *world) on(at *host, delay time.Duration, run func()) {
	w.after(delay, func() {
		if at.pausedUntil > w.now {
			w.on(at, at.pausedUntil-w.now+w.upTo(time.Millisecond), run)
		} else {
			run()
		}
	})
}

func (w *world) latency() time.Duration {
	if w.chance(w.lateness) {
		return w.upTo(4 * downAfter)
	}
	return w.upTo(10 * time.Millisecond)
}

func (w *world) isCut(from, to *host) bool { return w.cutUntil[[2]*host{from, to}] > w.now }

// send delivers a message, as TCP does once a partition has healed.
func (w *world) send(from, to *host, deliver func()) {
	w.on(to, max(0, w.cutUntil[[2]*host{from, to}]-w.now)+w.latency(), deliver)
}

func (w *world) nodeAt(address string) *node {
	for _, n := range w.nodes {
		if n.name == address {
			return n
		}
	}
	return nil
}

// runUntil reports whether done came true in time. It stops at a broken promise.
func (w *world) runUntil(limit time.Duration, done func() bool) bool {
	for check := w.now; w.now < limit && w.promise.broken == nil; {
		next := heap.Pop(&w.events).(*event)
		w.now = next.at
		next.run()
		if w.now >= check {
			if check = w.now + downAfter/10; done() {
				return true
			}
		}
	}
	return false
}
