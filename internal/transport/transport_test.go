package transport

import (
	"bufio"
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"baton/internal/config"
	"baton/internal/testkit"
)

func settingsOf(t *testing.T, flags ...string) *config.Process {
	t.Helper()
	settings, _, err := config.LoadServer(config.Source{Arguments: append([]string{"--bind", "127.0.0.1", "--port", "0"}, flags...)})
	testkit.Must(t, err)
	return &settings.Process
}

func newTransport(t *testing.T, settings *config.Process) *Transport {
	t.Helper()
	var workers sync.WaitGroup
	made, err := New(settings, slog.New(slog.NewTextHandler(t.Output(), nil)), workers.Go)
	testkit.Must(t, err)
	t.Cleanup(func() {
		made.Close()
		workers.Wait()
	})
	return made
}

func greet(conn net.Conn) {
	defer conn.Close()
	_, _ = io.WriteString(conn, "hello\n") // the other side checks
}

// greeted reports whether a dial led to a server that took the connection.
func greeted(conn net.Conn, err error) error {
	if err != nil {
		return err
	}
	defer conn.Close()
	_, err = bufio.NewReader(conn).ReadString('\n')
	return err
}

func portOf(address net.Addr) int { return address.(*net.TCPAddr).Port }

func expectError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) || strings.Contains(err.Error(), "\n") {
		t.Errorf("got the error %v\nwant one line with %q", err, part)
	}
}

func TestListensWhereBindSays(t *testing.T) {
	settings := settingsOf(t, "--bind", "127.0.0.1", "-192.0.2.1") // an address that no machine has
	served, accepted := newTransport(t, settings), make(chan net.Conn, 1)
	testkit.Must(t, served.Listen(settings, Plain{AnyIfZero: true}))
	served.Serve(func(conn net.Conn) { accepted <- conn; greet(conn) })
	address := "127.0.0.1:" + strconv.Itoa(settings.Port)
	testkit.Must(t, greeted(served.DialPeer(t.Context(), address)))
	if _, isBare := (<-accepted).(*net.TCPConn); !isBare || len(served.Addrs()) != 1 {
		t.Errorf("unwrapped: %v; addresses: %v", isBare, served.Addrs())
	}

	for flags, want := range map[string]string{
		"--port " + strconv.Itoa(settings.Port): "cannot listen on " + address + ": address already in use; stop the process that has it, or change port",
		"--port 1 --bind 192.0.2.1":             "cannot listen on 192.0.2.1:1: ",
		"--port 1 --bind -192.0.2.1":            "bind names no address of this machine",
		"--port 0":                              errNowhere.Error(),
	} {
		second := settingsOf(t, strings.Fields(flags)...)
		expectError(t, newTransport(t, second).Listen(second, Plain{}), want)
	}
}

// exhausted fails as a process does that has no file descriptor left.
type exhausted struct {
	net.Listener
	failures atomic.Int32
}

func (l *exhausted) Accept() (net.Conn, error) {
	if l.failures.Add(-1) >= 0 {
		return nil, syscall.EMFILE
	}
	return l.Listener.Accept()
}

func TestAcceptingOutlastsALackOfDescriptors(t *testing.T) {
	listener, err := ListenOn("port", "127.0.0.1:0")
	testkit.Must(t, err)
	settings, failing := settingsOf(t), &exhausted{Listener: listener}
	failing.failures.Store(3)
	served := newTransport(t, settings)
	testkit.Must(t, served.Listen(settings, Plain{Given: failing}))
	served.Serve(greet)
	testkit.Must(t, greeted(DialPlain(t.Context(), listener.Addr().String())))
}

func TestMoveChangesAllOrNothing(t *testing.T) {
	pair := newPair(t)
	settings := settingsOf(t, pair.Flags()...)
	served := newTransport(t, settings)
	testkit.Must(t, served.Listen(settings, Plain{AnyIfZero: true}))
	served.Serve(greet)
	address, number := served.Addrs()[0].String(), settings.Port
	move := func(port, tlsPort int) error {
		next := *settings
		next.Port, next.TLS.Port = port, tlsPort
		profile, err := LoadProfile(&next)
		testkit.Must(t, err)
		return served.Move(&next, profile)
	}
	listener, err := ListenOn("port", "127.0.0.1:0")
	testkit.Must(t, err)
	defer listener.Close()

	expectError(t, move(number, portOf(listener.Addr())), "change tls-port")
	expectError(t, move(portOf(listener.Addr()), number), "change port")
	expectError(t, move(0, 0), errNowhere.Error())
	testkit.Must(t, greeted(DialPlain(t.Context(), address)))

	testkit.Must(t, move(0, number))
	testkit.Must(t, visit(address, pair.Client()))
	testkit.Must(t, move(number, 0))
	testkit.Must(t, greeted(DialPlain(t.Context(), address)))
}

func TestSourceAddress(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.2:0")
	if err != nil {
		testkit.Missing(t, "a second loopback address")
	}
	defer listener.Close()
	conn, err := newTransport(t, settingsOf(t, "--bind-source-addr", "127.0.0.3")).DialPeer(t.Context(), listener.Addr().String())
	testkit.Must(t, err)
	defer conn.Close()
	if from := conn.LocalAddr().String(); !strings.HasPrefix(from, "127.0.0.3:") {
		t.Errorf("connected from %s", from)
	}
}

func TestUnixSocket(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "s")
	listen := func(name string) (*Transport, error) {
		settings := settingsOf(t, "--dir", dir, "--unixsocket", name, "--unixsocketperm", "660")
		served := newTransport(t, settings)
		err := served.Listen(settings, Plain{})
		served.Serve(greet)
		return served, err
	}
	crashed, err := net.ListenUnix("unix", &net.UnixAddr{Name: path})
	testkit.Must(t, err)
	crashed.SetUnlinkOnClose(false)
	testkit.Must(t, crashed.Close())

	served, err := listen("s")
	testkit.Must(t, err)
	if info, err := os.Stat(path); err != nil || info.Mode() != fs.ModeSocket|0o660 {
		t.Errorf("the socket: %v, %v", info, err)
	}
	_, err = listen("s")
	expectError(t, err, "address already in use; stop the process that has it, or change unixsocket")
	testkit.Must(t, greeted(net.Dial("unix", path)))
	served.Close()
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the socket is left behind: %v", err)
	}

	testkit.Must(t, os.WriteFile(path, nil, 0o600))
	_, err = listen("s")
	expectError(t, err, "a file that is no socket has this name")
	_, err = listen(strings.Repeat("s", 200))
	expectError(t, err, "the path is too long for a Unix socket")
}
