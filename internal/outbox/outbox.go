// Package outbox writes to a connection without ever making the writer wait for the reader.
package outbox

import (
	"errors"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"baton/internal/socket"
)

const (
	// Small additions are joined into chunks of this size, and only buffers up to it are reused.
	chunkBytes = 128 << 10
	// maxFlushedChunks keeps those who go on adding from holding up the one who flushes.
	maxFlushedChunks = 4
	// finishStall is how long a connection that is being closed may take nothing.
	finishStall = time.Minute
	// lingerTime is how long the peer has to close after the last reply.
	lingerTime = time.Second
)

// Outbox queues bytes for one connection. Whoever adds some calls Flush, which writes what the
// socket takes at once and leaves the rest to a goroutine. Its owner sets the limit, by Len.
type Outbox struct {
	conn   net.Conn
	socket *socket.Writer
	done   chan struct{}
	length atomic.Int64
	// progressed is set when the socket has taken something that had to wait.
	progressed atomic.Bool

	mutex     sync.Mutex
	queue     [][]byte
	head      int // queue[:head] has been taken
	spare     []byte
	writing   bool
	finishing bool
	aborted   bool
	ended     bool

	// The one who set writing owns this.
	unwritten []byte
}

// New returns an empty outbox for conn.
func New(conn net.Conn) *Outbox {
	return &Outbox{conn: conn, socket: socket.NewWriter(conn), done: make(chan struct{})}
}

// Len returns how many bytes have not been written yet.
func (o *Outbox) Len() int64 { return o.length.Load() }

// HasProgressed reports whether a peer that is behind has read some more since the last call.
func (o *Outbox) HasProgressed() bool { return o.progressed.Swap(false) }

// Shrink drops the buffer that is kept for reuse, if it is larger than keptBytes.
func (o *Outbox) Shrink(keptBytes int) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	if cap(o.spare) > keptBytes {
		o.spare = nil
	}
}

// Add takes data over, and returns an empty buffer for the caller to fill next.
func (o *Outbox) Add(data []byte) []byte {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	if o.finishing || o.aborted || len(data) == 0 {
		return data[:0]
	}
	o.length.Add(int64(len(data)))
	if last := len(o.queue) - 1; last >= o.head && len(o.queue[last])+len(data) <= chunkBytes {
		o.queue[last] = append(o.queue[last], data...)
		return data[:0]
	}
	o.queue = append(o.queue, data)
	next := o.spare
	o.spare = nil
	return next
}

// Finish makes the next Flush end the connection once all is written.
func (o *Outbox) Finish() {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	o.finishing = true
}

// Abort makes the next Flush close the connection, whatever is unwritten.
func (o *Outbox) Abort() {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	o.aborted = true
}

// Close is for the connection's reader. It waits for a Finish or an Abort to take effect, and
// discards what arrives meanwhile: closing a socket with unread bytes resets it, and the peer might
// never see the last reply.
func (o *Outbox) Close() {
	o.mutex.Lock()
	var deadline time.Time
	if o.ended {
		deadline = time.Now().Add(lingerTime)
	}
	err := o.conn.SetReadDeadline(deadline)
	o.mutex.Unlock()
	for discarded := make([]byte, 1<<10); err == nil; {
		_, err = o.conn.Read(discarded)
	}
	<-o.done
	o.conn.Close()
}

// Flush writes what it can without waiting.
func (o *Outbox) Flush() {
	o.mutex.Lock()
	busy, finishing, aborted := o.writing, o.finishing, o.aborted
	o.writing = true
	o.mutex.Unlock()
	switch {
	case aborted:
		o.conn.Close()
	case finishing:
		_ = o.allowStall() // fails only on a closed connection
	}
	if busy {
		return
	}
	for chunk, count := o.next(nil), 0; chunk != nil; chunk, count = o.next(chunk), count+1 {
		if o.unwritten = chunk; count < maxFlushedChunks {
			o.unwritten = chunk[o.socket.Try(chunk):]
		}
		if len(o.unwritten) > 0 {
			go o.drain(chunk)
			return
		}
	}
}

// drain waits for the socket to take the rest of chunk, and all that comes meanwhile.
func (o *Outbox) drain(chunk []byte) {
	for chunk != nil {
		for len(o.unwritten) > 0 {
			written, err := o.conn.Write(o.unwritten[:min(len(o.unwritten), chunkBytes)])
			o.unwritten = o.unwritten[written:]
			o.progressed.Store(true)
			if err == nil && o.isFinishing() {
				err = o.allowStall() // beforehand, since TLS cannot go on after a deadline
			}
			if err != nil && (!errors.Is(err, os.ErrDeadlineExceeded) || written == 0 || o.allowStall() != nil) {
				o.Abort()
				o.conn.Close()
				break
			}
		}
		// Once next returns nil, another goroutine may own unwritten.
		if chunk = o.next(chunk); chunk != nil {
			o.unwritten = chunk
		}
	}
}

func (o *Outbox) isFinishing() bool {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	return o.finishing
}

func (o *Outbox) allowStall() error { return o.conn.SetWriteDeadline(time.Now().Add(finishStall)) }

// next returns the chunk to write after the one given, or nil and gives up the writing.
func (o *Outbox) next(written []byte) []byte {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	o.length.Add(-int64(len(written)))
	if written != nil && cap(written) <= chunkBytes {
		o.spare = written[:0]
	}
	if o.head < len(o.queue) && !o.aborted {
		chunk := o.queue[o.head]
		o.queue[o.head] = nil
		if o.head++; 2*o.head >= len(o.queue) {
			kept := copy(o.queue, o.queue[o.head:])
			clear(o.queue[kept:])
			o.queue, o.head = o.queue[:kept], 0
		}
		return chunk
	}
	o.writing, o.unwritten = false, nil
	if (o.finishing || o.aborted) && !o.ended {
		o.end()
	}
	return nil
}

func (o *Outbox) end() {
	o.ended, o.queue, o.head = true, nil, 0
	o.length.Store(0)
	// These fail only on a connection that has ended already.
	if halves, ok := o.conn.(interface{ CloseWrite() error }); ok {
		_ = halves.CloseWrite()
	}
	_ = o.conn.SetReadDeadline(time.Now().Add(lingerTime))
	close(o.done)
}

// PeerHasLeft reports whether the other side has closed the connection.
func (o *Outbox) PeerHasLeft() bool { return o.socket.PeerHasLeft() }
