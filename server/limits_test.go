package server

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"baton/internal/testkit"
	"baton/internal/testkit/talk"
)

// flood sends without reading until the server closes the connection.
func flood(t *testing.T, client *talk.Client, request string) {
	t.Helper()
	requests := []byte(strings.Repeat(request, 1000))
	testkit.Eventually(t, "the connection is closed", func() bool {
		_, err := client.Conn.Write(requests)
		return err != nil
	})
}

func TestLimitsAreTighterBeforeAuth(t *testing.T) {
	t.Parallel()
	n := launch(t, "--requirepass secret")
	for request, want := range map[string]string{"*11\r\n": "multibulk", "*1\r\n$16385\r\n": "bulk"} {
		stranger := n.dial()
		stranger.SendRaw("AUTH wrong\r\n" + request)
		stranger.Expect("-WRONGPASS…", "-ERR Protocol error: unauthenticated "+want+" length")
		stranger.ExpectClosed()
	}
	flood(t, n.dial(), "PING\r\n")

	n.Send("AUTH secret", "DEL 1 2 3 4 5 6 7 8 9 10", "SET k "+strings.Repeat("v", 20_000))
	n.Expect("+OK", "0", "+OK")
	n.ExpectField("client_output_buffer_limit_disconnections", "1")
}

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

func TestTheSoftLimitClosesASubscriberThatStaysBehind(t *testing.T) {
	t.Parallel()
	n := launch(t, "--client-output-buffer-limit pubsub 0 100000 1")
	subscriber := n.dial()
	subscriber.Play("SUBSCRIBE c")
	// More than the sockets hold, and then silence.
	n.Play("PUBLISH c " + strings.Repeat("m", 16<<20) + " => 1")
	n.AwaitField("client_output_buffer_limit_disconnections", "1")
}
