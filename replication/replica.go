package replication

import (
	"io"
	"net"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"baton/internal/socket"
)

// Request is what a replica has said by the time it asks for the stream.
type Request struct {
	// Address is where it listens, or where it connected from.
	Address string
	// ID and Offset are what it holds. The ID is empty for SYNC, and "?" for nothing.
	ID     string
	Offset int64
	// ReadsEOF says that it takes a snapshot whose length is not known beforehand.
	ReadsEOF bool
	// OnlySnapshot asks for no stream, and OnlyFunctions for a snapshot without keys.
	OnlySnapshot, OnlyFunctions bool
}

// ReplicaState is how far a replica has come, in the words of INFO.
type ReplicaState string

// The states, in order.
const (
	Waiting   ReplicaState = "wait_bgsave"
	Receiving ReplicaState = "send_bulk"
	Online    ReplicaState = "online"
)

// Replica is an attached replica, as its primary sees it.
type Replica struct {
	Request
	// Counts tells Dispatch that its acknowledgements answer WAIT.
	Counts bool

	state            ReplicaState
	applied, fsynced int64
	attachedAt       time.Time
	heardAt          time.Time
	keptAliveAt      time.Time
	underSoftLimitAt time.Time
	pace             pace

	conn    net.Conn
	timeout time.Duration
	cursor  *cursor
	// sending is held by the goroutine that feeds the replica, except while it waits for the stream.
	sending sync.Mutex
	socket  *socket.Writer
	// greeting goes out before the stream.
	greeting string
	// mayStream closes once the stream cannot be mistaken for the end of the snapshot.
	mayStream chan struct{}
	detached  chan struct{}
	// keepingAlive counts newlines on their way, which must not land inside a later reply.
	keepingAlive sync.WaitGroup
	// writingSince is when the write now in progress began, in Unix nanoseconds; or zero.
	writingSince atomic.Int64
}

func newReplica(conn net.Conn, request Request, timeout time.Duration) *Replica {
	now := time.Now()
	replica := &Replica{
		Request: request, state: Waiting, applied: -1, fsynced: -1,
		attachedAt: now, heardAt: now, keptAliveAt: now, underSoftLimitAt: now,
		conn: conn, timeout: timeout, mayStream: make(chan struct{}), detached: make(chan struct{}),
		socket: socket.NewWriter(conn),
	}
	replica.sending.Lock()
	return replica
}

// State returns how far the replica has come.
func (r *Replica) State() ReplicaState { return r.state }

// Acknowledged returns the offsets that the replica has applied and fsynced; each is -1 until it says.
func (r *Replica) Acknowledged() (applied, fsynced int64) { return r.applied, r.fsynced }

// HeardAt returns when the replica last gave a sign of life.
func (r *Replica) HeardAt() time.Time { return r.heardAt }

// Heard takes the blank line with which a replica shows that it is still loading.
func (r *Replica) Heard(now time.Time) { r.heardAt = now }

// Acknowledge takes a REPLCONF ACK.
func (r *Replica) Acknowledge(applied, fsynced int64, now time.Time) {
	r.heardAt = now
	if r.state == Waiting {
		return
	}
	r.applied, r.fsynced = max(r.applied, applied), max(r.fsynced, fsynced)
	r.pace.noteAnswer(applied, now)
	r.allowStream()
}

func (r *Replica) allowStream() {
	select {
	case <-r.mayStream:
	default:
		close(r.mayStream)
	}
}

func (r *Replica) stalledFor(now time.Time) time.Duration {
	since := r.writingSince.Load()
	if since == 0 {
		return 0
	}
	return now.Sub(time.Unix(0, since))
}

func (r *Replica) sendStream() error {
	if err := r.conn.SetWriteDeadline(time.Time{}); err != nil {
		return err
	}
	if _, err := io.WriteString(r.conn, r.greeting); err != nil {
		return err
	}
	if err := r.await(r.mayStream); err != nil {
		return err
	}
	var storage [maxReadBytes/blockBytes + 1][]byte
	var parts net.Buffers
	for sentBytes := int64(0); ; {
		var err error
		if parts, err = r.cursor.backlog.peek(r.cursor, sentBytes, storage[:0]); err != nil {
			return err
		}
		if sentBytes = 0; len(parts) > 0 {
			r.writingSince.Store(time.Now().UnixNano())
			sentBytes, err = parts.WriteTo(r.conn)
			r.writingSince.Store(0)
		} else {
			r.sending.Unlock()
			err = r.await(r.cursor.ready)
			// Clients that are ready to run go first, so that one write carries all their commands.
			runtime.Gosched()
			r.sending.Lock()
		}
		if err != nil {
			return err
		}
	}
}

// Push writes the new part of the stream from the caller's goroutine, which spares a switch of threads.
// It needs no lock and never waits: what the socket does not take is left to the feeding goroutine.
func (r *Replica) Push() {
	if !r.sending.TryLock() {
		r.cursor.wake()
		return
	}
	defer r.sending.Unlock()
	var storage [2][]byte
	parts, err := r.cursor.backlog.peek(r.cursor, 0, storage[:0])
	if err == nil && len(parts) > 0 {
		parts, err = r.cursor.backlog.peek(r.cursor, int64(r.socket.Try(parts[0])), storage[:0])
	}
	if err != nil || len(parts) > 0 {
		r.cursor.wake()
	}
}

func (r *Replica) await(event <-chan struct{}) error {
	select {
	case <-event:
		return nil
	case <-r.detached:
		return errDetached
	}
}

// IsAttached reports whether the source still feeds the replica.
func (r *Replica) IsAttached() bool {
	select {
	case <-r.detached:
		return false
	default:
		return true
	}
}
