package collection

import "testing"

// With these numbers, chance alone strays outside the tolerance less than once in 10^15 runs.
func TestDistinctPicksAreEven(t *testing.T) {
	const length, expected, tolerance = 40, 2000, 450
	for _, count := range []int{2, 20, length} {
		var picks [length]int
		for range expected * length / count {
			var seen [length]bool
			visits := 0
			pickDistinct(count, length, func(index int) {
				if !seen[index] {
					seen[index] = true
					visits++
				}
				picks[index]++
			})
			if visits != count {
				t.Fatalf("%d distinct picks, want %d", visits, count)
			}
		}
		for index, times := range picks {
			if times < expected-tolerance || times > expected+tolerance {
				t.Errorf("picking %d at a time chose index %d %d times, want about %d", count, index, times, expected)
			}
		}
	}
}
