package collector

import (
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// Go collects only when the program allocates. Deleting keys and going idle allocate nothing, so
// what they free would stay resident for minutes.
const (
	minRest          = 2 * time.Second
	maxFruitlessRest = 16 * time.Second
	// A forced collection is followed by a rest at least this many times as long as the processor time it took.
	restFactor = 100
	// Below minResidentBytes of heap and stacks, there is too little to win.
	minResidentBytes = 16 << 20
)

// usage is what the runtime reports.
type usage struct {
	residentBytes, collections uint64
	collectingTime             time.Duration
}

func readUsage() usage {
	samples := []metrics.Sample{
		{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"},
		{Name: "/gc/cycles/total:gc-cycles"}, {Name: "/cpu/classes/gc/total:cpu-seconds"},
	}
	metrics.Read(samples)
	return usage{
		residentBytes: samples[0].Value.Uint64() - samples[1].Value.Uint64(), collections: samples[2].Value.Uint64(),
		collectingTime: time.Duration(samples[3].Value.Float64() * float64(time.Second)),
	}
}

// releaseWhenQuiet gives garbage back to the system whenever the collector has not run by itself for a while.
func releaseWhenQuiet() {
	for before, rest := readUsage(), minRest; ; {
		<-time.After(rest)
		now := readUsage()
		if now.collections != before.collections || now.residentBytes < minResidentBytes {
			before, rest = now, minRest
			continue
		}
		debug.FreeOSMemory()
		before = readUsage()
		rest = restAfter(now, before, rest)
	}
}

// restAfter returns the wait after a forced collection. It grows while they win nothing.
func restAfter(start, end usage, lastRest time.Duration) time.Duration {
	rest := minRest
	if end.residentBytes > start.residentBytes-start.residentBytes/50 {
		rest = min(2*lastRest, maxFruitlessRest)
	}
	return max(rest, restFactor*(end.collectingTime-start.collectingTime))
}
