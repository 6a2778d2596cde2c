package server

import (
	"slices"

	"baton/internal/command"
	"baton/internal/keyspace"
	"baton/internal/resp"
)

// blockedKeys holds the clients that wait for keys.
type blockedKeys struct {
	queues keyIndex[*waitQueue]
	// ready are the queues whose keys changed in the running command.
	ready []*waitQueue
}

// waitQueue holds the clients that wait for one key. Each consumer group has a line of its own.
type waitQueue struct {
	db      int
	key     string
	plain   waitLine
	groups  map[string]*waitLine
	isReady bool
}

// waitLine lists waiters, first come first.
type waitLine struct{ first, last *waiter }

type waiter struct {
	client         *client
	queue          *waitQueue
	previous, next *waiter
}

// keyWait is a blocked command, kept to be run again.
type keyWait struct {
	spec *command.Spec
	keptArgs
	kind    keyspace.Kind
	inGroup bool
	group   string
	places  []waiter
	// stillBlocked says that the last run again found nothing.
	stillBlocked bool
}

// parkOnKeys queues a client whose handler has just asked to block. One already queued keeps its place.
func (s *Server) parkOnKeys(c *client) {
	wait, awaited := &c.parked.keys, c.ctx.Awaited
	c.ctx.Awaited = command.Await{}
	if wait.stillBlocked = c.parked.reason == forKeys; wait.stillBlocked {
		return
	}
	s.park(c, forKeys, awaited.Timeout)
	*wait = keyWait{
		spec: c.ctx.Spec, keptArgs: wait.keep(c.ctx.Args), kind: awaited.Kind,
		inGroup: awaited.InGroup, group: string(awaited.Group), places: slices.Grow(wait.places[:0], len(awaited.Keys)),
	}
	for _, key := range awaited.Keys {
		queue := s.blocked.queues.get(c.db, key)
		if queue == nil {
			queue = &waitQueue{db: c.db, key: string(key)}
			s.blocked.queues.set(c.db, queue.key, queue)
		}
		if line := queue.lineFor(wait); line.last == nil || line.last.client != c {
			wait.places = append(wait.places, waiter{client: c, queue: queue})
			line.push(&wait.places[len(wait.places)-1])
		}
	}
}

// emptied keeps the memory of a small command, since a worker blocks again and again.
func (w *keyWait) emptied() keyWait {
	const maxKeptBytes, maxKeptArgs = 256, 16
	if cap(w.joined) > maxKeptBytes || cap(w.args) > maxKeptArgs {
		return keyWait{}
	}
	clear(w.places)
	return keyWait{keptArgs: w.keptArgs, places: w.places[:0]}
}

// keptArgs are arguments copied out of a connection's buffer.
type keptArgs struct {
	args   [][]byte
	joined []byte
}

// keep copies args into the receiver's memory, or into new memory if that is too small.
func (k keptArgs) keep(args [][]byte) keptArgs {
	size := 0
	for _, arg := range args {
		size += len(arg)
	}
	k.args, k.joined = slices.Grow(k.args[:0], len(args)), slices.Grow(k.joined[:0], size)
	for _, arg := range args {
		k.joined = append(k.joined, arg...)
		k.args = append(k.args, slices.Clip(k.joined[len(k.joined)-len(arg):]))
	}
	return k
}

func (q *waitQueue) lineFor(wait *keyWait) *waitLine {
	if !wait.inGroup {
		return &q.plain
	}
	if q.groups == nil {
		q.groups = map[string]*waitLine{}
	}
	if q.groups[wait.group] == nil {
		q.groups[wait.group] = &waitLine{}
	}
	return q.groups[wait.group]
}

func (l *waitLine) push(w *waiter) {
	if w.previous = l.last; l.last == nil {
		l.first = w
	} else {
		l.last.next = w
	}
	l.last = w
}

func (l *waitLine) remove(w *waiter) {
	if w.previous == nil {
		l.first = w.next
	} else {
		w.previous.next = w.next
	}
	if w.next == nil {
		l.last = w.previous
	} else {
		w.next.previous = w.previous
	}
}

func (s *Server) leaveQueues(c *client) {
	wait := &c.parked.keys
	for i := range wait.places {
		queue := wait.places[i].queue
		line := queue.lineFor(wait)
		if line.remove(&wait.places[i]); line.first == nil && wait.inGroup {
			delete(queue.groups, wait.group)
		}
		if queue.plain.first == nil && len(queue.groups) == 0 {
			s.blocked.queues.remove(queue.db, queue.key)
		}
	}
}

func (s *Server) noteReadyKey(db int, key []byte) { s.noteReadyQueue(s.blocked.queues.get(db, key)) }

func (s *Server) noteReadyDatabase(db int) {
	for _, queue := range s.blocked.queues.databases[db] {
		s.noteReadyQueue(queue)
	}
}

func (s *Server) noteReadyQueue(queue *waitQueue) {
	if queue != nil && !queue.isReady {
		queue.isReady, s.blocked.ready = true, append(s.blocked.ready, queue)
	}
}

// serveReadyKeys runs blocked commands again, after the whole command that changed their keys.
func (s *Server) serveReadyKeys() {
	// A served BLMOVE makes more keys ready.
	for i := 0; i < len(s.blocked.ready); i++ {
		queue := s.blocked.ready[i]
		s.blocked.ready[i], queue.isReady = nil, false
		s.serveQueue(queue)
	}
	s.blocked.ready = s.blocked.ready[:0]
}

func (s *Server) serveQueue(queue *waitQueue) {
	for place := queue.plain.first; place != nil; {
		c := place.client
		place = place.next
		s.setClocks()
		entry := s.keys.Databases()[queue.db].Peek([]byte(queue.key))
		if !entry.Exists() {
			break
		}
		if entry.Kind() == c.parked.keys.kind {
			s.runAgain(c)
		}
	}
	for _, line := range queue.groups {
		for tried := (*waiter)(nil); line.first != nil && line.first != tried; {
			tried = line.first
			s.runAgain(tried.client)
		}
	}
}

func (s *Server) runAgain(c *client) {
	if c.out.PeerHasLeft() {
		s.dismiss(c)
		return
	}
	if s.cluster != nil && !s.mayServeBlocked(c) {
		return
	}
	wait := &c.parked.keys
	if c.isRestricted() {
		if err := s.authorize(c, wait.spec, wait.args); err != nil {
			s.unblock(c, err)
			return
		}
	}
	start := s.beginReply(c)
	wait.stillBlocked = false
	if s.run(c, wait.spec, resp.Request{Args: wait.args}); !wait.stillBlocked {
		s.unpark(c)
	}
	s.endReply(c, start)
}
