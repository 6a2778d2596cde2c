package main

import (
	"context"
	"fmt"
	"io"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"baton/internal/local"
)

const (
	upStartTimeout = 2 * time.Minute
	upStopTimeout  = 30 * time.Second
	// highestFirstPort leaves room for two more.
	highestFirstPort = 65533
	maxUpShards      = 100
)

func upCommand() *cobra.Command {
	plan := local.Plan{Nodes: 3, Sentinels: 3, DownAfter: time.Second}
	var shards int
	command := &cobra.Command{
		Use: "up", Short: "Run a primary, two replicas and three sentinels on loopback, until Ctrl-C",
		Example: "  baton up\n  baton up --shards 3\n  baton up --dir ./data --port 7000 --sentinel-port 27000",
		Args:    cobra.NoArgs, ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, _ []string) error {
			if min(plan.FirstNodePort, plan.FirstSentinelPort) < 0 || max(plan.FirstNodePort, plan.FirstSentinelPort) > highestFirstPort {
				return fmt.Errorf("--port and --sentinel-port must be from 0 to %d", highestFirstPort)
			}
			if shards < 0 || shards > maxUpShards {
				return fmt.Errorf("--shards must be from 1 to %d", maxUpShards)
			}
			ctx, stop := signal.NotifyContext(command.Context(), syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP)
			defer stop()
			return inFolder(plan.Dir, "baton-up-", func(dir string) error {
				plan.Dir = dir
				return up(ctx, plan, shards, command.OutOrStdout())
			})
		},
	}
	command.Flags().StringVar(&plan.Dir, "dir", "", dirUsage)
	command.Flags().IntVar(&shards, "shards", 0, "run a Redis Cluster of this many such groups, under the same sentinels")
	command.Flags().IntVar(&plan.FirstNodePort, "port", 6379, "the first of the nodes' ports; 0 for any")
	command.Flags().IntVar(&plan.FirstSentinelPort, "sentinel-port", 26379, "the first of the sentinels' three ports; 0 for any")
	return command
}

func up(ctx context.Context, plan local.Plan, shards int, out io.Writer) (err error) {
	if plan.Programs, err = programsOf("baton"); err != nil {
		return err
	}
	anyHTTPPort := "http-address " + local.Host + ":0"
	plan.NodeLines, plan.SentinelLines = append(plan.NodeLines, anyHTTPPort), append(plan.SentinelLines, anyHTTPPort)
	create, start := local.NewGroup, (*local.Group).Start
	if shards > 0 {
		create = func(plan local.Plan) (*local.Group, error) { return local.NewCluster(plan, shards) }
		start = func(group *local.Group, ctx context.Context) error { return group.StartCluster(ctx, shards) }
	}
	group, err := create(plan)
	if err != nil {
		return err
	}
	defer group.Close()
	starting, cancel := context.WithTimeout(ctx, upStartTimeout)
	defer cancel()
	if err = start(group, starting); err == nil {
		_, err = io.WriteString(out, describeGroup(ctx, group, plan, shards))
	}
	if err != nil && ctx.Err() == nil {
		return err
	}
	<-ctx.Done()
	stopping, cancel := context.WithTimeout(context.WithoutCancel(ctx), upStopTimeout)
	defer cancel()
	return group.Stop(stopping)
}

func describeGroup(ctx context.Context, group *local.Group, plan local.Plan, shards int) string {
	var text strings.Builder
	primary := group.Nodes[0]
	describe := func(processes []*local.Process, role string, firstPort int) {
		for i, process := range processes {
			shown := role
			if info, _ := process.Info(ctx); info["role"] == "master" {
				shown, primary = "primary", process
			}
			fmt.Fprintf(&text, "%-10s %-9s %-16s pid %-7d %s", process.Name, shown, process.Address(), process.PID(), urlOf(ctx, process))
			if firstPort != 0 && process.Port.Number != firstPort+i {
				fmt.Fprintf(&text, "  (port %d is in use)", firstPort+i)
			}
			text.WriteString("\n")
		}
	}
	describe(group.Nodes, "replica", plan.FirstNodePort)
	describe(group.Sentinels, "sentinel", plan.FirstSentinelPort)
	subject, write := fmt.Sprintf("The group is %q", local.GroupName), `printf 'SET job 42\nWAIT 1 1000\n' | redis-cli`
	if shards > 0 {
		subject, write = fmt.Sprintf("The slots are spread over %d shards", shards), write+" -c"
	}
	fmt.Fprintf(&text, `
%s. Data and logs are in %s.
The status page is at %[6]s, and each URL above has /metrics. Try:

  %[7]s -p %[3]d
  kill -9 %[4]d
  baton status %[5]s

Ctrl-C stops everything.
`, subject, plan.Dir, primary.Port.Number, primary.PID(), group.Sentinels[0].Address(), urlOf(ctx, group.Sentinels[0]), write)
	return text.String()
}

func urlOf(ctx context.Context, process *local.Process) string {
	info, _ := process.Info(ctx) // the process has just answered, and this is only a hint
	return "http://" + info["http_address"]
}
