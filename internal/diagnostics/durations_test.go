package diagnostics

import (
	"testing"
	"time"
)

func TestSpreadCountsWhatIsUnderEachBound(t *testing.T) {
	var durations Durations
	for _, each := range []time.Duration{0, firstBound - 1, firstBound, time.Second, time.Hour} {
		durations.Add(each)
	}
	spread := durations.Spread()
	for bound, want := range map[time.Duration]uint64{firstBound: 2, firstBound * boundFactor: 3, 1 << 28: 3, 1 << 30: 4, lastBound: 4} {
		if got := spread.Under[bound.Seconds()]; got != want {
			t.Errorf("%d are under %v, want %d", got, bound, want)
		}
	}
	if spread.Count != 5 || int(spread.Sum) != 3601 {
		t.Errorf("got %+v", spread)
	}
}
