package decide

import (
	"testing"
	"time"

	"baton/internal/group"
)

func TestFounding(t *testing.T) {
	watch := NewWatch(0, Monitored("main", "group", "a", group.Settings{Quorum: 2, DownAfter: time.Hour}))
	report := &group.Report{State: group.State{NodeID: "a"}, Facts: group.Facts{Role: group.Primary}}
	watch.Observe("a", Answer{Report: report})
	roster := Roster{Self: "2"}
	expect := func(wait time.Duration, peerCluster string, listed int, wanted string) {
		t.Helper()
		roster.Advance(roster.now + wait)
		roster.Meet(Voter{"1", "one"}, peerCluster)
		got := "wait"
		if founding := roster.Found([]*Watch{watch}, listed); founding.Won {
			got = "found"
		} else if founding.Claim != nil {
			got = "claim" + founding.Claim.Order.Replaces
		}
		if got != wanted {
			t.Fatalf("got %s, want %s", got, wanted)
		}
	}
	if roster.Found([]*Watch{watch}, 0) != (Founding{}) {
		t.Fatal("a lone sentinel founds")
	}
	expect(0, "", 0, "wait") // The lower id goes first.
	expect(claimDelay, "", 0, "claim")
	report.Cluster = "lost"
	expect(0, "", 0, "wait")
	expect(staleClaimTime, "", 0, "claimlost")
	report.Cluster = "2"
	expect(0, "", 0, "found")
	expect(0, "", 5, "wait")
	expect(0, "existing", 0, "wait")
	report.Record = &group.Record{Name: "main"}
	expect(0, "", 0, "wait")
}

func TestNewcomerTakesTheSeatOfOneThatIsGone(t *testing.T) {
	self, second, third := Voter{"1", "one"}, Voter{"2", "two"}, Voter{"3", "three"}
	for name, c := range map[string]struct {
		silence time.Duration
		comer   Voter
		wanted  Seating
	}{
		"all present":   {0, Voter{"4", "four"}, Seating{Add: Voter{"4", "four"}}},
		"briefly away":  {peerSilence, Voter{"4", "four"}, Seating{}},
		"gone":          {voterGoneTime, Voter{"4", "four"}, Seating{Remove: "3"}},
		"same address":  {0, Voter{"4", "three"}, Seating{Remove: "3"}},
		"moved":         {peerSilence, Voter{"3", "four"}, Seating{Add: Voter{"3", "four"}}},
		"two addresses": {0, Voter{"3", "four"}, Seating{}},
		"nobody new":    {time.Minute, second, Seating{}},
	} {
		roster := Roster{Self: self.ID}
		roster.Meet(third, "cluster")
		roster.Advance(c.silence)
		roster.Meet(second, "cluster")
		roster.Meet(c.comer, "")
		if got := roster.Seat([]Voter{self, second, third}); got != c.wanted {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}
