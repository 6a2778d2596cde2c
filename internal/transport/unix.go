package transport

import (
	"context"
	"errors"
	"io/fs"
	"net"
	"os"
	"syscall"
)

// openSocket listens on a Unix socket, whose file goes when it is closed. Mode 0 leaves the mode to the umask.
func (p *Port) openSocket(path string, mode fs.FileMode) error {
	if err := removeStaleSocket(path); err != nil {
		return listenError(p.name, path, err)
	}
	listening := net.ListenConfig{Control: func(_, _ string, socket syscall.RawConn) error {
		return socket.Control(func(descriptor uintptr) {
			if mode != 0 {
				// Linux makes the file with this mode, so that it is never open to more users. Others refuse.
				_ = syscall.Fchmod(int(descriptor), uint32(mode))
			}
		})
	}}
	listener, err := listening.Listen(context.Background(), "unix", path)
	if err != nil {
		return listenError(p.name, path, err)
	}
	p.listeners = []net.Listener{unixListener{listener.(*net.UnixListener)}}
	if mode != 0 {
		if err := os.Chmod(path, mode); err != nil {
			return listenError(p.name, path, err)
		}
	}
	return nil
}

// removeStaleSocket removes what a crash left. It spares a socket that is served, and any other kind of file.
func removeStaleSocket(path string) error {
	if len(path) >= len(syscall.RawSockaddrUnix{}.Path) {
		return errors.New("the path is too long for a Unix socket")
	}
	info, err := os.Lstat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case info.Mode().Type() != fs.ModeSocket:
		return errors.New("a file that is no socket has this name")
	}
	conn, err := net.Dial("unix", path)
	if errors.Is(err, syscall.ECONNREFUSED) {
		return os.Remove(path)
	}
	if err == nil {
		conn.Close()
	}
	return syscall.EADDRINUSE
}

type unixListener struct{ *net.UnixListener }

func (l unixListener) Accept() (net.Conn, error) {
	conn, err := l.AcceptUnix()
	if err != nil {
		return nil, err
	}
	return unixConn{conn, &net.UnixAddr{Net: "unix", Name: l.Addr().String() + ":0"}}, nil
}

// unixConn gives both ends the address that Redis shows for them, PATH:0.
type unixConn struct {
	*net.UnixConn
	address net.Addr
}

func (c unixConn) LocalAddr() net.Addr  { return c.address }
func (c unixConn) RemoteAddr() net.Addr { return c.address }

// SocketPath returns the path of the Unix socket that accepted a connection, or "".
func SocketPath(conn net.Conn) string {
	if unix, isUnix := conn.(unixConn); isUnix {
		return unix.UnixConn.LocalAddr().String()
	}
	return ""
}
