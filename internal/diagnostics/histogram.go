package diagnostics

import (
	"math"
	"math/bits"
	"slices"
	"strings"
	"time"

	"baton/internal/command"
	"baton/internal/resp"
)

// Each doubling of a duration is cut into 16 buckets, so a reading is at most 6.25% too high.
const (
	bucketBits         = 4
	bucketsPerDoubling = 1 << bucketBits
	// Longer durations count as 2^36 nanoseconds, a little over a minute.
	durationBits = 36
)

// histogram counts durations in nanoseconds.
type histogram [(durationBits - bucketBits + 1) * bucketsPerDoubling]int64

func (h *histogram) add(duration time.Duration) {
	nanoseconds := uint64(min(max(duration, 0), 1<<durationBits-1))
	shift := bits.Len64(nanoseconds|bucketsPerDoubling) - (bucketBits + 1)
	h[shift*bucketsPerDoubling+int(nanoseconds>>shift)]++
}

// bucketEnd returns the shortest duration that is too long for a bucket.
func bucketEnd(bucket int) time.Duration {
	shift := max(0, bucket/bucketsPerDoubling-1)
	return time.Duration(bucket-shift*bucketsPerDoubling+1) << shift
}

// percentile returns a duration that this share of all total durations stayed under.
func (h *histogram) percentile(percent float64, total int64) time.Duration {
	remaining, bucket := max(1, int64(math.Round(percent/100*float64(total)))), 0
	for ; bucket < len(h)-1 && remaining > h[bucket]; bucket++ {
		remaining -= h[bucket]
	}
	return bucketEnd(bucket)
}

// writeCumulative writes how many durations were under 1, 2, 4... microseconds, where that grows.
func (h *histogram) writeCumulative(reply *resp.Writer) {
	mark, steps := reply.Mark(), 0
	var total, written int64
	for bucket, count := range h {
		total += count
		if end := bucketEnd(bucket); total > written && end >= time.Microsecond && end&(end-1) == 0 {
			reply.Int(end.Microseconds())
			reply.Int(total)
			written, steps = total, steps+1
		}
	}
	reply.Header(mark, resp.Map, steps)
}

// replyHistograms is LATENCY HISTOGRAM. Naming a command names its subcommands too.
func (s *Stats) replyHistograms(ctx *command.Context) error {
	names := ctx.Args[2:]
	mark, count := ctx.Reply.Mark(), 0
	for stats := range s.seen() {
		parent, _, _ := strings.Cut(stats.name, "|")
		isNamed := func(name []byte) bool { return command.Is(name, stats.name) || command.Is(name, parent) }
		if stats.calls.count == 0 || (len(names) > 0 && !slices.ContainsFunc(names, isNamed)) {
			continue
		}
		count++
		ctx.Reply.BulkString(stats.name)
		ctx.Reply.Map(2)
		ctx.Reply.BulkString("calls")
		ctx.Reply.Int(stats.calls.count)
		ctx.Reply.BulkString("histogram_usec")
		stats.calls.buckets.writeCumulative(ctx.Reply)
	}
	ctx.Reply.Header(mark, resp.Map, count)
	return nil
}
