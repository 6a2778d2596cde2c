package outbox

import (
	"bytes"
	"io"
	"net"
	"strconv"
	"testing"

	"baton/internal/testkit"
)

func connect(t *testing.T) (box *Outbox, peer net.Conn) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testkit.Must(t, err)
	defer listener.Close()
	peer, err = net.Dial("tcp", listener.Addr().String())
	testkit.Must(t, err)
	conn, err := listener.Accept()
	testkit.Must(t, err)
	t.Cleanup(func() { conn.Close() })
	return New(conn), peer
}

func TestAReaderThatComesLateGetsEverythingInOrder(t *testing.T) {
	box, peerConn := connect(t)
	defer peerConn.Close()
	var buffer, want []byte
	for number := 0; box.Len() < 4*chunkBytes; number++ {
		buffer = append(buffer, bytes.Repeat(strconv.AppendInt(nil, int64(number), 10), 1000)...)
		want = append(want, buffer...)
		buffer = box.Add(buffer)
		box.Flush()
	}
	box.Finish()
	box.Flush()
	got, err := io.ReadAll(peerConn)
	peerConn.Close()
	box.Close()
	if err != nil || !bytes.Equal(got, want) || box.Len() != 0 {
		t.Fatalf("read %d of %d bytes, %v", len(got), len(want), err)
	}
}

func TestAbortEndsAWriteThatCannotFinish(t *testing.T) {
	box, peerConn := connect(t)
	defer peerConn.Close()
	box.Add(make([]byte, 64<<20))
	box.Flush()
	box.Abort()
	box.Flush()
	box.Close()
	if box.Len() != 0 {
		t.Fatalf("%d bytes are still held", box.Len())
	}
}

func TestProgressShowsWithinOneLargeReply(t *testing.T) {
	box, peerConn := connect(t)
	defer peerConn.Close()
	box.Add(make([]byte, 64<<20))
	box.Flush()
	box.HasProgressed()
	_, err := io.CopyN(io.Discard, peerConn, 32<<20)
	testkit.Must(t, err)
	if !box.HasProgressed() {
		t.Fatal("half of it has been read")
	}
}

func TestPeerHasLeft(t *testing.T) {
	box, peerConn := connect(t)
	if box.PeerHasLeft() {
		t.Fatal("the peer is still there")
	}
	peerConn.Close()
	testkit.Eventually(t, "the hang-up shows", box.PeerHasLeft)
}
