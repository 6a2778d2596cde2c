package group

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"baton/internal/testkit"
)

// record returns a record of members a, b and c. The primary is "" during a failover; its run id is "run".
func record(epoch uint64, primary string) *Record {
	r := &Record{
		Name: "main", ID: "group", Cluster: "cluster", Epoch: epoch, Version: 10 * epoch, ProvenReplicas: 1,
		Members:  []Member{{ID: "a"}, {ID: "b"}, {ID: "c"}},
		Settings: Settings{SafeReplicas: 1, DownAfter: time.Second},
	}
	if primary != "" {
		r.Primary = Term{Epoch: epoch, Node: primary, RunID: "run", Address: primary + ":1"}
	}
	return r
}

func changed(r *Record, change func(*Record)) *Record {
	next := r.Next()
	change(next)
	return next
}

// nodeA returns node a, in the run "run", holding a record or none.
func nodeA(held *Record) Node {
	n := Node{State: State{NodeID: "a", Record: held}, RunID: "run"}
	if held != nil {
		n.State.Cluster, n.Leads, n.Intact = held.Cluster, held.Primary.Node == "a", true
	}
	return n
}

func TestRoleFollowsFromTheRecord(t *testing.T) {
	primary, fenced, linked := Facts{Role: Primary}, Facts{Role: Fenced}, Facts{Role: Replica, Linked: true}
	for name, c := range map[string]struct {
		held, sent *Record
		facts      Facts
		action     Action
		refusal    string
	}{
		"running primary":   {nil, record(1, "a"), primary, Enrol, ""},
		"stranger":          {nil, record(1, "b"), primary, Follow, ""},
		"repeated":          {record(1, "a"), record(1, "a"), primary, None, ""},
		"new members":       {record(1, "a"), record(1, "a").Next(), primary, None, ""},
		"fence":             {record(1, "a"), record(2, ""), primary, Fence, ""},
		"promotion":         {record(2, ""), record(2, "a").Next(), fenced, Promote, ""},
		"another run":       {record(2, ""), changed(record(2, "a"), func(r *Record) { r.Primary.RunID = "old" }), fenced, None, ""},
		"missed fence":      {record(1, "a"), record(2, "b"), primary, Follow, ""},
		"working link":      {record(1, "b"), record(1, "b").Next(), linked, None, ""},
		"link of old epoch": {record(1, "b"), record(2, "b"), linked, Follow, ""},
		"older epoch":       {record(2, ""), record(1, "a"), fenced, None, "newer record"},
		"older version":     {record(1, "b").Next(), record(1, "b"), linked, None, "newer record"},
		"namesake":          {record(1, "a"), changed(record(5, ""), func(r *Record) { r.ID = "x" }), primary, None, "another group"},
		"other sentinels":   {record(1, "a"), changed(record(5, ""), func(r *Record) { r.Cluster = "x" }), primary, None, "other sentinels"},
		"adoption": {
			record(1, "a"), changed(record(2, ""), func(r *Record) { r.Cluster, r.Adopted = "x", []string{"cluster"} }), primary, Fence, "",
		},
		"no record": {nil, nil, primary, None, "lacks a record"},
	} {
		step, err := nodeA(c.held).Obey(c.facts, Order{Kind: OrderRecord, Node: "a", Record: c.sent})
		switch {
		case err != nil && (c.refusal == "" || !strings.Contains(err.Error(), c.refusal)), err == nil && c.refusal != "":
			t.Errorf("%s: got the error %v, want %q", name, err, c.refusal)
		case step.Action != c.action:
			t.Errorf("%s: got action %d, want %d", name, step.Action, c.action)
		case err == nil && step.Persist != (name != "repeated"):
			t.Errorf("%s: Persist is %v", name, step.Persist)
		}
	}
}

func TestOrdersForOthersAreRefused(t *testing.T) {
	expecting := nodeA(nil)
	expecting.Expects = "other"
	left := nodeA(record(1, "b")).Leave().Node
	if left.State.NodeID == "a" || left.Managed() {
		t.Errorf("a node that left is %+v", left)
	}
	for name, c := range map[string]struct {
		node  Node
		order Order
	}{
		"wrong node":   {nodeA(nil), Order{Kind: OrderRecord, Node: "b", Record: record(1, "b")}},
		"wrong name":   {expecting, Order{Kind: OrderRecord, Node: "a", Record: record(1, "b")}},
		"left":         {left, Order{Kind: OrderRecord, Node: left.State.NodeID, Record: record(1, "b")}},
		"stale freeze": {nodeA(record(2, "a")), Order{Kind: OrderFreeze, Node: "a", Cluster: "cluster", Epoch: 1}},
		"unknown":      {nodeA(nil), Order{Kind: "dance", Node: "a"}},
	} {
		if _, err := c.node.Obey(Facts{}, c.order); err == nil {
			t.Errorf("%s: obeyed", name)
		}
	}
}

func TestFirstClaimStandsUntilReplacedByName(t *testing.T) {
	n := nodeA(nil)
	for _, c := range [][3]string{{"x", "", "x"}, {"y", "", "x"}, {"y", "x", "y"}} {
		step, err := n.Obey(Facts{}, Order{Kind: OrderClaim, Node: "a", Cluster: c[0], Replaces: c[1]})
		if n = step.Node; err != nil || n.State.Cluster != c[2] {
			t.Errorf("%v: the node is held by %q (%v)", c, n.State.Cluster, err)
		}
	}
}

