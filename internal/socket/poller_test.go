package socket

import (
	"bytes"
	"errors"
	"io"
	"net"
	"os"
	"runtime"
	"slices"
	"testing"
	"time"

	"baton/internal/testkit"
)

// withPollers runs a test with each way of waiting.
func withPollers(t *testing.T, test func(*testing.T, *Poller[string])) {
	for name, processors := range map[string]int{"in the runtime": 1, "in the system call": 2} {
		t.Run(name, func(t *testing.T) {
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(processors))
			poller, err := NewPoller[string]()
			if errors.Is(err, errors.ErrUnsupported) {
				t.Skip("only Linux has a poller")
			}
			testkit.Must(t, err)
			test(t, poller)
		})
	}
}

func adoptedPair(t *testing.T, poller *Poller[string], name string) (near *Conn[string], far net.Conn) {
	plain, far := connectedPair(t)
	near, err := poller.Adopt(plain.(*net.TCPConn), name)
	testkit.Must(t, err)
	t.Cleanup(func() { _ = near.Close() })
	return near, far
}

// keepWaiting does the loop's part until the test ends.
func keepWaiting(t *testing.T, poller *Poller[string]) {
	ended := make(chan error)
	go func() {
		var err error
		for err == nil {
			_, err = poller.Wait(nil)
		}
		ended <- err
	}()
	t.Cleanup(func() {
		if poller.Close(); !errors.Is(<-ended, net.ErrClosed) {
			t.Error("Wait failed for another reason than Close")
		}
	})
}

func expectReady(t *testing.T, poller *Poller[string], wanted ...string) {
	t.Helper()
	var ready []string
	for len(ready) < len(wanted) {
		more, err := poller.Wait(nil)
		testkit.Must(t, err)
		ready = append(ready, more...)
	}
	if !slices.Equal(ready, wanted) {
		t.Fatalf("got %v, want %v", ready, wanted)
	}
}

func TestAnEndThatComesWithDataIsNotMissed(t *testing.T) {
	withPollers(t, func(t *testing.T, poller *Poller[string]) {
		near, far := adoptedPair(t, poller, "near")
		if _, err := near.Available().Read(make([]byte, 1)); !errors.Is(err, os.ErrDeadlineExceeded) || near.HasInput() {
			t.Fatalf("with nothing sent: %v", err)
		}
		_, err := far.Write([]byte("last words"))
		testkit.Must(t, errors.Join(err, far.Close()))
		testkit.Eventually(t, "the end has come", NewWriter(near).PeerHasLeft)
		expectReady(t, poller, "near")
		if received, err := io.ReadAll(near.Available()); err != nil || string(received) != "last words" {
			t.Errorf("got %q, %v", received, err)
		}
		keepWaiting(t, poller)
	})
}

func TestDeadlinesWakesAndClosesAreReported(t *testing.T) {
	withPollers(t, func(t *testing.T, poller *Poller[string]) {
		first, _ := adoptedPair(t, poller, "first")
		second, _ := adoptedPair(t, poller, "second")
		second.Wake()
		first.Wake()
		second.Wake()
		expectReady(t, poller, "second", "first")
		testkit.Must(t, errors.Join(first.SetReadDeadline(time.Now().Add(time.Hour)), second.SetReadDeadline(time.Now().Add(time.Millisecond))))
		expectReady(t, poller, "second")
		go func() { _ = first.Close() }()
		expectReady(t, poller, "first")
		testkit.Eventually(t, "a read fails", func() bool {
			_, err := first.Available().Read(make([]byte, 1))
			return errors.Is(err, net.ErrClosed)
		})
		keepWaiting(t, poller)
	})
}

func TestReadsAndWritesWaitThroughThePoller(t *testing.T) {
	withPollers(t, func(t *testing.T, poller *Poller[string]) {
		keepWaiting(t, poller)
		near, far := adoptedPair(t, poller, "near")
		sent, outcomes := bytes.Repeat([]byte("0123456789"), 2<<20), make(chan error, 2)
		go func() {
			_, err := near.Write(sent)
			outcomes <- errors.Join(err, near.CloseWrite())
		}()
		go func() {
			_, err := io.Copy(far, far)
			outcomes <- errors.Join(err, far.Close())
		}()
		echoed, err := io.ReadAll(near)
		testkit.Must(t, errors.Join(err, <-outcomes, <-outcomes))
		if !bytes.Equal(echoed, sent) {
			t.Errorf("got %d bytes that differ from the %d sent", len(echoed), len(sent))
		}
	})
}

func TestAWriteGoesOnWhileNobodyWaits(t *testing.T) {
	withPollers(t, func(t *testing.T, poller *Poller[string]) {
		const size = 20 << 20
		near, far := adoptedPair(t, poller, "near")
		go func() {
			if _, err := near.Write(make([]byte, size)); errors.Join(err, near.CloseWrite()) != nil {
				_ = far.Close()
			}
		}()
		if count, err := io.Copy(io.Discard, far); count != size || err != nil {
			t.Errorf("got %d bytes: %v", count, err)
		}
		keepWaiting(t, poller)
	})
}

func TestADeadlineOrACloseEndsAWait(t *testing.T) {
	withPollers(t, func(t *testing.T, poller *Poller[string]) {
		keepWaiting(t, poller)
		for wanted, end := range map[error]func(net.Conn) error{
			net.ErrClosed:          net.Conn.Close,
			os.ErrDeadlineExceeded: func(conn net.Conn) error { return conn.SetDeadline(time.Now().Add(time.Millisecond)) },
		} {
			near, far := adoptedPair(t, poller, "near")
			outcomes := make(chan error)
			for _, transfer := range []func([]byte) (int, error){near.Read, near.Write} {
				go func() {
					_, err := transfer(make([]byte, 32<<20))
					outcomes <- err
				}()
			}
			_, err := far.Read(make([]byte, 1))
			testkit.Must(t, errors.Join(err, end(near)))
			if first, second := <-outcomes, <-outcomes; !errors.Is(first, wanted) || !errors.Is(second, wanted) {
				t.Errorf("got %v and %v, want %v", first, second, wanted)
			}
		}
	})
}
