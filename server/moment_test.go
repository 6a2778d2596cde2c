package server

import "testing"

func TestRepliesAheadOfAWaitThatLastsAreNotKeptBack(t *testing.T) {
	t.Parallel()
	n := launch(t, "")
	for _, count := range []string{"1", "2", "3"} {
		waiting := n.dial()
		waiting.Send("INCR a", "WAIT 1 0")
		waiting.Expect(count)
	}
	n.ExpectField("blocked_clients", "3")
}
