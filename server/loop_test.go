package server

import (
	"fmt"
	"net"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"baton/internal/testkit"
	"baton/internal/testkit/talk"
)

// withProcessors runs a test with a loop that waits in the runtime, with one that waits by itself, and with several.
func withProcessors(t *testing.T, test func(*testing.T, *node)) {
	for _, processors := range []int{1, 2, 6} {
		t.Run(strconv.Itoa(processors), func(t *testing.T) {
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(processors))
			test(t, launch(t, "--busy-reply-threshold 1"))
		})
	}
}

func TestCommandsThatFreeTheLockKeepEveryPipelineInOrder(t *testing.T) {
	withProcessors(t, func(_ *testing.T, n *node) {
		const steps = 300
		clients := make([]*talk.Client, 12)
		for i := range clients {
			var lines []string
			for step := range steps {
				if lines = append(lines, fmt.Sprint("INCR counter", i)); step == 20*i {
					lines = append(lines, "MEMORY PURGE")
				}
			}
			clients[i] = n.dial()
			clients[i].Send(lines...)
		}
		for i, client := range clients {
			for step := range steps {
				if client.Expect(strconv.Itoa(step + 1)); step == 20*i {
					client.Expect("+OK")
				}
			}
		}
	})
}

func TestABusyScriptLeavesItsLoopToOthers(t *testing.T) {
	withProcessors(t, func(_ *testing.T, n *node) {
		scripted := n.dial()
		scripted.Send(`EVAL "while true do end" 0`, "PING")
		for range 3 { // so that one is on the script's loop
			n.dial().Await("GET key", "-BUSY…")
		}
		n.Play("SCRIPT KILL => +OK")
		scripted.Expect("-ERR Script killed…", "+PONG")
	})
}

func TestAClientThatStopsSendingGetsAllItsReplies(t *testing.T) {
	withProcessors(t, func(t *testing.T, n *node) {
		value := strings.Repeat("v", 50_000)
		n.Play("SET large " + value + " => +OK")
		client := n.dial()
		client.SendRaw(strings.Repeat("GET large\r\n", 200))
		testkit.Must(t, client.Conn.Conn.(*net.TCPConn).CloseWrite())
		for range 200 {
			if got := client.Receive().Text; got != value {
				t.Fatalf("got %d bytes", len(got))
			}
		}
		client.ExpectClosed()
	})
}

func TestAPauseDoesNotHoldBackTheRequestOfAWaitBeforeIt(t *testing.T) {
	primary := launch(t, "")
	primary.replica("")
	s := primary.server
	s.locked(func() {
		before := s.stream.Offset()
		s.askForAcknowledgements(1, before+1, false)
		s.beginPause(byMigration, pauseWrites, time.Time{})
		if s.stream.Offset() == before {
			t.Error("no request went into the stream before it froze")
		}
	})
}
