package decide

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"baton/internal/group"
)

const moment = 200 * time.Millisecond

func TestHighestPositionWinsThenHandsOverToBetterPriority(t *testing.T) {
	s := newScript(t, "a", "b", "c")
	s.nodes["c"].Priority, s.nodes["c"].lagging = 1, true
	s.write(1000)
	s.nodes["a"].dead = true
	s.after(moment, "epoch 2, primary b, members a b c")
	if s.nodes["b"].Frozen {
		t.Error("writes are paused for a target that is far behind")
	}
	s.nodes["c"].lagging = false
	s.after(moment, "epoch 3, primary c, members a b c")
	if offset := s.nodes["c"].Position.Offset; offset < 1000 {
		t.Errorf("the primary is at %d", offset)
	}
}

func TestWaitsForTheOnlyCopy(t *testing.T) {
	s := newScript(t, "a", "b", "c")
	s.nodes["c"].lagging = true
	s.write(1000)
	s.nodes["b"].mute, s.nodes["a"].dead = true, true
	s.after(7*time.Second, "epoch 2, primary none, members a b c, awaits a b")
	if address, _ := s.Name(true); address != "" {
		t.Errorf("clients are sent to %s", address)
	}
	s.nodes["b"].mute = false
	s.after(moment, "epoch 2, primary b, members a b c")
}

func TestSilentPrimaryIsNotFencedWithoutASuccessor(t *testing.T) {
	s := newScript(t, "a", "b", "c")
	s.nodes["a"].mute, s.nodes["b"].dead = true, true
	s.after(5*time.Second, "epoch 1, primary a, members a b c, awaits a b")
	if _, err := s.RequestFailover(false); !errors.Is(err, errNoGoodReplica) {
		t.Errorf("got %v", err)
	}
	s.configure(func(settings *group.Settings) { settings.ForceAfterTimeout = true })
	s.after(15*time.Second, "epoch 1, primary a, members a b c, awaits a b")
	s.after(3*time.Second, "epoch 2, primary c, members c, warns")
}

func TestQuorumAndPassingLeadership(t *testing.T) {
	s := newScript(t, "a", "b", "c")
	s.configure(func(settings *group.Settings) { settings.Quorum = 2 })
	s.nodes["a"].mute = true
	s.Hear("other", Opinion{Epoch: 0, Down: true})
	s.after(2*time.Second, "epoch 1, primary a, members a b c")
	s.Hear("other", Opinion{Epoch: 1, Able: true})
	if s.step().PassTo != "" {
		t.Error("leadership is passed at the first doubt")
	}
	if s.run(handOverTime); s.step().PassTo != "other" {
		t.Error("a leader that cannot see the primary stays")
	}
	s.Hear("other", Opinion{Epoch: 1, Down: true})
	s.after(2*moment, "epoch 2, primary b, members a b c")
}

func TestErasedPrimaryIsReplaced(t *testing.T) {
	s := newScript(t, "a", "b", "c")
	s.add("a", "empty").Role = group.Primary
	s.after(2*moment, "epoch 2, primary b, members b c empty")
}

func TestNamesakeAtAMembersAddressIsLeftAlone(t *testing.T) {
	s := newScript(t, "a", "b", "c")
	foreign := s.add("c", "foreign")
	foreign.Role, foreign.rules.State.Record = group.Primary, &group.Record{Name: "main", ID: "other", Epoch: 9}
	for range 50 {
		if slices.ContainsFunc(s.step().Orders, func(dispatch Dispatch) bool { return dispatch.Order.Node == "foreign" }) {
			t.Fatal("it was sent an order")
		}
	}
	s.expect("epoch 1, primary a, members a b")
}

func TestAllRestartedEmptyWarns(t *testing.T) {
	s := newScript(t, "a", "b", "c")
	s.restart("a")
	s.restart("b")
	s.nodes["c"].dead = true
	s.after(moment, "epoch 1, primary a, members a b c, awaits c")
	s.restart("c")
	s.after(moment, "epoch 2, primary a, members a b c, warns")
}

