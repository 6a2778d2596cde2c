package transport

import (
	"net"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"baton/internal/testkit"
)

func TestKeepAliveReachesTheSocket(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testkit.Must(t, err)
	defer listener.Close()
	conn, err := net.Dial("tcp", listener.Addr().String())
	testkit.Must(t, err)
	defer conn.Close()
	raw, err := conn.(*net.TCPConn).SyscallConn()
	testkit.Must(t, err)
	expect := func(level, option, want int) {
		t.Helper()
		testkit.Must(t, raw.Control(func(descriptor uintptr) {
			if got, err := unix.GetsockoptInt(int(descriptor), level, option); got != want {
				t.Errorf("option %d is %d, want %d: %v", option, got, want, err)
			}
		}))
	}
	SetKeepAlive(conn, 300*time.Second)
	expect(unix.SOL_SOCKET, unix.SO_KEEPALIVE, 1)
	expect(unix.IPPROTO_TCP, unix.TCP_KEEPIDLE, 300)
	expect(unix.IPPROTO_TCP, unix.TCP_KEEPINTVL, 100)
	expect(unix.IPPROTO_TCP, unix.TCP_KEEPCNT, 3)
	SetKeepAlive(conn, 0)
	expect(unix.SOL_SOCKET, unix.SO_KEEPALIVE, 0)
}
