// Package socket reads and writes a connection's descriptor at the least cost, where it has one, and lets one
// goroutine watch many.
package socket

import (
	"io"
	"net"
	"syscall"

	"baton/internal/transport"
)

func descriptorOf(conn net.Conn) syscall.RawConn {
	direct, ok := conn.(syscall.Conn)
	if !ok {
		return nil
	}
	raw, err := direct.SyscallConn()
	if err != nil {
		return nil
	}
	return raw
}

type reader struct {
	transfer
	finish func(descriptor uintptr) bool
}

// NewReader returns a reader that does what conn's Read does, for one goroutine at a time. It is not for a Conn.
func NewReader(conn net.Conn) io.Reader {
	raw := descriptorOf(conn)
	if raw == nil {
		return conn
	}
	r := &reader{}
	r.prepareToRead(raw)
	r.finish = r.finishing()
	return r
}

func (r *reader) Read(data []byte) (int, error) {
	if len(data) == 0 {
		return 0, nil
	}
	r.data = data
	err := r.raw.Read(r.finish)
	r.data = nil
	return r.outcomeOfRead(err)
}

// Writer writes to a connection, for one goroutine at a time.
type Writer struct {
	transfer
	conn   net.Conn
	finish func(descriptor uintptr) bool
	// underlying is the descriptor even under TLS, where it is only looked at.
	underlying syscall.RawConn
}

// NewWriter returns a writer for conn.
func NewWriter(conn net.Conn) *Writer {
	w := &Writer{conn: conn, underlying: descriptorOf(transport.Socket(conn))}
	w.prepareToWrite(descriptorOf(conn))
	w.finish = w.finishing()
	return w
}

// Write does what the connection's Write does. It is not for a Conn.
func (w *Writer) Write(data []byte) (int, error) {
	if w.raw == nil {
		return w.conn.Write(data)
	}
	w.data, w.count = data, 0
	err := w.raw.Write(w.finish)
	w.data = nil
	return w.outcomeOfWrite(err)
}

// Try returns how much of data the socket took at once: nothing, under TLS. There must be no Write to the
// connection meanwhile.
func (w *Writer) Try(data []byte) int {
	if w.raw == nil {
		return 0
	}
	written, _ := w.writeNow(data) // an error comes back when the rest is written
	return written
}

// PeerHasLeft asks the system, without waiting, whether the other side has closed the connection.
// It knows that before the goroutine that reads the connection does. Any goroutine may call it.
func (w *Writer) PeerHasLeft() bool {
	left := false
	if w.underlying != nil && w.underlying.Control(func(descriptor uintptr) { left = hasHungUp(descriptor) }) != nil {
		return true
	}
	return left
}