func TestFollowerAheadOfEveryMemberWins(t *testing.T) {
	s := newScript(t, "a")
	s.write(10)
	follower := s.add("b", "b")
	follower.Following, follower.mute = "a", true
	s.step()
	known := s.entry.next()
	known.Known = remember(known.Known, "b", maxKnownAddresses)
	s.commit(known, nil)
	s.restart("a")
	follower.mute = false
	s.after(moment, "epoch 2, primary b, members a b, warns")
}

func TestNewLeaderGoesOnAtEveryStep(t *testing.T) {
	for steps := range 8 {
		s := newScript(t, "a", "b", "c")
		s.nodes["a"].dead = true
		s.run(time.Duration(steps) * 10 * time.Millisecond)
		s.Watch = NewWatch(s.now, s.entry)
		s.after(moment, "epoch 2, primary b, members a b c")
	}
}

func TestSwitchoverNeedsTheOldPrimarysAnswer(t *testing.T) {
	s := newScript(t, "a", "b", "c")
	s.commit(s.RequestFailover(false))
	if _, err := s.RequestFailover(false); !errors.Is(err, errInProgress) {
		t.Errorf("got %v", err)
	}
	for s.entry.Record.HasPrimary() {
		s.step()
	}
	// The freeze lapses before the fence arrives, and the primary takes one more write.
	s.nodes["a"].mute = true
	s.after(4*moment, "epoch 2, primary none, members a b c")
	s.write(1)
	s.nodes["a"].mute = false
	s.after(moment, "epoch 2, primary a, members a b c")
}

func TestATargetThatIsSlowToStoreTheFenceStillWins(t *testing.T) {
	s := newScript(t, "a", "b")
	s.commit(s.RequestFailover(false))
	for s.entry.Record.HasPrimary() {
		s.step()
	}
	s.nodes["b"].mute = true
	s.run(3 * stragglerTime)
	s.nodes["b"].mute = false
	s.after(moment, "epoch 2, primary b, members a b")
}

func TestABetterPriorityThatMissesTheElectionTakesOverAfterIt(t *testing.T) {
	s := newScript(t, "a", "b", "c", "d")
	s.configure(func(settings *group.Settings) { settings.SafeReplicas = 2 })
	s.nodes["d"].Priority = 1
	s.run(moment)
	s.nodes["a"].dead, s.nodes["d"].mute = true, true
	s.after(moment, "epoch 2, primary b, members a b c d")
	s.nodes["d"].mute = false
	s.after(moment, "epoch 3, primary d, members a b c d")
}

func TestClientsAreNotSentToANodeThatHasTakenThePrimarysAddress(t *testing.T) {
	s := newScript(t, "a", "b", "c")
	foreign := s.add("a", "foreign")
	foreign.Role, foreign.rules.State.Record = group.Primary, &group.Record{Name: "main", ID: "other", Epoch: 9}
	s.nodes["c"].dead = true
	s.after(moment, "epoch 1, primary a, members a b c, awaits a c")
	if address, _ := s.Name(true); address != "" {
		t.Errorf("clients are sent to %s", address)
	}
}

func TestSwitchoverIsCalledOff(t *testing.T) {
	for reason, trouble := range map[string]func(*script){
		"withdrew":         func(s *script) { s.nodes["a"].Wish = nil },
		"does not answer":  func(s *script) { s.nodes["b"].dead = true },
		"catch up in time": func(*script) {},
	} {
		s := newScript(t, "a", "b")
		primary := s.nodes["a"]
		primary.Wish = &group.Wish{}
		for !primary.Frozen {
			s.step()
		}
		s.nodes["b"].lagging = true
		s.write(1)
		trouble(s)
		s.after(catchUpTime+moment, "epoch 1, primary a, members a b")
		if primary.Frozen || primary.Wish != nil || s.entry.Changing() || !strings.Contains(s.entry.Abandoned, reason) {
			t.Errorf("%s: left %+v and %+v", reason, primary.Facts, s.entry)
		}
	}
}

