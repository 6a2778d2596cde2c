//go:build !linux

package outbox

import "golang.org/x/sys/unix"

// hasHungUp cannot see past unread bytes here.
func hasHungUp(descriptor int) bool {
	var first [1]byte
	count, _, err := unix.Recvfrom(descriptor, first[:], unix.MSG_PEEK|unix.MSG_DONTWAIT)
	return (err == nil && count == 0) || err == unix.ECONNRESET
}
