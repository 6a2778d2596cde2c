package diagnostics

import (
	"iter"
	"time"
)

// A Spread's bounds rise fourfold, from about 4 microseconds to about 17 seconds.
const firstBound, lastBound, boundFactor time.Duration = 1 << 12, 1 << 34, 4

// Durations counts how long something took, each time.
type Durations struct {
	count   int64
	total   time.Duration
	buckets histogram
}

// Add counts one more.
func (d *Durations) Add(duration time.Duration) {
	d.count++
	d.total += duration
	d.buckets.add(duration)
}

// Spread is a copy of Durations in few buckets, in seconds, as Prometheus wants it.
type Spread struct {
	Count uint64
	Sum   float64
	// Under has, for each bound, how many durations were shorter.
	Under map[float64]uint64
}

// Spread sums up the durations so far.
func (d *Durations) Spread() Spread {
	spread := Spread{Count: uint64(d.count), Sum: d.total.Seconds(), Under: map[float64]uint64{}}
	var shorter uint64
	for bucket, bound := 0, firstBound; bound <= lastBound; bound *= boundFactor {
		for ; bucketEnd(bucket) <= bound; bucket++ {
			shorter += uint64(d.buckets[bucket])
		}
		spread.Under[bound.Seconds()] = shorter
	}
	return spread
}

// CommandFigures are one command's statistics.
type CommandFigures struct {
	Name             string
	Rejected, Failed int64
	Calls            Spread
}

// Commands yields the figures of the commands that were seen.
func (s *Stats) Commands() iter.Seq[CommandFigures] {
	return func(yield func(CommandFigures) bool) {
		for stats := range s.seen() {
			if !yield(CommandFigures{stats.name, stats.rejected, stats.failed, stats.calls.Spread()}) {
				return
			}
		}
	}
}
