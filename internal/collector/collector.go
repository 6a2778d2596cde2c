// Package collector steers Go's garbage collector for a process that is mostly a data store.
package collector

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// Large values and collections live on Go's heap, which by default may double between collections.
// They hold few pointers, so collecting more often is cheap.
const (
	growthPercent = 12
	// minGrowthBytes keeps a small heap from being collected all the time.
	minGrowthBytes = 6 << 20
)

// KeepTight bounds the garbage to a small share of the heap for the life of the process, unless GOGC says otherwise.
func KeepTight() {
	if os.Getenv("GOGC") == "" {
		adjust()
		go releaseWhenQuiet()
	}
}

// adjust sets the next collection's distance, and runs again after it.
func adjust() {
	live := [1]metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live[:])
	debug.SetGCPercent(percentFor(live[0].Value.Uint64()))
	// Large enough to get no place in the allocator's blocks of tiny objects, which are freed late.
	runtime.AddCleanup(new([32]byte), func(struct{}) { adjust() }, struct{}{})
}

func percentFor(liveBytes uint64) int {
	const defaultPercent = 100
	return int(min(max(100*minGrowthBytes/max(liveBytes, 1), growthPercent), defaultPercent))
}
