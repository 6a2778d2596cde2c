package server

import (
	"bytes"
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

// waitQueue lists the clients that wait for one key, first come first.
type waitQueue struct {
	db          int
	key         string
	first, last *waiter
	// lossWaiters counts those who must also hear that the key is gone.
	lossWaiters int
	isReady     bool
}

type waiter struct {
	client         *client
	queue          *waitQueue
	previous, next *waiter
}

// keyWait is a blocked command, kept to be run again.
type keyWait struct {
	spec   *command.Spec
	args   [][]byte
	kind   keyspace.Kind
	orLoss bool
	places []waiter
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
		spec: c.ctx.Spec, args: cloneArgs(c.ctx.Args), kind: awaited.Kind, orLoss: awaited.OrLoss,
		places: make([]waiter, 0, len(awaited.Keys)),
	}
	for _, key := range awaited.Keys {
		queue := s.blocked.queues.get(c.db, key)
		if queue == nil {
			queue = &waitQueue{db: c.db, key: string(key)}
			s.blocked.queues.set(c.db, queue.key, queue)
		}
		if queue.last == nil || queue.last.client != c {
			wait.places = append(wait.places, waiter{client: c, queue: queue})
			queue.push(&wait.places[len(wait.places)-1])
		}
	}
}

// cloneArgs copies arguments out of a connection's buffer.
func cloneArgs(args [][]byte) [][]byte {
	joined, cloned := bytes.Join(args, nil), slices.Clone(args)
	for i, arg := range args {
		cloned[i], joined = joined[:len(arg):len(arg)], joined[len(arg):]
	}
	return cloned
}

func (q *waitQueue) push(w *waiter) {
	if w.previous = q.last; q.last == nil {
		q.first = w
	} else {
		q.last.next = w
	}
	q.last = w
	if w.client.parked.keys.orLoss {
		q.lossWaiters++
	}
}

func (q *waitQueue) remove(w *waiter) {
	if w.previous == nil {
		q.first = w.next
	} else {
		w.previous.next = w.next
	}
	if w.next == nil {
		q.last = w.previous
	} else {
		w.next.previous = w.previous
	}
	if w.client.parked.keys.orLoss {
		q.lossWaiters--
	}
}

func (s *Server) leaveQueues(c *client) {
	for i := range c.parked.keys.places {
		place := &c.parked.keys.places[i]
		if place.queue.remove(place); place.queue.first == nil {
			s.blocked.queues.remove(place.queue.db, place.queue.key)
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
	for place := queue.first; place != nil; {
		c := place.client
		place = place.next
		s.setClocks()
		entry := s.keys.Databases()[queue.db].Peek([]byte(queue.key))
		switch wait := &c.parked.keys; {
		case !entry.Exists() && queue.lossWaiters == 0:
			return
		case !wait.orLoss && (!entry.Exists() || entry.Kind() != wait.kind):
		case c.out.PeerHasLeft():
			s.dismiss(c)
		default:
			s.runAgain(c)
		}
	}
}

func (s *Server) runAgain(c *client) {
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
