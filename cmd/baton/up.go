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
)

func upCommand() *cobra.Command {
	plan := local.Plan{Nodes: 3, Sentinels: 3, DownAfter: time.Second}
	command := &cobra.Command{
		Use: "up", Short: "Run a primary, two replicas and three sentinels on loopback, until Ctrl-C",
		Example: "  baton up\n  baton up --dir ./data --port 7000 --sentinel-port 27000",
		Args:    cobra.NoArgs, ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, _ []string) error {
			if min(plan.FirstNodePort, plan.FirstSentinelPort) < 0 || max(plan.FirstNodePort, plan.FirstSentinelPort) > highestFirstPort {
				return fmt.Errorf("--port and --sentinel-port must be from 0 to %d", highestFirstPort)
			}
			ctx, stop := signal.NotifyContext(command.Context(), syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP)
			defer stop()
			return inFolder(plan.Dir, "baton-up-", func(dir string) error {
				plan.Dir = dir
				return up(ctx, plan, command.OutOrStdout())
			})
		},
	}
	command.Flags().StringVar(&plan.Dir, "dir", "", dirUsage)
	command.Flags().IntVar(&plan.FirstNodePort, "port", 6379, "the first of the nodes' three ports; 0 for any")
	command.Flags().IntVar(&plan.FirstSentinelPort, "sentinel-port", 26379, "the first of the sentinels' three ports; 0 for any")
	return command
}

func up(ctx context.Context, plan local.Plan, out io.Writer) (err error) {
	if plan.Programs, err = programsOf("baton"); err != nil {
		return err
	}
	anyHTTPPort := "http-address " + local.Host + ":0"
	plan.NodeLines, plan.SentinelLines = append(plan.NodeLines, anyHTTPPort), append(plan.SentinelLines, anyHTTPPort)
	group, err := local.NewGroup(plan)
	if err != nil {
		return err
	}
	defer group.Close()
	starting, cancel := context.WithTimeout(ctx, upStartTimeout)
	defer cancel()
	if err := group.Start(starting); err != nil && ctx.Err() == nil {
		return err
	}
	if primary := group.Primary(ctx, group.Sentinels[0]); primary != nil {
		if _, err := io.WriteString(out, describeGroup(ctx, group, primary, plan)); err != nil {
			return err
		}
	}
	<-ctx.Done()
	stopping, cancel := context.WithTimeout(context.WithoutCancel(ctx), upStopTimeout)
	defer cancel()
	return group.Stop(stopping)
}

func describeGroup(ctx context.Context, group *local.Group, primary *local.Process, plan local.Plan) string {
	var text strings.Builder
	describe := func(processes []*local.Process, role string, firstPort int) {
		for i, process := range processes {
			shown := role
			if process == primary {
				shown = "primary"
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
	fmt.Fprintf(&text, `
The group is %q. Data and logs are in %s.
The status page is at %[6]s, and each URL above has /metrics. Try:

  printf 'SET job 42\nWAIT 1 1000\n' | redis-cli -p %[3]d
  kill -9 %[4]d
  baton status %[5]s

Ctrl-C stops everything.
`, local.GroupName, plan.Dir, primary.Port.Number, primary.PID(), group.Sentinels[0].Address(), urlOf(ctx, group.Sentinels[0]))
	return text.String()
}

func urlOf(ctx context.Context, process *local.Process) string {
	info, _ := process.Info(ctx) // the process has just answered, and this is only a hint
	return "http://" + info["http_address"]
}
