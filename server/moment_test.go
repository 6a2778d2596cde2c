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

func TestWaitIsAnsweredWhicheverReplicaStalls(t *testing.T) {
	t.Parallel()
	primary := launch(t, "")
	replicas := []*node{primary.replica(""), primary.replica("")}
	for _, stalled := range replicas {
		primary.Play("INCR a\n WAIT 2 0 => 2")
		stalled.Play("CLIENT PAUSE 600000 WRITE")
		for range 20 {
			primary.Play("INCR a\n WAIT 1 0 => 1")
		}
		stalled.Play("CLIENT UNPAUSE")
		stalled.AwaitSameData(primary.Client)
	}
}
