package local

import (
	"errors"
	"syscall"

	"golang.org/x/sys/unix"
)

// childAttributes keeps Ctrl-C for the parent, which stops its children in order, and ends a child
// whose parent is killed.
func childAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}

// awaitStop waits until a child has stopped or ended. Its other threads run on until one has taken the signal.
func awaitStop(pid int) {
	for interrupted := true; interrupted; {
		interrupted = errors.Is(unix.Waitid(unix.P_PID, pid, &unix.Siginfo{}, unix.WSTOPPED|unix.WEXITED|unix.WNOWAIT, nil), unix.EINTR)
	}
}
