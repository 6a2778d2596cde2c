package integration

import (
	"context"
	"fmt"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"baton/internal/local"
	"baton/internal/testkit"
)

// The client tries other nodes until one takes its write. Compare with BenchmarkKillingThePrimary, for a lone group.
func BenchmarkShardFailover(b *testing.B) {
	compare(b, 3, func(t testing.TB, programs local.Programs) figures {
		plan := local.Plan{Programs: programs, Nodes: 3, DownAfter: time.Second}
		if isBaton(programs) {
			plan.Sentinels = 3
		}
		c := startCluster(t, 3, plan)
		w := c.newWriter(&writeCounts{})
		w.possible["b"] = []string{""}
		testkit.Eventually(t, "both replicas have a write", func() bool {
			return w.write(t.Context(), "b", "before") && connect(t, c.Nodes[0]).Do("WAIT 2 100").Int == 2
		})
		started := time.Now()
		c.Nodes[0].Kill()
		testkit.Eventually(t, "a write is confirmed", func() bool { return w.write(patiently(t), "b", "after") })
		return figures{"writes stop, ms": milliseconds(time.Since(started))}
	})
}

// One node has all the slots, so the same load reaches it in both modes. Most of the pipelined SETs make a new key.
func BenchmarkClusterModeRate(b *testing.B) {
	compare(b, 5, func(t testing.TB, programs local.Programs) figures {
		standalone := startPinned(t, programs)
		programs.Server = onCore(0, programs.Server...)
		sharded := startCluster(t, 1, local.Plan{Programs: programs, Nodes: 1, NodeLines: []string{`save ""`}}).Nodes[0]
		measured := figures{}
		for _, load := range []string{"-P 16 -n 1000000", "-P 1 -n 100000"} {
			const common = "-t set,get -c 50 -r 1000000 -d 32 "
			alone, inCluster := runLoad(t, standalone, common+load), runLoad(t, sharded, common+load)
			for _, name := range []string{"SET", "GET"} {
				measured[name+" "+load+", % of standalone"] = 100 * inCluster[name+", per second"] / alone[name+", per second"]
			}
		}
		return measured
	})
}

func BenchmarkResharding(b *testing.B) {
	compare(b, 1, func(t testing.TB, programs local.Programs) figures {
		const moved = 500
		c := startCluster(t, 3, local.Plan{Programs: programs})
		for _, primary := range c.Nodes[:3] {
			testkit.Eventually(t, "the nodes agree", func() bool { return len(connect(t, primary).Do("CLUSTER SLOTS").Items) == 3 })
		}
		c.do(c.Nodes[0], "EVAL", "for i = 1, 1000000 do redis.pcall('SET', 'key' .. i, 'a value of thirty-two characters') end", "0")
		started := time.Now()
		c.manage("reshard", c.Nodes[0].Address(), "--cluster-from", c.id(c.Nodes[0]), "--cluster-to", c.id(c.Nodes[1]), "--cluster-slots", strconv.Itoa(moved))
		return figures{"slots of 60 keys, per second": moved / time.Since(started).Seconds()}
	})
}

// cpuSeconds returns the processor time that a process has used.
func cpuSeconds(t testing.TB, process *local.Process) float64 {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", process.PID()))
	if err != nil {
		testkit.Missing(t, "Linux's /proc")
	}
	const userField, systemField, ticksPerSecond = 13, 14, 100
	fields := strings.Fields(string(stat))
	return (parseNumber(t, fields[userField]) + parseNumber(t, fields[systemField])) / ticksPerSecond
}

// Each group is a primary and a replica. The sizes show how the load grows.
func BenchmarkSentinelLoad(b *testing.B) {
	for _, groups := range []int{10, 100} {
		b.Run(fmt.Sprint(groups, "groups"), func(b *testing.B) {
			const window = 10 * time.Second
			c := prepareCluster(b, groups, local.Plan{Sentinels: 3})
			starting, cancel := context.WithTimeout(b.Context(), 10*time.Minute)
			defer cancel()
			testkit.Must(b, c.StartCluster(starting, groups))
			used := map[*local.Process]float64{}
			for _, sentinel := range c.Sentinels {
				used[sentinel] = -cpuSeconds(b, sentinel)
			}
			<-time.After(window)
			for _, sentinel := range c.Sentinels {
				used[sentinel] += cpuSeconds(b, sentinel)
			}
			b.ReportMetric(100*slices.Max(slices.Collect(maps.Values(used)))/window.Seconds(), "%-of-a-core")
			b.ReportMetric(residentMB(b, c.sentinelLeader(), "VmRSS"), "MB-resident")
			c.do(c.Nodes[0], "CLUSTER", "SAVECONFIG")
			file, err := os.Stat(c.Nodes[0].Dir + "/baton-cluster.json")
			testkit.Must(b, err)
			b.ReportMetric(float64(file.Size())/1024, "KB-of-map")
			b.ReportMetric(0, "ns/op")
		})
	}
}
