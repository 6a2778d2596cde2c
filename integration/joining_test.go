package integration

import (
	"testing"

	"baton/internal/local"
	"baton/internal/testkit"
)

// A config file outlives failovers, so its replicaof may name what is now a replica.
func TestANodeThatNamesItsGroupJoinsThroughAnyMember(t *testing.T) {
	t.Parallel()
	group := startGroup(t, local.Plan{Nodes: 2, Sentinels: 1})
	chained := startServer(t, baton(), replicaOf(group.Nodes[1]))
	awaitField(t, chained, "master_link_status", "up")
	joining := startServer(t, baton(), replicaOf(group.Nodes[1]), "group "+local.GroupName)
	testkit.Eventually(t, "it is a member", func() bool { return field(t, joining, "baton_members") == "3" })
	if name := field(t, chained, "baton_group"); name != "" {
		t.Errorf("a plain replica of a replica was taken into group %s", name)
	}
}
