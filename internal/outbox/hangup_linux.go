package outbox

import "golang.org/x/sys/unix"

func hasHungUp(descriptor int) bool {
	events := [1]unix.PollFd{{Fd: int32(descriptor), Events: unix.POLLRDHUP}}
	ready, err := unix.Poll(events[:], 0)
	return err == nil && ready > 0
}
