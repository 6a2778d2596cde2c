package socket

import (
	"bytes"
	"errors"
	"io"
	"net"
	"os"
	"testing"
	"time"

	"baton/internal/testkit"
)

func connectedPair(t *testing.T) (near, far net.Conn) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testkit.Must(t, err)
	defer listener.Close()
	near, err = net.Dial("tcp", listener.Addr().String())
	testkit.Must(t, err)
	far, err = listener.Accept()
	testkit.Must(t, err)
	t.Cleanup(func() { _, _ = near.Close(), far.Close() })
	return near, far
}

func TestWhatTryLeavesIsFinishedByWrite(t *testing.T) {
	near, far := connectedPair(t)
	sent, writer := bytes.Repeat([]byte("0123456789"), 4<<20), NewWriter(near)
	taken := writer.Try(sent)
	if taken == 0 || taken == len(sent) {
		t.Fatalf("a socket that nobody reads took %d of %d bytes", taken, len(sent))
	}
	outcome := make(chan error)
	go func() {
		_, err := writer.Write(sent[taken:])
		outcome <- errors.Join(err, near.Close())
	}()
	received, err := io.ReadAll(NewReader(far))
	testkit.Must(t, errors.Join(err, <-outcome))
	if !bytes.Equal(received, sent) {
		t.Errorf("got %d bytes that differ from the %d sent", len(received), len(sent))
	}
}

func TestReadsKeepDeadlinesAndNoticeAClose(t *testing.T) {
	near, far := connectedPair(t)
	testkit.Must(t, near.SetReadDeadline(time.Now()))
	if _, err := NewReader(near).Read(make([]byte, 1)); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("past the deadline: %v", err)
	}
	writer := NewWriter(near)
	if writer.PeerHasLeft() {
		t.Error("an open connection is reported closed")
	}
	testkit.Must(t, far.Close())
	testkit.Eventually(t, "the close is noticed", writer.PeerHasLeft)
	testkit.Eventually(t, "a write fails", func() bool { _, err := writer.Write([]byte("x")); return err != nil })
}
