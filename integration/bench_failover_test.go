package integration

import (
	"testing"
	"time"

	"baton/internal/local"
	"baton/internal/testkit"
)

func BenchmarkKillingThePrimary(b *testing.B) {
	compare(b, 3, func(t testing.TB, programs local.Programs) figures {
		group := startGroup(t, local.Plan{Programs: programs, DownAfter: time.Second})
		writer := startWriter(t, failoverClient(t, group.SentinelAddresses()), true)
		group.Nodes[0].Kill()
		writer.awaitMore()
		lost := writer.lostAt(awaitNewPrimary(t, group, group.Nodes[0]).Address())
		return figures{"writes stop, ms": milliseconds(writer.longestGap()), "confirmed writes lost": float64(lost)}
	})
}

// One client keeps its connection to the old primary and ignores events; another follows the sentinels.
func BenchmarkSentinelFailover(b *testing.B) {
	compare(b, 3, func(t testing.TB, programs local.Programs) figures {
		group := startGroup(t, local.Plan{Programs: programs, DownAfter: time.Second})
		old := group.Nodes[0]
		stubborn := startWriter(t, directClient(t, old), false)
		following := startWriter(t, failoverClient(t, group.SentinelAddresses()), false)
		connect(t, group.Sentinels[0]).Await("SENTINEL FAILOVER mymaster", "+OK")
		primary := awaitNewPrimary(t, group, old)
		testkit.Must(t, group.AwaitWhole(patiently(t)))
		following.awaitMore()
		following.stop()
		return figures{
			"answered writes lost": float64(stubborn.lostAt(primary.Address())), "answered writes": float64(stubborn.count()),
			"writes pause, ms": milliseconds(following.longestGap()), "full resyncs": float64(fullSyncs(t, group.Nodes[1:])),
		}
	})
}
