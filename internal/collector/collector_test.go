package collector

import (
	"testing"
	"time"
)

func TestALargerHeapMayGrowByASmallerShare(t *testing.T) {
	for liveBytes, want := range map[uint64]int{0: 100, 1 << 20: 100, 12 << 20: 50, 1 << 30: growthPercent} {
		if got := percentFor(liveBytes); got != want {
			t.Errorf("%d live bytes: %d%%, want %d%%", liveBytes, got, want)
		}
	}
}

func TestForcedCollectionsRestLongerWhenTheyWinNothingOrCostMuch(t *testing.T) {
	start := usage{residentBytes: 100 << 20}
	for _, test := range []struct {
		end            usage
		lastRest, want time.Duration
	}{
		{usage{residentBytes: 50 << 20}, maxFruitlessRest, minRest},
		{start, minRest, 2 * minRest},
		{start, maxFruitlessRest, maxFruitlessRest},
		{usage{residentBytes: 50 << 20, collectingTime: time.Second}, minRest, restFactor * time.Second},
	} {
		if got := restAfter(start, test.end, test.lastRest); got != test.want {
			t.Errorf("after %+v the rest is %v, want %v", test.end, got, test.want)
		}
	}
}
