package socket

import (
	"errors"
	"net"
	"os"
	"runtime"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"baton/internal/transport"
)

// A busy poller keeps a lone processor for as long as the other goroutines last had it, within these bounds.
const minTenure, maxTenure = 500 * time.Microsecond, 20 * time.Millisecond

type event unix.EpollEvent

const endings = unix.EPOLLRDHUP | unix.EPOLLHUP | unix.EPOLLERR

func (e *event) descriptor() int     { return int(e.Fd) }
func (e *event) allowsReading() bool { return e.Events&(unix.EPOLLIN|endings) != 0 }
func (e *event) allowsWriting() bool {
	return e.Events&(unix.EPOLLOUT|unix.EPOLLHUP|unix.EPOLLERR) != 0
}
func (e *event) endsReading() bool { return e.Events&endings != 0 }

// eventQueue is an epoll instance, with a bell that ends a wait.
//
// With processors to spare, it waits in the system call. A lone processor would then stand still, so there it
// has the runtime wait instead. That will not do for both: an idle thread of the runtime would wake at every packet.
type eventQueue struct {
	epoll, bell int

	// These are set only on a lone processor.
	file      *os.File
	raw       syscall.RawConn
	attempt   func(uintptr) (done bool)
	tenureEnd time.Time

	// The running wait's arguments and outcome.
	events                     []event
	maySleep, mustYield, slept bool
	count                      int
	errno                      syscall.Errno
}

func newEventQueue() (_ *eventQueue, err error) {
	q := &eventQueue{}
	if q.epoll, err = unix.EpollCreate1(unix.EPOLL_CLOEXEC); err != nil {
		return nil, os.NewSyscallError("epoll_create1", err)
	}
	if q.bell, err = unix.Eventfd(0, unix.EFD_CLOEXEC|unix.EFD_NONBLOCK); err != nil {
		return nil, errors.Join(os.NewSyscallError("eventfd", err), unix.Close(q.epoll))
	}
	err = unix.EpollCtl(q.epoll, unix.EPOLL_CTL_ADD, q.bell, &unix.EpollEvent{Events: unix.EPOLLIN | unix.EPOLLET, Fd: -1})
	if err == nil && runtime.GOMAXPROCS(0) == 1 {
		err = q.nestInRuntime()
	}
	if err != nil {
		return nil, errors.Join(err, q.close())
	}
	return q, nil
}

func (q *eventQueue) nestInRuntime() (err error) {
	if err := unix.SetNonblock(q.epoll, true); err != nil {
		return err
	}
	q.file = os.NewFile(uintptr(q.epoll), "epoll")
	q.raw, err = q.file.SyscallConn()
	q.attempt = func(uintptr) bool {
		if q.mustYield {
			q.mustYield = false
			q.ring() // so that the runtime comes back here, once it has seen to the others
			return false
		}
		if q.look(); q.count > 0 || !q.maySleep {
			return true
		}
		q.slept = true
		return false
	}
	return err
}

// takeFromRuntime closes conn and returns its socket under a descriptor that the runtime does not watch.
func takeFromRuntime(conn *net.TCPConn) (file *os.File, descriptor int, err error) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return nil, 0, err
	}
	if failure := raw.Control(func(own uintptr) { descriptor, err = unix.FcntlInt(own, unix.F_DUPFD_CLOEXEC, 0) }); failure != nil || err != nil {
		return nil, 0, errors.Join(failure, err)
	}
	if err = unix.EMFILE; !transport.IsReserved(descriptor) {
		// The runtime leaves a blocking descriptor alone. Each call on it asks not to wait.
		err = unix.SetNonblock(descriptor, false)
	}
	if err != nil {
		return nil, 0, errors.Join(err, unix.Close(descriptor))
	}
	conn.Close()
	return os.NewFile(uintptr(descriptor), "socket"), descriptor, nil
}

func (q *eventQueue) watch(descriptor int) error {
	watched := unix.EpollEvent{Events: unix.EPOLLIN | unix.EPOLLOUT | unix.EPOLLRDHUP | unix.EPOLLET, Fd: int32(descriptor)}
	return os.NewSyscallError("epoll_ctl", unix.EpollCtl(q.epoll, unix.EPOLL_CTL_ADD, descriptor, &watched))
}

// wait may return without an event.
func (q *eventQueue) wait(events []event, maySleep bool) (count int, err error) {
	q.events, q.maySleep = events, maySleep
	switch {
	case q.raw != nil:
		err = q.waitInRuntime()
	case maySleep:
		q.note(syscall.Syscall6(unix.SYS_EPOLL_PWAIT, uintptr(q.epoll), uintptr(unsafe.Pointer(&events[0])), uintptr(len(events)), ^uintptr(0), 0, 0))
	default:
		q.look()
	}
	if err == nil && q.errno != 0 && q.errno != syscall.EINTR {
		err = os.NewSyscallError("epoll_wait", q.errno)
	}
	return q.count, err
}

func (q *eventQueue) waitInRuntime() error {
	began := time.Now()
	yields := began.After(q.tenureEnd)
	q.mustYield, q.slept = yields, false
	err := q.raw.Read(q.attempt)
	if q.slept {
		q.tenureEnd = time.Now().Add(minTenure)
	} else if yields {
		q.tenureEnd = time.Now().Add(min(max(time.Since(began), minTenure), maxTenure))
	}
	return err
}

func (q *eventQueue) look() {
	q.note(syscall.RawSyscall6(unix.SYS_EPOLL_PWAIT, uintptr(q.epoll), uintptr(unsafe.Pointer(&q.events[0])), uintptr(len(q.events)), 0, 0, 0))
}

func (q *eventQueue) note(count, _ uintptr, errno syscall.Errno) {
	q.count, q.errno = max(int(count), 0), errno
}

func (q *eventQueue) ring() {
	one := uint64(1)
	// This fails only when the count, which is never read, would pass 2^64.
	_, _, _ = syscall.RawSyscall(unix.SYS_WRITE, uintptr(q.bell), uintptr(unsafe.Pointer(&one)), unsafe.Sizeof(one))
}

func (q *eventQueue) close() error {
	if q.file != nil {
		return errors.Join(q.file.Close(), unix.Close(q.bell))
	}
	return errors.Join(unix.Close(q.epoll), unix.Close(q.bell))
}
