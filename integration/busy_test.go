package integration

import (
	"context"
	"flag"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"baton/internal/local"
	"baton/internal/testkit"
)

//nolint:gochecknoglobals // Test flags must be registered before the tests run.
var busyTime = flag.Duration("busy", 0, "how long to keep a group under full load, to see that it stays calm")

func TestFullLoadBringsNoFailoverAndNoRefusal(t *testing.T) {
	if *busyTime == 0 {
		t.Skip("a long run: add -busy 10m")
	}
	s := startScene(t, local.Plan{DownAfter: time.Second, NodeLines: []string{"appendonly yes"}})
	primary := s.Nodes[0]
	writer := startWriter(t, failoverClient(t, s.SentinelAddresses()), true)
	ctx, cancel := context.WithTimeout(t.Context(), *busyTime)
	defer cancel()
	for range runtime.NumCPU() {
		go func() {
			for ctx.Err() == nil {
				runtime.Gosched()
			}
		}()
	}
	load := exec.CommandContext(ctx, testkit.Program(t, "redis-benchmark"), "-p", strconv.Itoa(primary.Port.Number),
		"-l", "-q", "-c", "50", "-P", "16", "-r", "1000000", "-d", "100", "-n", "500000", "-t", "set,get,incr,sadd,lpush,lpop")
	if output, err := load.CombinedOutput(); ctx.Err() == nil {
		t.Errorf("the load ended early: %v: %s", err, output[max(0, len(output)-500):])
	}

	writer.expectAllAt(s.primary().Address())
	s.expectView("config-epoch", "1")
	reply := connect(t, primary).Do("INFO errorstats").Text
	for _, refusal := range []string{"READONLY", "UNBLOCKED", "MASTERDOWN", "MISCONF", "NOREPLICAS", "LOADING"} {
		if strings.Contains(reply, refusal) {
			t.Errorf("the primary has refused writes:\n%s", reply)
		}
	}
	t.Logf("%s commands, %s rewrites of the log, %d full syncs after the first two; %d confirmed writes, at most %v apart",
		field(t, primary, "total_commands_processed"), field(t, primary, "aof_rewrites"), fullSyncs(t, s.Nodes)-2,
		writer.count(), writer.longestGap())
}
