package sentinel

import (
	"context"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"

	"baton/internal/group"
	"baton/internal/testkit"
)

func spaced(address string) string { return strings.Replace(address, ":", " ", 1) }

func TestFailoverIsPublishedOnEverySentinel(t *testing.T) {
	d := deploy(t)
	var subscriptions []*redis.PubSub
	for _, m := range d.members {
		client := redis.NewSentinelClient(&redis.Options{Addr: m.Addr()})
		defer client.Close()
		subscription := client.PSubscribe(t.Context(), "*")
		_, err := subscription.Receive(t.Context())
		testkit.Must(t, err)
		subscriptions = append(subscriptions, subscription)
	}
	old := d.nodes[0]
	old.kill() // With down-after at 30 seconds, it is the refused connection that counts.
	successor := d.awaitSuccessor(d.members[0], old)
	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	defer cancel()
	for _, subscription := range subscriptions {
		var channels []string
		for message := new(redis.Message); message.Channel != "+switch-master"; {
			var err error
			message, err = subscription.ReceiveMessage(ctx)
			testkit.Must(t, err)
			channels = append(channels, message.Channel)
			if wanted := "main " + spaced(old.address) + " " + spaced(successor.address); message.Channel == "+switch-master" && message.Payload != wanted {
				t.Errorf("+switch-master says %q, want %q", message.Payload, wanted)
			}
		}
		for _, wanted := range []string{"+odown", "+new-epoch", "+try-failover", "+selected-slave", "+promoted-slave", "+failover-end"} {
			if !slices.Contains(channels, wanted) {
				t.Errorf("no %s among %v", wanted, channels)
			}
		}
	}
	old.start(old.report().State)
	testkit.Eventually(t, "the old primary follows", func() bool { return old.report().Following == successor.address })
}

func TestSilentPrimaryIsReplacedThoughTheLeaderDiesWithIt(t *testing.T) {
	d := deploy(t)
	leader, follower := d.byRole()
	follower.insist("SENTINEL SET main down-after-milliseconds 500")
	old := d.at(follower.primary("main"))
	d.locked(func() { old.mute = true })
	leader.crash()
	d.awaitSuccessor(follower, old)
}

func TestSwitchoverByCommandAndByWish(t *testing.T) {
	d := deploy(t)
	_, follower := d.byRole()
	follower.insist("SENTINEL FAILOVER main")
	second := d.awaitSuccessor(follower, d.nodes[0])
	d.awaitHealth()
	testkit.Eventually(t, "the first primary is back", func() bool {
		d.locked(func() {
			if second.facts.Role == group.Primary {
				second.facts.Wish = &group.Wish{Target: d.nodes[0].address}
			}
		})
		return follower.primary("main") == d.nodes[0].address
	})
}

func TestWaitsForTheMemberWithTheWritesUntilForced(t *testing.T) {
	d := deploy(t)
	_, follower := d.byRole()
	d.nodes[1].kill()
	follower.awaitStatus("main", "flags", "master")
	testkit.Eventually(t, "all see the replica down", func() bool {
		return !slices.ContainsFunc(d.members, func(m *member) bool { return !strings.Contains(m.story(), "finds the replica") })
	})
	d.nodes[0].kill()
	follower.awaitStatus("main", "awaited", d.nodes[0].address+","+d.nodes[1].address, "config-epoch", "1")
	follower.insist("SENTINEL FAILOVER main FORCE")
	if successor := d.awaitSuccessor(follower, d.nodes[0]); successor != d.nodes[2] {
		t.Fatal("a dead node was promoted")
	}
	follower.awaitStatus("main", "members", "1", "protected", "no", "warning", "confirmed writes may be lost: the failover was forced")
}

func TestRestartKeepsStateAndTakesOnlyEditedOptions(t *testing.T) {
	d := deploy(t)
	first := d.members[0]
	first.insist("SENTINEL SET main failover-timeout 77000")
	d.nodes[0].kill()
	successor := d.awaitSuccessor(first, d.nodes[0])
	first.awaitStatus("main", "flags", "master")
	id := first.do("SENTINEL MYID").String()
	for _, m := range d.members {
		testkit.Must(t, m.Close())
	}
	settings := monitorLine("main", d.nodes[0].address) + "sentinel down-after-milliseconds main 20000\n"
	first.configure(settings)
	first.start()
	first.expect("SENTINEL MYID", id)
	testkit.Eventually(t, "a lone sentinel names the primary", func() bool { return first.primary("main") == successor.address })
	d.locked(func() { successor.facts.Isolated = true })
	testkit.Eventually(t, "it names none that refuses writes", func() bool { return first.primary("main") == "" })
	d.members[1].start()
	d.members[1].awaitStatus("main", "down-after-milliseconds", "20000", "failover-timeout", "77000")
	if file, err := os.ReadFile(first.file); err != nil || string(file) != settings {
		t.Errorf("the file now holds %q (%v)", file, err)
	}
}

