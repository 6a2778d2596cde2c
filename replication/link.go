package replication

import (
	"bufio"
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"sync"
	"time"

	"baton/internal/resp"
	"baton/internal/transport"
	"baton/internal/wake"
)

// A link that fails is tried again at once, then ever more slowly.
const (
	firstRetryDelay = 5 * time.Millisecond
	maxRetryDelay   = 500 * time.Millisecond
)

// Follower is the server at the receiving end of a Link. Its lock is the one that guards the link.
// A method that takes a context must, under that lock, do nothing once the context has ended.
type Follower interface {
	sync.Locker

	// Introduction returns what to tell the primary. It needs the lock.
	Introduction() Introduction
	// Accept decides whether to follow the primary that gave this answer to `REPLCONF baton`, which is
	// nil from Redis. It is called without the lock.
	Accept(ctx context.Context, identity []byte) error
	// Load reads an RDB file to its end and, if it is whole, replaces the data and restarts the stream
	// at the given id and offset. It is called without the lock.
	Load(ctx context.Context, id string, offset int64, snapshot *bufio.Reader) error
	// Begin is called under the lock when the stream is about to flow, with whether its id has changed.
	Begin(renamed bool)
	// Admit takes the lock, at a time when the stream may be applied. After an error it is not held.
	Admit(ctx context.Context) error
	// Apply runs a command and appends its bytes to the stream; a transaction's only once it is whole.
	// It needs the lock.
	Apply(request resp.Request)
	// Acknowledgement returns what may be reported now, and how soon to report again. An offset of -1
	// reports nothing. With fsync set, it starts one, and nudges the link after it. It needs the lock.
	Acknowledgement(fsync bool) (applied, fsynced int64, period time.Duration)
}

// Introduction is what a replica says in its handshake.
type Introduction struct {
	Port int
	// Host is empty to let the primary use the connection's address.
	Host     string
	Identity []byte
	Timeout  time.Duration
	// User and Password are sent with AUTH, if there is a password.
	User, Password string
}

// LinkState is how far a link has come, in the words of ROLE.
type LinkState string

// The states, in order.
const (
	Down       LinkState = "connect"
	Connecting LinkState = "connecting"
	Handshake  LinkState = "handshake"
	Syncing    LinkState = "sync"
	Connected  LinkState = "connected"
)

// LinkOptions say whom a link follows.
type LinkOptions struct {
	Address string
	// Dial connects to Address within the context's time; nil means plain TCP.
	Dial func(ctx context.Context, address string) (net.Conn, error)
	// HandOver, if set, makes the first PSYNC ask the other side, a replica of this server, to take
	// over as primary. It is called under the lock with the outcome.
	HandOver func(error)
}

// Link keeps a server following one primary.
type Link struct {
	LinkOptions

	follower Follower
	stream   *Stream
	log      *slog.Logger
	stop     context.CancelFunc
	// interrupt ends the present connection.
	interrupt context.CancelFunc
	nudges    wake.Signal

	state     LinkState
	localAddr string
	heardAt   time.Time
	downSince time.Time
}

// NewLink returns a link, and the function that runs it until it is stopped.
func NewLink(follower Follower, stream *Stream, log *slog.Logger, options LinkOptions) (link *Link, run func()) {
	if options.Dial == nil {
		options.Dial = transport.DialPlain
	}
	ctx, stop := context.WithCancel(context.Background())
	link = &Link{
		LinkOptions: options, follower: follower, stream: stream, log: log.With("primary", options.Address),
		stop: stop, interrupt: func() {}, nudges: wake.NewSignal(), state: Down,
	}
	return link, func() { link.run(ctx) }
}

// Stop ends the link. Nothing more is applied or acknowledged once it has returned.
func (l *Link) Stop() { l.stop() }

// Reconnect drops the present connection.
func (l *Link) Reconnect() {
	l.interrupt()
	l.markDown()
}

// State returns how far the link has come.
func (l *Link) State() LinkState { return l.state }

// LocalAddress returns this side's address on the latest connection.
func (l *Link) LocalAddress() string { return l.localAddr }

// Times returns when the stream last moved, and when the link last went down. Either may be zero.
func (l *Link) Times() (heardAt, downSince time.Time) { return l.heardAt, l.downSince }

// Nudge sends an acknowledgement soon.
func (l *Link) Nudge() { l.nudges.Raise() }

func (l *Link) markDown() {
	if l.state == Connected {
		l.downSince = time.Now()
	}
	l.state = Down
}

func (l *Link) run(ctx context.Context) {
	var delay time.Duration
	var lastCause string
	for {
		attempt := connection{Link: l}
		err := attempt.run(ctx)
		if l.locked(ctx, func() { l.markDown(); l.reportHandOver(err) }) != nil {
			return
		}
		if errors.Is(err, io.EOF) {
			err = errors.New("the primary closed the connection")
		}
		if attempt.streamed {
			delay, lastCause = 0, ""
		}
		// A primary that dies fails in several ways within moments: the first says it, and the last stays.
		if lastCause == "" || (delay == maxRetryDelay && err.Error() != lastCause) {
			lastCause = err.Error()
			l.log.Warn("no link to the primary; retrying", "cause", lastCause)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(delay):
			delay = min(max(2*delay, firstRetryDelay), maxRetryDelay)
		}
	}
}

func (l *Link) reportHandOver(outcome error) {
	if report := l.HandOver; report != nil {
		l.HandOver = nil
		report(outcome)
	}
}

// locked does work under the lock, unless the context has ended.
func (l *Link) locked(ctx context.Context, work func()) error {
	l.follower.Lock()
	defer l.follower.Unlock()
	if err := ctx.Err(); err != nil {
		return err
	}
	work()
	return nil
}