func TestFailedDiskLeadsToOneSwitchover(t *testing.T) {
	s := newScript(t, "a", "b", "c")
	s.nodes["a"].DiskFailure, s.nodes["b"].Priority = "no space", 0
	s.after(5*time.Second, "epoch 2, primary c, members a b c")
}

func TestLongGoneMemberLeavesOnceOthersHoldItsWrites(t *testing.T) {
	s := newScript(t, "a", "b", "c")
	s.nodes["c"].lagging = true
	s.write(1)
	s.nodes["b"].dead = true
	s.after(30*time.Second, "epoch 1, primary a, members a b c")
	s.nodes["c"].lagging = false
	s.after(moment, "epoch 1, primary a, members a c")
	s.nodes["c"].dead = true
	s.after(30*time.Second, "epoch 1, primary a, members a c")
}

func TestRaisedWIsReliedOnOnlyOnceSecured(t *testing.T) {
	for lagging, wanted := range map[bool]string{
		true:  "epoch 1, primary a, members a b c, awaits a b",
		false: "epoch 2, primary c, members a b c",
	} {
		s := newScript(t, "a", "b", "c")
		s.nodes["c"].lagging = lagging
		s.write(1)
		s.configure(func(settings *group.Settings) { settings.SafeReplicas = 2 })
		if s.run(moment); s.Protected() == lagging {
			t.Errorf("lagging is %v, and so is protected", lagging)
		}
		s.nodes["a"].dead, s.nodes["b"].dead = true, true
		s.after(moment, wanted)
	}
}

func TestAdoptionNeedsEveryMemberOrForce(t *testing.T) {
	s := newScript(t, "a", "b", "c")
	s.Watch = NewWatch(s.now, Monitored("main", "new", "b", s.entry.Record.Settings))
	s.nodes["c"].dead = true
	s.run(moment)
	if _, err := s.Adopt("heirs", false); err == nil || !strings.Contains(err.Error(), "member c") {
		t.Fatalf("got %v", err)
	}
	s.commit(s.Adopt("heirs", true))
	s.after(moment, "epoch 2, primary a, members a b c, warns")
	// The absent member had promised more to the former sentinels.
	returning := s.nodes["c"]
	returning.dead, returning.rules.State.Record = false, returning.rules.State.Record.Next()
	returning.rules.State.Record.Epoch = 7
	s.after(moment, "epoch 8, primary a, members a b c")
}

func TestEventsOfAFailover(t *testing.T) {
	s := newScript(t, "a", "b")
	s.nodes["a"].dead = true
	var got []string
	for range 20 {
		s.step()
		for _, event := range s.Events() {
			got = append(got, event.Channel+" "+event.Payload[Inside])
		}
	}
	const old, winner = " master main a 0", " slave b b 0 @ main a 0"
	wanted := []string{
		"+sdown" + old, "+odown" + old + " #quorum 1/1", "+new-epoch 2", "+try-failover" + old, "+failover-state-select-slave" + old,
		"+selected-slave" + winner, "+promoted-slave" + winner, "+failover-end" + old,
		"+switch-master main a 0 b 0", "+slave slave a a 0 @ main b 0",
	}
	if !slices.Equal(got, wanted) {
		t.Errorf("got\n%s", strings.Join(got, "\n"))
	}
}

func TestASentinelThatLearnsOfTheFenceLateDoesNotTakeBackItsVerdict(t *testing.T) {
	s := newScript(t, "a", "b")
	s.configure(func(settings *group.Settings) { settings.Quorum = 2 })
	s.nodes["a"].dead = true
	s.run(moment)
	s.Hear("leader", Opinion{Epoch: 1, Down: true})
	s.Events()
	s.Hear("leader", Opinion{Epoch: 2})
	if events := s.Events(); len(events) > 0 {
		t.Errorf("it publishes %v", events)
	}
}
