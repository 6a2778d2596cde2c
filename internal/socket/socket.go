// Package socket reads and writes a connection's descriptor at the least cost, where it has one.
package socket

import (
	"io"
	"net"
	"os"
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

// transfer is one call's buffer and outcome, kept in a struct to spare an allocation per call.
type transfer struct {
	raw     syscall.RawConn
	attempt func(descriptor uintptr) (done bool)
	data    []byte
	count   int
	errno   syscall.Errno
}

type reader struct{ transfer }

// NewReader returns a reader that does what conn's Read does, for one goroutine at a time.
func NewReader(conn net.Conn) io.Reader {
	r := &reader{transfer{raw: descriptorOf(conn)}}
	if r.raw == nil {
		return conn
	}
	r.attempt = func(descriptor uintptr) bool {
		for r.errno = syscall.EINTR; r.errno == syscall.EINTR; {
			r.count, r.errno = read(descriptor, r.data)
		}
		return r.errno != syscall.EAGAIN
	}
	return r
}

func (r *reader) Read(data []byte) (int, error) {
	if len(data) == 0 {
		return 0, nil
	}
	r.data = data
	err := r.raw.Read(r.attempt)
	r.data = nil
	switch {
	case err != nil:
		return 0, err
	case r.errno != 0:
		return 0, os.NewSyscallError("read", r.errno)
	case r.count == 0:
		return 0, io.EOF
	}
	return r.count, nil
}

// Writer writes to a connection, for one goroutine at a time.
type Writer struct {
	transfer
	conn net.Conn
	// underlying is the descriptor even under TLS, where it is only looked at.
	underlying syscall.RawConn
	mayWait    bool
}

// NewWriter returns a writer for conn.
func NewWriter(conn net.Conn) *Writer {
	w := &Writer{transfer: transfer{raw: descriptorOf(conn)}, conn: conn, underlying: descriptorOf(transport.Socket(conn))}
	w.attempt = func(descriptor uintptr) bool {
		for w.errno = 0; w.count < len(w.data) && (w.errno == 0 || w.errno == syscall.EINTR); {
			var written int
			if written, w.errno = write(descriptor, w.data[w.count:]); w.errno == 0 {
				w.count += written
			}
		}
		return w.errno != syscall.EAGAIN || !w.mayWait
	}
	return w
}

// Write does what the connection's Write does.
func (w *Writer) Write(data []byte) (int, error) {
	if w.raw == nil {
		return w.conn.Write(data)
	}
	err := w.send(data, true)
	if err == nil && w.errno != 0 {
		err = os.NewSyscallError("write", w.errno)
	}
	return w.count, err
}

// Try returns how much of data the socket took at once: nothing, under TLS. It would wait for a Write
// to the same connection, so there must be none.
func (w *Writer) Try(data []byte) int {
	if w.raw == nil {
		return 0
	}
	_ = w.send(data, false) // it comes back when the rest is written
	return w.count
}

func (w *Writer) send(data []byte, mayWait bool) error {
	w.data, w.count, w.mayWait = data, 0, mayWait
	err := w.raw.Write(w.attempt)
	w.data = nil
	return err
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
