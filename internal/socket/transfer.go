package socket

import (
	"io"
	"net"
	"os"
	"syscall"
)

// transfer is one call's buffer and outcome, kept in a struct to spare an allocation per call.
type transfer struct {
	raw syscall.RawConn
	// attempt never waits.
	attempt func(descriptor uintptr)
	data    []byte
	count   int
	errno   syscall.Errno
}

func (t *transfer) prepareToRead(raw syscall.RawConn) {
	t.raw, t.attempt = raw, func(descriptor uintptr) {
		for t.errno = syscall.EINTR; t.errno == syscall.EINTR; {
			t.count, t.errno = read(descriptor, t.data)
		}
	}
}

func (t *transfer) prepareToWrite(raw syscall.RawConn) {
	t.raw, t.attempt = raw, func(descriptor uintptr) {
		for t.errno = 0; t.count < len(t.data) && (t.errno == 0 || t.errno == syscall.EINTR); {
			var written int
			if written, t.errno = write(descriptor, t.data[t.count:]); t.errno == 0 {
				t.count += written
			}
		}
	}
}

// finishing returns attempt in the form with which the runtime waits and tries again.
func (t *transfer) finishing() func(descriptor uintptr) (done bool) {
	return func(descriptor uintptr) bool {
		t.attempt(descriptor)
		return t.errno != syscall.EAGAIN
	}
}

func (t *transfer) attemptWith(data []byte) (err error) {
	if t.data, t.count = data, 0; t.raw.Control(t.attempt) != nil {
		err = net.ErrClosed
	}
	t.data = nil
	return err
}

// readNow fails as if past a deadline when nothing has come.
func (t *transfer) readNow(data []byte) (int, error) {
	if len(data) == 0 {
		return 0, nil
	}
	return t.outcomeOfRead(t.attemptWith(data))
}

func (t *transfer) outcomeOfRead(err error) (int, error) {
	switch {
	case err != nil:
		return 0, err
	case t.errno == syscall.EAGAIN:
		return 0, os.ErrDeadlineExceeded
	case t.errno != 0:
		return 0, os.NewSyscallError("read", t.errno)
	case t.count == 0:
		return 0, io.EOF
	}
	return t.count, nil
}

// writeNow returns how much the socket took. That it is full is no error.
func (t *transfer) writeNow(data []byte) (int, error) { return t.outcomeOfWrite(t.attemptWith(data)) }

func (t *transfer) outcomeOfWrite(err error) (int, error) {
	if err == nil && t.errno != 0 && t.errno != syscall.EAGAIN {
		err = os.NewSyscallError("write", t.errno)
	}
	return t.count, err
}
