package collector

import "testing"

func TestALargerHeapMayGrowByASmallerShare(t *testing.T) {
	for liveBytes, want := range map[uint64]int{0: 100, 1 << 20: 100, 12 << 20: 50, 1 << 30: growthPercent} {
		if got := percentFor(liveBytes); got != want {
			t.Errorf("%d live bytes: %d%%, want %d%%", liveBytes, got, want)
		}
	}
}
