package replication

import (
	"errors"
	"io"
	"log/slog"
	"net"
	"slices"
	"sync"
	"time"
)

// A replica over its lag limit is cut off only once it has taken nothing for this long. One that
// is working through a burst or a huge value would gain nothing by starting again.
const maxStall = 2 * time.Second

// Settings are the server's replication settings.
type Settings struct {
	BacklogBytes int64
	// LagLimitBytes, SoftLagLimitBytes and SoftLagPeriod are the replicas' output buffer limit.
	LagLimitBytes, SoftLagLimitBytes int64
	SoftLagPeriod                    time.Duration
	Timeout                          time.Duration
	PingPeriod                       time.Duration
	// SyncDelay is how long a snapshot waits for more replicas to share it.
	SyncDelay time.Duration
	// Folder takes temporary files.
	Folder string
}

// Snapshotter fixes a point in time, under the lock. The function that it returns must be called
// once, without the lock, and writes the data as an RDB file.
type Snapshotter func(onlyFunctions bool) (write func(io.Writer) error, err error)

// Counts are the outcomes of PSYNC requests, as INFO shows them.
type Counts struct{ Full, PartialAccepted, PartialRefused int64 }

// Source feeds a stream to replicas.
type Source struct {
	Counts Counts

	lock      sync.Locker
	stream    *Stream
	snapshot  Snapshotter
	log       *slog.Logger
	settings  Settings
	replicas  []*Replica
	waiting   []*Replica // for a snapshot to begin
	transfers int
	lastPing  time.Time
	running   sync.WaitGroup
}

// NewSource returns a source without replicas. Configure it before use.
func NewSource(lock sync.Locker, stream *Stream, snapshot Snapshotter, log *slog.Logger) *Source {
	return &Source{lock: lock, stream: stream, snapshot: snapshot, log: log}
}

// Configure takes new settings.
func (s *Source) Configure(settings Settings) {
	s.settings = settings
	s.stream.backlog.configure(settings)
}

// Replicas returns the attached replicas, oldest first.
func (s *Source) Replicas() []*Replica { return s.replicas }

// Attach answers SYNC or PSYNC on conn, and from then on does all the writing to it. The caller goes
// on reading, passes on what it hears, and calls Detach when the connection ends.
func (s *Source) Attach(conn net.Conn, request Request) *Replica {
	replica := newReplica(conn, request, s.settings.Timeout)
	if len(s.replicas) == 0 {
		s.lastPing = time.Now()
	}
	s.replicas = append(s.replicas, replica)
	s.stream.publish()
	if s.stream.shares(request.ID, request.Offset) {
		replica.cursor = s.stream.backlog.open(request.Offset)
	}
	if replica.cursor != nil {
		s.Counts.PartialAccepted++
		s.log.Info("replica resumes", "replica", request.Address, "offset", request.Offset)
		replica.state, replica.greeting = Online, "+CONTINUE "+s.stream.position.ID+"\r\n"
		close(replica.mayStream)
		s.running.Go(func() { s.feed(replica) })
		return replica
	}
	if request.ID != "" && request.ID != "?" {
		s.Counts.PartialRefused++
	}
	s.Counts.Full++
	s.log.Info("replica needs a full sync", "replica", request.Address, "its_id", request.ID, "its_offset", max(request.Offset, 0))
	s.stream.Record()
	s.waiting = append(s.waiting, replica)
	s.beginTransfer(time.Now())
	return replica
}

// Detach forgets a replica and closes its connection.
func (s *Source) Detach(replica *Replica, cause error) {
	if !slices.Contains(s.replicas, replica) {
		return
	}
	isDetached := func(each *Replica) bool { return each == replica }
	// A copy, so that callers may detach while they range over Replicas.
	s.replicas = slices.DeleteFunc(slices.Clone(s.replicas), isDetached)
	s.waiting = slices.DeleteFunc(s.waiting, isDetached)
	s.log.Info("replica detached", "replica", replica.Address, "cause", cause.Error())
	close(replica.detached)
	s.running.Go(func() { replica.conn.Close() })
}

// DetachAll detaches every replica.
func (s *Source) DetachAll(cause error) {
	for _, replica := range s.replicas {
		s.Detach(replica, cause)
	}
}

// Wait returns when the goroutines of detached replicas have ended. Call it without the lock.
func (s *Source) Wait() {
	s.running.Wait()
	s.stream.backlog.spill.stopped.Wait()
}

// Tick does what is due: call it several times a second. Only a primary whose stream may move pings.
func (s *Source) Tick(now time.Time, mayPing bool) {
	for _, replica := range s.replicas {
		if err := s.check(replica, now); err != nil {
			s.Detach(replica, err)
		}
	}
	s.beginTransfer(now)
	if mayPing && len(s.replicas) > 0 && now.Sub(s.lastPing) >= s.settings.PingPeriod {
		s.lastPing = now
		s.stream.Append([]byte(pingEntry))
	}
}

func (s *Source) check(replica *Replica, now time.Time) error {
	if replica.state == Waiting {
		s.keepAlive(replica, now)
	}
	if replica.state != Online {
		return nil
	}
	if replica.ID != "" && now.Sub(replica.heardAt) > s.settings.Timeout {
		return errors.New("it was silent for longer than repl-timeout")
	}
	lagBytes := s.UnsentBytes(replica)
	if soft := s.settings.SoftLagLimitBytes; soft == 0 || lagBytes < soft {
		replica.underSoftLimitAt = now
	}
	overLimit := now.Sub(replica.underSoftLimitAt) > s.settings.SoftLagPeriod ||
		(s.settings.LagLimitBytes > 0 && lagBytes > s.settings.LagLimitBytes)
	if overLimit && replica.stalledFor(now) > maxStall {
		return errors.New("it stopped reading, and lags beyond client-output-buffer-limit")
	}
	return nil
}

// UnsentBytes returns how much of the stream waits for a replica.
func (s *Source) UnsentBytes(replica *Replica) int64 {
	if replica.cursor == nil {
		return 0
	}
	s.stream.backlog.mutex.Lock()
	defer s.stream.backlog.mutex.Unlock()
	return s.stream.Offset() - replica.cursor.offset
}

// feed sends a replica the stream from its cursor on, until it is detached.
func (s *Source) feed(replica *Replica) {
	s.drop(replica, replica.sendStream())
}

// drop ends a replica that has a cursor. It takes the lock.
func (s *Source) drop(replica *Replica, cause error) {
	s.stream.backlog.close(replica.cursor)
	s.lock.Lock()
	defer s.lock.Unlock()
	s.Detach(replica, cause)
}
