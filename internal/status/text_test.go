package status

import (
	"testing"
	"time"

	"baton/internal/group"
)

func TestTextOfAGroupThatWaits(t *testing.T) {
	start := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	report := Report{
		TakenAt:   start.Add(time.Minute),
		Sentinels: []Sentinel{{Address: "s:1", Self: true, Answering: true}, {Address: "s:2", Leader: true, Answering: true}, {Address: "s:3"}},
		Groups: []Group{{
			Name: "g\u009b2J", State: Waiting, Verdict: "g\u009b2J waits for a:1.",
			Nodes: []Node{
				{Address: "a:1", Role: Unknown, Member: true, Awaited: true, Problem: "it replies \x1b[2J\tand\nmore"},
				{Address: "b:1", Role: group.Replica, Position: group.Position{Epoch: 2, Offset: 1500}, LagBytes: 20, Answering: true},
			},
			History: History{Recent: []Failover{{
				From: "b:1", To: "a:1", Cause: "it was lost", Warning: "it was forced", StartedAt: start, EndedAt: start.Add(31 * time.Millisecond),
			}}},
		}},
	}
	const want = `g�2J waits for a:1.

  NODE  ROLE     EPOCH  OFFSET  LAG   INTACT  NOTE
  a:1   down     -      -       -     -       AWAITED: it replies �[2J�and�more
  b:1   replica  2      1500    20 B  no      not a member

The last failover, 1m0s ago, went from b:1 to a:1 in 31ms (it was lost). WARNING: it was forced.

  SENTINEL  RAFT      NOTE
  s:1       follower  gave this report
  s:2       leader
  s:3       -         does not answer
`
	if got := report.Text(); got != want {
		t.Errorf("got\n%s", got)
	}
	if err := report.Check(); err == nil || err.Error() != "g�2J is waiting" {
		t.Errorf("the check gave %v", err)
	}
	if (Report{}).Check() == nil {
		t.Error("a sentinel without a group passes the check")
	}
}
