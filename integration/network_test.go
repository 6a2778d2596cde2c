package integration

import (
	"errors"
	"net"
	"slices"
	"syscall"
	"testing"

	"baton/internal/local"
	"baton/internal/testkit"
)

func onBatonAndRedis(t *testing.T, test func(*testing.T, local.Programs)) {
	t.Parallel()
	t.Run("baton", func(t *testing.T) { t.Parallel(); test(t, baton()) })
	t.Run("redis", func(t *testing.T) { t.Parallel(); test(t, redis(t)) })
}

func TestACutIsSilenceOnOneLinkUntilItHeals(t *testing.T) {
	onBatonAndRedis(t, func(t *testing.T, programs local.Programs) {
		group := startGroup(t, local.Plan{Programs: programs, Sentinels: 1, Partitionable: true})
		primary, cutOff := connect(t, group.Nodes[0]), connect(t, group.Nodes[2])
		primary.Await("WAIT 2 100", "2")
		group.Network.Cut(group.Nodes[0], group.Nodes[2])
		primary.Play("SET job 1 => +OK\nWAIT 1 0 => 1\nWAIT 2 200 => 1")
		cutOff.Play("GET job => nil\nINFO replication => …master_link_status:up…")
		cutOff.Play("CLIENT KILL TYPE master => 1")
		primary.Play("WAIT 2 1500 => 1")
		group.Network.Heal(group.Nodes[2], group.Nodes[0])
		cutOff.Await("GET job", `"1"`)
	})
}

func TestWhatACutHoldsDiesWithItsSenderWhosePortRefuses(t *testing.T) {
	t.Parallel()
	group := startGroup(t, local.Plan{Nodes: 2, Sentinels: 1, Partitionable: true})
	primary, replica := group.Nodes[0], group.Nodes[1]
	group.Network.Isolate(group.Host(primary)...)
	connect(t, primary).Play("SET job 1 => +OK\nWAIT 1 100 => 0")
	for _, process := range slices.Backward(group.Host(primary)) {
		process.Kill()
	}
	if _, err := net.Dial("tcp", primary.Address()); !errors.Is(err, syscall.ECONNREFUSED) {
		t.Fatalf("dialling a dead process: %v", err)
	}
	group.Network.HealAll()
	awaitField(t, replica, "master_link_status", "down")
	connect(t, replica).Play("GET job => nil")
	testkit.Must(t, primary.Start(patiently(t)))
	connect(t, primary).Play("INFO server => …process_id…")
}