func TestIntactnessAcrossRestarts(t *testing.T) {
	at := func(offset int64, always bool) Facts {
		return Facts{Position: Position{1, offset}, SyncsAlways: always}
	}
	restart := func(step Step, facts Facts) Step { return Start(step.Node.State, "next", "", facts) }
	running := Step{Node: nodeA(record(1, "b"))}
	stopped, syncing := running.Node.Stop(Position{1, 9}), running.Node.SetSyncsAlways(at(5, true))
	doubtful := restart(running, at(9, true))
	for name, c := range map[string]struct {
		step   Step
		intact bool
	}{
		"crash":                  {doubtful, false},
		"clean stop":             {restart(stopped, at(9, false)), true},
		"older files":            {restart(stopped, at(8, false)), false},
		"crash after clean stop": {restart(restart(stopped, at(9, false)), at(9, false)), false},
		"doubtful, clean stop":   {restart(doubtful.Node.Stop(Position{1, 9}), at(9, true)), false},
		"always, two crashes":    {restart(restart(syncing, at(7, true)), at(8, true)), true},
		"always, files gone":     {restart(syncing, Facts{SyncsAlways: true}), false},
		"always, switched off":   {restart(syncing.Node.SetSyncsAlways(at(6, false)), at(9, false)), false},
		"not caught up":          {doubtful.Node.CatchUp(at(9, false), Identity{Record: record(1, "b"), Position: Position{1, 10}}), false},
		"caught up":              {doubtful.Node.CatchUp(at(10, false), Identity{Record: record(1, "b"), Position: Position{1, 10}}), true},
	} {
		if c.step.Node.Intact != c.intact {
			t.Errorf("%s: intact is %v", name, !c.intact)
		}
	}
}

func TestStartingRole(t *testing.T) {
	for name, c := range map[string]struct {
		held      *Record
		expects   string
		action    Action
		withholds bool
	}{
		"unmanaged":      {nil, "", None, false},
		"group NAME":     {nil, "main", Fence, true},
		"former primary": {record(1, "a"), "", Fence, true},
		"replica":        {record(1, "b"), "main", Follow, false},
		"fenced":         {record(2, ""), "", Fence, false},
	} {
		step := Start(nodeA(c.held).State, "run", c.expects, Facts{Role: Primary})
		if step.Action != c.action || step.Node.Withholds != c.withholds || step.Node.Leads || !step.Persist {
			t.Errorf("%s: got %+v", name, step)
		}
	}
}

func TestHandshake(t *testing.T) {
	replica := nodeA(record(2, "b").Next())
	for name, c := range map[string]struct {
		answer  *Record
		follows bool
	}{
		"stock or unmanaged": {nil, false},
		"earlier epoch":      {record(1, "c"), false},
		"earlier version":    {record(2, "b"), true},
		"later epoch":        {record(3, "c"), true},
		"namesake":           {changed(record(3, "c"), func(r *Record) { r.ID = "x" }), false},
	} {
		step, err := replica.Attach(Identity{Record: c.answer})
		if (err == nil) != c.follows || (c.follows && step.Node.State.Promised() != c.answer.Epoch) {
			t.Errorf("%s: got %+v, %v", name, step, err)
		}
	}
	joined, err := nodeA(nil).Attach(Identity{Record: record(1, "b")})
	testkit.Must(t, err)
	held := Facts{Position: Position{1, 9}}
	if saveAside, err := joined.Node.TakeSnapshot(held, Position{1, 8}); !saveAside || err != nil {
		t.Errorf("a stranger's data: %v, %v", saveAside, err)
	}
	if _, err := replica.TakeSnapshot(held, Position{1, 8}); err == nil {
		t.Error("a member took a snapshot below its offset")
	}
}

func TestWhichLinksCount(t *testing.T) {
	primary := nodeA(changed(record(2, "a"), func(r *Record) { r.Members[2].Leaving = true }))
	for link, counts := range map[Link]bool{{Node: "b", Epoch: 2}: true, {Node: "b", Epoch: 1}: false, {Node: "c", Epoch: 2}: false, {Node: "d", Epoch: 2}: false, {Node: "a", Epoch: 2}: false, {}: false} {
		if primary.Counts(link) != counts || !nodeA(nil).Counts(link) {
			t.Errorf("%v: want %v", link, counts)
		}
	}
}

func TestIsolation(t *testing.T) {
	const recent, old = 600 * time.Millisecond, 700 * time.Millisecond
	primary := nodeA(record(1, "a"))
	alone := nodeA(changed(record(1, "a"), func(r *Record) { r.Members = r.Members[:1] }))
	if primary.Isolated(recent, nil) || primary.Isolated(old, []time.Duration{old, recent}) || alone.Isolated(old, nil) {
		t.Error("a primary that cannot have been replaced is isolated")
	}
	if !primary.Isolated(old, []time.Duration{old, old}) {
		t.Error("a primary that hears nobody is not isolated")
	}
}

func TestStateFile(t *testing.T) {
	state := State{NodeID: "a", Cluster: "cluster", Record: record(1, "a"), Joining: true, Saved: &Position{1, 2}, Left: "x"}
	if got, err := DecodeState(state.Encode()); err != nil || !reflect.DeepEqual(got, state) {
		t.Errorf("got %+v, %v", got, err)
	}
	for file, cause := range map[string]string{`{"format":2,"node_id":7}`: "format 2", `{"format":1}`: "damaged", `{"for`: "damaged", ``: "damaged"} {
		if _, err := DecodeState([]byte(file)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: got %v", file, err)
		}
	}
}
