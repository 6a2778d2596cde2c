//go:build !linux

package socket

import (
	"errors"
	"syscall"

	"golang.org/x/sys/unix"
)

func read(descriptor uintptr, data []byte) (int, syscall.Errno) {
	return outcome(syscall.Read(int(descriptor), data))
}

func write(descriptor uintptr, data []byte) (int, syscall.Errno) {
	return outcome(syscall.Write(int(descriptor), data))
}

func outcome(count int, err error) (int, syscall.Errno) {
	errno, _ := errors.AsType[syscall.Errno](err)
	return count, errno
}

// hasHungUp cannot see past unread bytes here.
func hasHungUp(descriptor uintptr) bool {
	var first [1]byte
	count, _, err := unix.Recvfrom(int(descriptor), first[:], unix.MSG_PEEK|unix.MSG_DONTWAIT)
	return (err == nil && count == 0) || errors.Is(err, unix.ECONNRESET)
}