func TestAnEditCountsThoughTheSentinelNeverMetALeaderBeforeIt(t *testing.T) {
	d := deploy(t)
	edited := d.members[0]
	for _, m := range d.members[1:] {
		testkit.Must(t, m.Close())
	}
	edited.erase()
	edited.start()
	edited.crash()
	edited.configure(monitorLine("main", d.nodes[0].address) + "sentinel failover-timeout main 77000\n")
	for _, m := range d.members {
		m.start()
	}
	d.members[1].awaitStatus("main", "failover-timeout", "77000")
}

func TestErasedSentinelTakesItsOldSeat(t *testing.T) {
	d := deploy(t)
	for range 3 {
		leader, follower := d.byRole()
		leader.erase()
		leader.start()
		id := leader.do("SENTINEL MYID").Text
		testkit.Eventually(t, "it has a vote", func() bool { return strings.Contains(follower.do("SENTINEL SENTINELS main").String(), id) })
		d.awaitHealth()
	}
	leader, follower := d.byRole()
	leader.crash()
	d.nodes[0].kill()
	d.awaitSuccessor(follower, d.nodes[0])
}

func TestAdoptAfterAllStateIsLost(t *testing.T) {
	d := deploy(t)
	for _, m := range d.members {
		m.erase()
	}
	for _, m := range d.members {
		m.start()
	}
	first := d.members[0]
	testkit.Eventually(t, "the status asks for ADOPT", func() bool {
		return strings.Contains(first.do("SENTINEL MASTER main").String(), "run SENTINEL ADOPT main")
	})
	first.insist("SENTINEL ADOPT main")
	d.awaitHealth()
	first.awaitStatus("main", "config-epoch", "2", "warning", "")
	if got := first.primary("main"); got != d.nodes[0].address {
		t.Errorf("the primary moved to %s", got)
	}
}

func TestManyGroupsAddedAndRemovedAtRunTime(t *testing.T) {
	d := deploy(t)
	other := newFarm(t, 2)
	_, follower := d.byRole()
	monitor := monitorLine("other", other.nodes[0].address)
	for _, m := range d.members {
		m.insist(monitor)
	}
	follower.expect(monitor, "-ERR Duplicate master name.")
	follower.awaitStatus("other", "members", "2", "protected", "yes")
	follower.expect("ROLE", `["sentinel" ["main" "other"]]`)

	follower.expect("SENTINEL REMOVE other", "+OK")
	follower.expect("SENTINEL MASTER other", "-ERR No such master with that name")
	testkit.Eventually(t, "the nodes are free", func() bool {
		return other.nodes[0].report().Record == nil && other.nodes[1].report().Record == nil
	})
	follower.insist(monitor)
	follower.awaitStatus("other", "members", "2", "config-epoch", "2")
	other.nodes[0].kill()
	testkit.Eventually(t, "the one replica takes over", func() bool { return follower.primary("other") == other.nodes[1].address })
	follower.awaitStatus("main", "config-epoch", "1")
}

func TestSentinelsWithoutGroupsFoundAClusterOnMonitor(t *testing.T) {
	t.Parallel()
	f := newFarm(t, 2)
	first := newMember(t, t.TempDir(), "")
	first.expect(monitorLine("main", f.nodes[0].address), "+OK")
	first.expect("SENTINEL SET main quorum 1 quorum 2 failover-timeout 9000", "+OK")
	first.awaitStatus("main", "obstacle", "waiting for more sentinels: this one has met 0 others")
	first.crash()
	first.start()
	second := newMember(t, t.TempDir(), "sentinel peers "+first.Addr()+"\n")
	second.awaitStatus("main", "members", "2", "failover-timeout", "9000")
}

func TestResetForgetsWhatIsGone(t *testing.T) {
	d := deploy(t)
	leader, follower := d.byRole()
	follower.crash()
	d.nodes[2].kill()
	testkit.Eventually(t, "both are forgotten", func() bool {
		leader.do("SENTINEL RESET ma*")
		fields := fieldsOf(leader.do("SENTINEL MASTER main"))
		return fields["members"] == "2" && fields["num-other-sentinels"] == "1"
	})
	follower.start()
	d.nodes[2].start(d.nodes[2].report().State)
	d.awaitHealth()
}
