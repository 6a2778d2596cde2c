package collection

import (
	"testing"

	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/resp"
)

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

func TestRepeatingPicksStopAtTheReplyBound(t *testing.T) {
	const earlier, maxBytes = "+OK\r\n", 1000
	reply := &resp.Writer{Buffer: []byte(earlier)}
	ctx := &command.Context{Reply: reply, Settings: &config.Server{}}
	ctx.Settings.ProtoMaxBulkLenBytes = maxBytes
	err := Picks{counted: true, count: -3}.Reply(ctx, 1, func(int) { reply.Bulk(make([]byte, maxBytes/2)) })
	if err == nil || len(reply.Buffer) != len(earlier) {
		t.Errorf("got error %v and %d bytes, want an error and only the earlier reply", err, len(reply.Buffer))
	}
}
