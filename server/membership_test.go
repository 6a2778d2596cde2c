package server

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"baton/internal/group"
	"baton/internal/testkit"
)

func give(t *testing.T, n *node, order group.Order) group.Report {
	t.Helper()
	reply := n.dial().Do("BATON " + quote(string(group.Encode(order))))
	testkit.Must(t, reply.Err())
	report, err := group.Decode[group.Report]([]byte(reply.Text))
	testkit.Must(t, err)
	return report
}

func askStatus(t *testing.T, n *node) group.Report {
	t.Helper()
	return give(t, n, group.Order{Kind: group.OrderStatus})
}

// council stands in for the sentinels of a primary and one replica.
type council struct {
	t                *testing.T
	primary, replica *node
	record           *group.Record
}

func newCouncil(t *testing.T, holdReplies bool, replicaFlags string) *council {
	c := &council{t: t, primary: launch(t, "")}
	c.replica = c.primary.replica(replicaFlags)
	c.record = &group.Record{Name: "g", ID: "id", Cluster: "c", Epoch: 1, ProvenReplicas: 1,
		Settings: group.Settings{SafeReplicas: 1, DownAfter: time.Hour, HoldReplies: holdReplies}}
	for _, n := range []*node{c.primary, c.replica} {
		c.record.Members = append(c.record.Members, group.Member{ID: askStatus(t, n).NodeID, Address: n.server.Addr().String()})
	}
	c.choose(c.primary)
	c.tell(c.primary)
	c.replica.AwaitField("baton_intact", "1")
	return c
}

func (c *council) choose(n *node) {
	report := askStatus(c.t, n)
	c.record = c.record.Next()
	c.record.Primary = group.Term{Epoch: c.record.Epoch, Node: report.NodeID, RunID: report.RunID, Address: n.server.Addr().String()}
}

func (c *council) beginEpoch() {
	c.record = c.record.Next()
	c.record.Epoch++
}

func (c *council) tell(n *node) {
	give(c.t, n, group.Order{Kind: group.OrderRecord, Node: askStatus(c.t, n).NodeID, Record: c.record})
}

func TestOnlyMembersConfirmAndAFencedOneStops(t *testing.T) {
	t.Parallel()
	c := newCouncil(t, false, "")
	stranger := c.primary.replica("")
	c.primary.Play("SET a 1\n WAIT 1 0 => 1")
	c.beginEpoch()
	c.tell(c.replica)
	c.primary.Play("SET unconfirmed 1")
	stranger.AwaitSameData(c.primary.Client)
	c.primary.Play("WAIT 1 150 => 0")
	waiter := c.primary.block("WAIT 1 0", "SET a 2")

	c.choose(c.replica)
	c.tell(c.replica)
	c.tell(c.primary)
	waiter.Expect("-UNBLOCKED…", "-READONLY…")
	waiter.ExpectClosed()
	c.primary.dial().AwaitSameData(c.replica.Client)
	paths, _ := filepath.Glob(filepath.Join(c.primary.dir, "discarded-*.aof"))
	if len(paths) != 1 {
		t.Fatalf("discarded files: %v", paths)
	}
	if kept, err := os.ReadFile(paths[0]); err != nil || !strings.Contains(string(kept), "unconfirmed") {
		t.Fatalf("kept %q, %v", kept, err)
	}
}

func TestUnderQuorumRepliesWaitAndBecomeErrorsOnDemotion(t *testing.T) {
	t.Parallel()
	c := newCouncil(t, true, "")
	c.primary.Play("INCR n => 1\n GET n => \"1\"")
	c.replica.Play("GET n => -READONLY…\n READONLY\n GET n => \"1\"")
	c.beginEpoch()
	c.tell(c.replica)
	writer := c.primary.dial()
	writer.Send("PING", "INCR n", "GET n", "PING")
	writer.Expect("+PONG")
	c.primary.AwaitField("cmdstat_get", "calls=2,…")
	c.tell(c.primary)
	writer.Expect("-ERR …may or may not…", "-ERR …may or may not…", "+PONG")
	writer.ExpectClosed()
}

func TestOnlyACleanStopOrFsyncAlwaysKeepsANodeIntact(t *testing.T) {
	t.Parallel()
	for _, test := range []struct {
		flags         string
		clean, intact bool
	}{
		{"--save 3600 1", true, true}, {"--appendonly yes", true, true}, {fsyncAlways, false, true},
		{"", true, false}, {"--appendonly yes", false, false},
	} {
		c := newCouncil(t, false, test.flags)
		c.primary.Play("SET a 1\n WAIT 1 0 => 1")
		testkit.Must(t, c.primary.server.Close())
		if test.clean {
			testkit.Must(t, c.replica.server.Shutdown())
		}
		testkit.Must(t, c.replica.server.Close())
		if report := askStatus(t, launchIn(t, c.replica.dir, test.flags)); report.Intact != test.intact {
			t.Errorf("%+v: intact is %v", test, report.Intact)
		}
		launchIn(t, c.primary.dir, "").Play("GET a => -MASTERDOWN…")
	}
}
