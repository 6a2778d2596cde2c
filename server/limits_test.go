package server

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"baton/internal/testkit"
)

func TestOneCommandCannotOutgrowTheOutputLimit(t *testing.T) {
	t.Parallel()
	const limit, valueBytes, repeats = 200_000, 100_000, 200
	n := launch(t, fmt.Sprintf("--client-output-buffer-limit normal %d 0 0 pubsub %[1]d 0 0", limit))
	value := strings.Repeat("v", valueBytes)
	n.Play("SET k " + value)

	reader := n.dial()
	reader.Send("MULTI", "MGET"+strings.Repeat(" k", repeats), "XADD s * f v", "INCR n", "INFO", "EXEC")
	n.Await("GET n", `"1"`)

	subscriber := n.dial()
	for i := range repeats {
		subscriber.Play(fmt.Sprintf("PSUBSCRIBE [c%d]", i))
	}
	n.Play("PUBLISH c " + value)
	subscriber.ExpectClosed()

	closures := regexp.MustCompile(`output-buffer-limit.* omem=(\d+)`).FindAllStringSubmatch(n.log.tail(), -1)
	if len(closures) != 2 {
		t.Fatalf("%d clients were closed, want 2", len(closures))
	}
	for _, closure := range closures {
		if held, _ := strconv.Atoi(closure[1]); held > limit+2*valueBytes {
			t.Errorf("%d bytes were held for a client", held)
		}
	}
}

func TestTimeoutSparesARequestThatIsStillArriving(t *testing.T) {
	t.Parallel()
	n := launch(t, "--timeout 3")
	slow := n.dial()
	slow.SendRaw("*2\r\n$4\r\nECHO\r\n$100000000\r\n")
	witness := n.dial()
	witness.Play("CLIENT SETNAME witness")
	testkit.Eventually(t, "a client that came later has timed out", func() bool {
		slow.SendRaw("x")
		return !strings.Contains(n.Do("CLIENT LIST").Text, "name=witness")
	})
	n.ExpectField("connected_clients", "2")
}

func TestAnIdleConnectionShedsItsBuffers(t *testing.T) {
	t.Parallel()
	n, value := launch(t, ""), strings.Repeat("v", 50_000)
	idle := n.block("SET k "+value, "GET k", "GET k", "BLPOP q 0")
	idle.Expect("+OK", `"v…"`, `"v…"`)
	shrunk := regexp.MustCompile(`flags=b .* qbuf-free=2048 .* rbs=\d{1,4} `)
	testkit.Eventually(t, "the buffers are small", func() bool { return shrunk.MatchString(n.Do("CLIENT LIST").Text) })
	n.Play("LPUSH q job")
	idle.Expect(`["q" "job"]`)
	idle.Play(`GET k => "` + value + `"`)
}

func TestTrackedPrefixesAreBounded(t *testing.T) {
	t.Parallel()
	launch(t, "").Play("CLIENT TRACKING ON BCAST" + strings.Repeat(" PREFIX p", maxPrefixes+1) + " => -ERR a client can track at most 4096 prefixes")
}

func TestResetLosesNoReply(t *testing.T) {
	t.Parallel()
	n := launch(t, "--requirepass secret")
	n.Play("AUTH secret\n SETRANGE k 16000000 x")
	n.Send("GET k", "RESET", "PING")
	if reply := n.Receive(); len(reply.Text) != 16_000_001 {
		t.Fatalf("got %d bytes", len(reply.Text))
	}
	n.Expect("+RESET", "-NOAUTH…")
}
