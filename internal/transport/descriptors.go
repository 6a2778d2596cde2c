package transport

import (
	"io"
	"math"
	"net"
	"syscall"
)

// TooManyClients is the error for a connection beyond maxclients, or beyond the process's descriptors.
const TooManyClients = "ERR max number of clients reached"

// An eighth of the descriptors, within these bounds, is kept for files and for links to other processes.
const minReserve, maxReserve = 32, 256

// firstReservedDescriptor returns the lowest number that no client may have.
func firstReservedDescriptor() uint64 {
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit) != nil {
		return math.MaxUint64
	}
	return limit.Cur - min(max(limit.Cur/8, minReserve), maxReserve, limit.Cur/2)
}

// IsReserved reports whether a descriptor is one of those that no client may have.
func IsReserved(descriptor int) bool { return uint64(descriptor) >= firstReservedDescriptor() }

// takesReserve relies on the system to hand out the lowest free descriptor, so nothing has to be counted.
func takesReserve(conn net.Conn, firstReserved uint64) (takes bool) {
	if direct, ok := conn.(syscall.Conn); ok {
		if raw, err := direct.SyscallConn(); err == nil {
			_ = raw.Control(func(descriptor uintptr) { takes = uint64(descriptor) >= firstReserved }) // or it is closed already
		}
	}
	return takes
}

// turnAway frees the descriptor at once. A new socket has room for the reply, so nothing waits.
func turnAway(conn net.Conn, secure bool) {
	if !secure {
		_, _ = io.WriteString(conn, "-"+TooManyClients+"\r\n") // the peer may have left
	}
	conn.Close()
}
