package socket

import (
	"context"
	"io"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"baton/internal/wake"
)

// A write that waits also tries by itself, ever more rarely, since a long command keeps the poller from looking.
const firstWriteRetry, lastWriteRetry = 5 * time.Millisecond, 500 * time.Millisecond

// Conn is a TCP connection that a Poller watches in the runtime's place. Its Read and Write count on
// someone to call the poller's Wait. Its owner needs attention when there is input, when the read deadline
// passes, and when it is closed.
type Conn[Owner comparable] struct {
	poller        *Poller[Owner]
	owner         Owner
	file          *os.File
	descriptor    int
	local, remote net.Addr
	closed        atomic.Bool
	in, out       direction

	writing transfer // under out.turn
	isWoken bool     // under the poller's mutex
	// These belong to the goroutine that calls Wait. The system reports each arrival only once.
	hasInput, hasEnded bool
	available          transfer
}

// direction is what a Read or a Write waits on.
type direction struct {
	// turn admits one at a time, so that changed has one listener.
	turn    sync.Mutex
	changed wake.Signal

	mutex    sync.Mutex
	deadline time.Time
	timer    *time.Timer
}

func newConn[Owner comparable](poller *Poller[Owner], owner Owner, file *os.File, descriptor int, was net.Conn) *Conn[Owner] {
	c := &Conn[Owner]{poller: poller, owner: owner, file: file, descriptor: descriptor, local: was.LocalAddr(), remote: was.RemoteAddr()}
	c.in.changed, c.out.changed = wake.NewSignal(), wake.NewSignal()
	c.available.prepareToRead(descriptorOf(c))
	c.writing.prepareToWrite(descriptorOf(c))
	c.hasInput = true
	return c
}

// note takes an event, and reports whether it concerns the owner.
func (c *Conn[Owner]) note(happened *event) bool {
	if happened.allowsWriting() {
		c.out.Wake()
	}
	if !happened.allowsReading() {
		return false
	}
	c.hasInput, c.hasEnded = true, c.hasEnded || happened.endsReading()
	c.in.Wake()
	return true
}

// HasInput reports whether Available may have something. It is for the goroutine that calls Wait.
func (c *Conn[Owner]) HasInput() bool { return c.hasInput || c.closed.Load() }

// Available returns a reader that never waits: without input it fails as if past its deadline. It is for the
// goroutine that calls Wait.
func (c *Conn[Owner]) Available() io.Reader { return availableReader[Owner]{c} }

type availableReader[Owner comparable] struct{ *Conn[Owner] }

func (r availableReader[Owner]) Read(data []byte) (int, error) {
	if !r.HasInput() {
		return 0, os.ErrDeadlineExceeded
	}
	count, err := r.available.readNow(data)
	// A short read empties the socket, but for an end that has come with the data.
	r.hasInput = count == len(data) || (count > 0 && r.hasEnded)
	return count, err
}

func (c *Conn[Owner]) Read(data []byte) (int, error) {
	c.in.turn.Lock()
	defer c.in.turn.Unlock()
	var reading transfer
	for reading.prepareToRead(descriptorOf(c)); ; <-c.in.changed {
		if c.in.isOverdue() {
			return 0, os.ErrDeadlineExceeded
		}
		if count, err := reading.readNow(data); err != os.ErrDeadlineExceeded { //nolint:errorlint // It is never wrapped.
			return count, err
		}
	}
}

func (c *Conn[Owner]) Write(data []byte) (written int, err error) {
	c.out.turn.Lock()
	defer c.out.turn.Unlock()
	for patience := firstWriteRetry; !c.out.isOverdue(); {
		count, err := c.writing.writeNow(data[written:])
		if written += count; err != nil || written == len(data) {
			return written, err
		}
		if patience = min(2*patience, lastWriteRetry); count > 0 {
			patience = firstWriteRetry
		}
		c.out.changed.Wait(context.Background(), patience)
	}
	return written, os.ErrDeadlineExceeded
}

// Close ends any Read or Write, as a TCPConn's does.
func (c *Conn[Owner]) Close() error {
	if c.closed.Swap(true) {
		return net.ErrClosed
	}
	c.poller.forget(c) // first, since the descriptor may be given out again at once
	err := c.file.Close()
	c.in.setDeadline(time.Time{}, nil)
	c.out.setDeadline(time.Time{}, nil)
	c.out.Wake()
	c.Wake()
	return err
}

// CloseWrite tells the peer that nothing more will come.
func (c *Conn[Owner]) CloseWrite() (err error) {
	if descriptorOf(c).Control(func(descriptor uintptr) { err = syscall.Shutdown(int(descriptor), syscall.SHUT_WR) }) != nil {
		return net.ErrClosed
	}
	return os.NewSyscallError("shutdown", err)
}

// Wake makes the poller report the owner. Any goroutine may call it.
func (c *Conn[Owner]) Wake() {
	c.in.Wake()
	c.poller.wake(c)
}

// SyscallConn gives access to the descriptor, but cannot wait for it.
func (c *Conn[Owner]) SyscallConn() (syscall.RawConn, error) { return c.file.SyscallConn() }

// LocalAddr is part of net.Conn.
func (c *Conn[Owner]) LocalAddr() net.Addr { return c.local }

// RemoteAddr is part of net.Conn.
func (c *Conn[Owner]) RemoteAddr() net.Addr { return c.remote }

// SetDeadline is part of net.Conn.
func (c *Conn[Owner]) SetDeadline(deadline time.Time) error {
	if err := c.SetReadDeadline(deadline); err != nil {
		return err
	}
	return c.SetWriteDeadline(deadline)
}

// SetReadDeadline is part of net.Conn.
func (c *Conn[Owner]) SetReadDeadline(deadline time.Time) error {
	if c.closed.Load() {
		return net.ErrClosed
	}
	c.in.setDeadline(deadline, c)
	return nil
}

// SetWriteDeadline is part of net.Conn.
func (c *Conn[Owner]) SetWriteDeadline(deadline time.Time) error {
	if c.closed.Load() {
		return net.ErrClosed
	}
	c.out.setDeadline(deadline, &c.out)
	return nil
}

// sleeper is who must hear that a deadline has passed.
type sleeper interface{ Wake() }

// Wake makes a Read or a Write look again.
func (d *direction) Wake() { d.changed.Raise() }

func (d *direction) setDeadline(deadline time.Time, concerned sleeper) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if d.deadline = deadline; d.timer != nil {
		d.timer.Stop()
	}
	if deadline.IsZero() {
		return
	}
	switch left := time.Until(deadline); {
	case left <= 0:
		concerned.Wake()
	case d.timer == nil:
		d.timer = time.AfterFunc(left, concerned.Wake)
	default:
		d.timer.Reset(left)
	}
}

func (d *direction) isOverdue() bool {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	return !d.deadline.IsZero() && time.Until(d.deadline) <= 0
}
