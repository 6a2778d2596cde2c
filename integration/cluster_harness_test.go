package integration

import (
	"cmp"
	"context"
	"fmt"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"baton/internal/local"
	"baton/internal/slots"
	"baton/internal/testkit"
)

// cluster is a sharded cluster under test. With n shards, Nodes[i] begins in shard i%n, and the first n lead.
type cluster struct {
	*local.Group
	t testing.TB
}

// prepareCluster fills in what the plan leaves open: Baton, one sentinel, and a primary and a replica for each shard.
func prepareCluster(t testing.TB, shards int, plan local.Plan) cluster {
	t.Helper()
	if plan.Programs.Server == nil {
		plan.Programs = baton()
	}
	if isBaton(plan.Programs) {
		plan.Sentinels = cmp.Or(plan.Sentinels, 1)
	}
	plan.Dir, plan.NodeLines = t.TempDir(), baseLines(plan.NodeLines...)
	plan.Nodes, plan.DownAfter = cmp.Or(plan.Nodes, 2), cmp.Or(plan.DownAfter, calmDownAfter)
	group, err := local.NewCluster(plan, shards)
	testkit.Must(t, err)
	for _, process := range group.All() {
		supervise(t, process)
	}
	return cluster{group, t}
}

func startCluster(t testing.TB, shards int, plan local.Plan) cluster {
	t.Helper()
	c := prepareCluster(t, shards, plan)
	testkit.Must(t, c.StartCluster(patiently(t), shards))
	return c
}

func (c cluster) do(node *local.Process, words ...string) string {
	c.t.Helper()
	reply, err := node.Do(patiently(c.t), words...)
	testkit.Must(c.t, err)
	return reply.Text
}

func (c cluster) id(node *local.Process) string { return c.do(node, "CLUSTER", "MYID") }

func (c cluster) awaitWhole() {
	c.t.Helper()
	testkit.Must(c.t, c.AwaitCluster(patiently(c.t)))
}

// primaryOf waits until some node leads the shard with that id.
func (c cluster) primaryOf(shard string) *local.Process {
	c.t.Helper()
	found := -1
	testkit.Eventually(c.t, "the shard has a primary", func() bool {
		found = slices.IndexFunc(c.Nodes, func(node *local.Process) bool {
			id, _ := node.Do(c.t.Context(), "CLUSTER", "MYSHARDID")
			return id.Text == shard && field(c.t, node, "role") == "master"
		})
		return found >= 0
	})
	return c.Nodes[found]
}

// requireQuorum gives every shard `durability quorum`, and waits until each node knows.
func (c cluster) requireQuorum() {
	c.t.Helper()
	for _, node := range c.Nodes {
		c.do(c.Sentinels[0], "SENTINEL", "SET", field(c.t, node, "baton_group"), "durability", "quorum")
		testkit.Eventually(c.t, node.Name+" knows of the quorum", func() bool {
			report, err := local.Report(c.t.Context(), node)
			return err == nil && report.Record.Settings.HoldReplies
		})
	}
}

// beginMove sets both sides of a slot's move.
func (c cluster) beginMove(slot slots.Slot, source, target *local.Process) {
	c.t.Helper()
	c.do(target, "CLUSTER", "SETSLOT", fmt.Sprint(slot), "IMPORTING", c.id(source))
	c.do(source, "CLUSTER", "SETSLOT", fmt.Sprint(slot), "MIGRATING", c.id(target))
}

// manager returns redis-cli --cluster, which is given yes for every question.
func manager(ctx context.Context, program string, args ...string) *exec.Cmd {
	command := exec.CommandContext(ctx, program, slices.Concat([]string{"--cluster"}, args, []string{"--cluster-yes"})...)
	command.Stdin = strings.NewReader("yes\n")
	return command
}

func (c cluster) manage(args ...string) {
	c.t.Helper()
	output, err := manager(patiently(c.t), testkit.Program(c.t, "redis-cli"), args...).CombinedOutput()
	if err != nil {
		c.t.Fatalf("redis-cli --cluster %s: %v\n%s", strings.Join(args, " "), err, output)
	}
}

// awaitCheck waits until redis-cli finds that the nodes agree, and that every slot is served and none is open.
func (c cluster) awaitCheck(node *local.Process) (report string) {
	c.t.Helper()
	testkit.Eventually(c.t, "redis-cli --cluster check passes", func() bool {
		output, err := manager(c.t.Context(), testkit.Program(c.t, "redis-cli"), "check", node.Address()).CombinedOutput()
		report = string(output)
		return err == nil
	})
	return report
}

// tagOf returns a hash tag of the slot.
func tagOf(slot slots.Slot) string {
	for number := 0; ; number++ {
		if tag := "{" + strconv.Itoa(number) + "}"; slots.Of([]byte(tag)) == slot {
			return tag
		}
	}
}
