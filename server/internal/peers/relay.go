package peers

import (
	"cmp"
	"errors"
	"log/slog"
	"sync"
	"time"
)

const (
	// maxQueuedBytes bounds what waits for one peer, beyond a single command.
	maxQueuedBytes = 32 << 20
	relayTimeout   = 5 * time.Second
	warnInterval   = time.Minute
)

var errQueueFull = errors.New("the node does not keep up")

// Relay passes commands on to peers, in order and at most once, without making the sender wait.
type Relay struct {
	pool  *Pool
	log   *slog.Logger
	spawn func(func())

	mutex sync.Mutex
	// queues has an entry for each peer that a goroutine is sending to.
	queues   map[Peer]*queue
	warnedAt time.Time
}

type queue struct {
	commands [][]byte
	bytes    int
}

// NewRelay returns a relay that logs when it drops commands. Its goroutines start through spawn, and end soon
// after the pool's context.
func NewRelay(pool *Pool, log *slog.Logger, spawn func(func())) *Relay {
	return &Relay{pool: pool, log: log, spawn: spawn, queues: map[Peer]*queue{}}
}

// Send queues an encoded command, which must not change afterwards.
func (r *Relay) Send(peer Peer, command []byte) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	waiting := r.queues[peer]
	if waiting == nil {
		waiting = &queue{}
		r.queues[peer] = waiting
		r.spawn(func() { r.drain(peer) })
	}
	if waiting.bytes >= maxQueuedBytes {
		r.warn(peer, errQueueFull)
		return
	}
	waiting.commands, waiting.bytes = append(waiting.commands, command), waiting.bytes+len(command)
}

func (r *Relay) drain(peer Peer) {
	for commands := r.next(peer, nil); commands != nil; {
		commands = r.next(peer, r.deliver(peer, commands))
	}
}

// next takes the peer's queue, after noting how the last one fared.
func (r *Relay) next(peer Peer, failure error) [][]byte {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if failure != nil && r.pool.ctx.Err() == nil {
		r.warn(peer, failure)
	}
	commands := r.queues[peer].commands
	if *r.queues[peer] = (queue{}); commands == nil {
		delete(r.queues, peer)
	}
	return commands
}

func (r *Relay) deliver(peer Peer, commands [][]byte) error {
	conn, err := r.pool.Take(peer, relayTimeout)
	if err != nil {
		return err
	}
	replies, err := conn.Pipeline(commands)
	conn.Release(err)
	for _, reply := range replies {
		err = cmp.Or(err, reply.Err())
	}
	return err
}

func (r *Relay) warn(peer Peer, cause error) {
	if time.Since(r.warnedAt) >= warnInterval {
		r.warnedAt = time.Now()
		r.log.Warn("published messages did not reach another node", "node", peer.Address, "cause", cause.Error())
	}
}
