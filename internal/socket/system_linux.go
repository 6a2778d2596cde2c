package socket

import (
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// These calls never wait, so the runtime need not hear of them. Telling it wakes its monitor thread,
// which on a lightly loaded server costs more than the call.

func read(descriptor uintptr, data []byte) (int, syscall.Errno) {
	count, _, errno := syscall.RawSyscall6(unix.SYS_RECVFROM, descriptor, uintptr(unsafe.Pointer(unsafe.SliceData(data))), uintptr(len(data)), unix.MSG_DONTWAIT, 0, 0)
	return int(count), errno
}

func write(descriptor uintptr, data []byte) (int, syscall.Errno) {
	count, _, errno := syscall.RawSyscall6(unix.SYS_SENDTO, descriptor, uintptr(unsafe.Pointer(unsafe.SliceData(data))), uintptr(len(data)), unix.MSG_NOSIGNAL|unix.MSG_DONTWAIT, 0, 0)
	return int(count), errno
}

func hasHungUp(descriptor uintptr) bool {
	event, noTime := unix.PollFd{Fd: int32(descriptor), Events: unix.POLLRDHUP}, unix.Timespec{}
	ready, _, errno := syscall.RawSyscall6(unix.SYS_PPOLL, uintptr(unsafe.Pointer(&event)), 1, uintptr(unsafe.Pointer(&noTime)), 0, 0, 0)
	return errno == 0 && ready > 0
}
