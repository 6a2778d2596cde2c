package drill

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"time"

	"baton/internal/local"
	"baton/internal/status"
)

const (
	hosts = 3
	// failoverTimeoutFactor times down-after is the failover-timeout. With the default of three minutes, one
	// split vote would stop Redis Sentinel for six.
	failoverTimeoutFactor = 10
)

// Local drills groups that it starts itself, a new one for each scenario.
type Local struct {
	Programs local.Programs
	// Dir takes a folder of data and logs for each scenario.
	Dir       string
	DownAfter time.Duration
	// Seed and Duration are for the random scenario.
	Seed     uint64
	Duration time.Duration
	Progress io.Writer
}

// Run stops at the first scenario that yields no result, and returns the report so far.
func (l Local) Run(ctx context.Context, scenarios []Scenario) (Report, error) {
	report := Report{DownAfterMs: l.DownAfter.Milliseconds()}
	for _, scenario := range scenarios {
		announce(l.Progress, scenario)
		if err := l.runOne(ctx, scenario, &report); err != nil {
			return report, fmt.Errorf("%s: %w", scenario.Name, err)
		}
	}
	return report, nil
}

func announce(progress io.Writer, scenario Scenario) {
	_, _ = fmt.Fprintf(progress, "%s: %s\n", scenario.Name, scenario.Description) // a closed terminal spoils no result
}

func (l Local) runOne(ctx context.Context, scenario Scenario, report *Report) error {
	dir, err := os.MkdirTemp(l.Dir, scenario.Name+"-")
	if err != nil {
		return err
	}
	group, err := local.NewGroup(local.Plan{
		Programs: l.Programs, Dir: dir, Nodes: hosts, Sentinels: hosts, DownAfter: l.DownAfter, Partitionable: scenario.CutsLinks,
		// Redis would wait five seconds before each full sync, which would count as its outage.
		NodeLines:     []string{"repl-diskless-sync-delay 0"},
		SentinelLines: []string{fmt.Sprintf("sentinel failover-timeout %s %d", local.GroupName, failoverTimeoutFactor*l.DownAfter.Milliseconds())},
	})
	if err != nil {
		return err
	}
	defer group.Close()
	starting, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if err := group.Start(starting); err != nil {
		return err
	}
	info, err := group.Nodes[0].Info(ctx)
	if err != nil {
		return err
	}
	report.Server = serverName(info)
	stage := newStage(l, group)
	result, err := stage.run(ctx, scenario, func(ctx context.Context) error { return stage.play(ctx, scenario) })
	if err == nil {
		report.Results = append(report.Results, result)
	}
	return err
}

func serverName(info map[string]string) string {
	if version := info["baton_version"]; version != "" {
		return status.Printable("Baton " + version)
	}
	return status.Printable("Redis " + cmp.Or(info["redis_version"], "of unknown version"))
}
