package main

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"baton/internal/drill"
	"baton/internal/local"
	"baton/internal/resp"
	"baton/internal/status"
)

const (
	// The drill remembers every write, which takes about half a gigabyte an hour.
	longestRandomDrill = time.Hour
	// A scenario holds a fault for up to seven times down-after.
	leastDownAfter, mostDownAfter = 100 * time.Millisecond, 30 * time.Second
	maxAnswerBytes                = 100
)

// drillRequest is what `baton drill` was asked for.
type drillRequest struct {
	local             drill.Local
	against, htmlPath string
	asJSON            bool

	sentinel, name string
	connect        connectFlags
	// atSentinel is for sentinels whose credentials are not the nodes'.
	atSentinel resp.Credentials
	agreed     bool
}

func drillCommand() *cobra.Command {
	var request drillRequest
	command := &cobra.Command{
		Use: "drill [SCENARIO ...]", Short: "Harm a group under load, and count the writes that it loses",
		Example: "  baton drill crash partition --html drill.html\n  baton drill --against redis\n" +
			"  baton drill --sentinel 10.0.0.1:26379 --name mymaster",
		RunE: request.run,
	}
	command.Long = command.Short + ".\n\nEach scenario starts three nodes and three sentinels on loopback. With none named, all run:\n\n"
	for _, scenario := range drill.Scenarios() {
		command.Long += fmt.Sprintf("  %-16s %s\n", scenario.Name, scenario.Description)
		command.ValidArgs = append(command.ValidArgs, cobra.CompletionWithDesc(scenario.Name, scenario.Description))
	}
	command.Long += "\nThe exit code is 1 if a confirmed write is lost, or a scenario does not finish."
	flags := command.Flags()
	flags.StringVar(&request.against, "against", "baton", "the server to drill: baton, or redis for redis-server and redis-sentinel from PATH")
	flags.DurationVar(&request.local.DownAfter, "down-after", time.Second, "the sentinels' down-after-milliseconds")
	flags.DurationVar(&request.local.Duration, "duration", 20*time.Second, "how long the random scenario starts new faults")
	flags.Uint64Var(&request.local.Seed, "seed", 0, "fixes the random scenario's choices (default: a new one)")
	flags.StringVar(&request.local.Dir, "dir", "", dirUsage)
	flags.BoolVar(&request.asJSON, "json", false, "print the results as one line of JSON")
	flags.StringVar(&request.htmlPath, "html", "", "also draw the results in this `file`")
	flags.StringVar(&request.sentinel, "sentinel", "", "drill a running deployment with a switchover, through the sentinel at this `address`")
	flags.StringVar(&request.name, "name", "", "the deployment's group")
	flags.BoolVar(&request.agreed, "yes", false, "do not ask before the deployment's switchover")
	request.connect.register(command)
	flags.StringVar(&request.atSentinel.User, "sentinel-user", "", "the ACL user's `name` at the sentinels, if it is not --user")
	flags.StringVar(&request.atSentinel.Password, "sentinel-pass", "", "the `password` at the sentinels, if it is not --pass")
	servers := cobra.FixedCompletions([]cobra.Completion{"baton", "redis"}, cobra.ShellCompDirectiveNoFileComp)
	cobra.CheckErr(command.RegisterFlagCompletionFunc("against", servers))
	return command
}

func (r *drillRequest) run(command *cobra.Command, names []string) (err error) {
	if !command.Flags().Changed("seed") {
		r.local.Seed = uint64(rand.Uint32())
	}
	ctx, stop := signal.NotifyContext(command.Context(), syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	runDrills := r.drillLocal
	if command.Flags().Changed("sentinel") {
		runDrills = r.drillDeployment
	}
	if err := checkWritable(r.htmlPath); err != nil {
		return err
	}
	report, err := runDrills(ctx, command, names)
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		err = errors.New(strings.Replace(err.Error(), context.Canceled.Error(), "interrupted", 1))
	}
	if len(report.Results) == 0 {
		return err
	}
	return errors.Join(err, r.print(command, report), r.draw(report), report.Verdict())
}

// refuseFlags names the first of the flags that was given, since it would have no effect.
func refuseFlags(command *cobra.Command, reason string, flags ...string) error {
	if index := slices.IndexFunc(flags, command.Flags().Changed); index >= 0 {
		return fmt.Errorf("--%s %s", flags[index], reason)
	}
	return nil
}

func (r *drillRequest) drillLocal(ctx context.Context, command *cobra.Command, names []string) (report drill.Report, err error) {
	if err := refuseFlags(command, "needs --sentinel", append(connectFlagNames(), "name", "sentinel-user", "sentinel-pass", "yes")...); err != nil {
		return report, err
	}
	scenarios, err := drill.Choose(names)
	switch {
	case err != nil:
		return report, err
	case r.local.DownAfter < leastDownAfter || r.local.DownAfter > mostDownAfter:
		return report, fmt.Errorf("--down-after must be from %v to %v", leastDownAfter, mostDownAfter)
	case r.local.Duration <= 0 || r.local.Duration > longestRandomDrill:
		return report, errors.New("--duration must be above zero, and at most an hour")
	}
	if err := local.CheckPartitions(); err != nil && len(names) == 0 {
		command.PrintErrln("The scenarios that cut links are left out:", err)
		scenarios = slices.DeleteFunc(scenarios, func(scenario drill.Scenario) bool { return scenario.CutsLinks })
	}
	if r.local.Programs, err = programsOf(r.against); err != nil {
		return report, err
	}
	err = inFolder(r.local.Dir, "baton-drill-", func(dir string) (err error) {
		r.local.Dir, r.local.Progress = dir, command.ErrOrStderr()
		report, err = r.local.Run(ctx, scenarios)
		return err
	})
	return report, err
}

func programsOf(server string) (local.Programs, error) {
	switch server {
	case "baton":
		executable, err := os.Executable()
		return local.Baton(executable), err
	case "redis":
		programs := local.Redis()
		for _, name := range []string{programs.Server[0], programs.Sentinel[0]} {
			if _, err := exec.LookPath(name); err != nil {
				return programs, fmt.Errorf("--against redis needs %s on PATH", name)
			}
		}
		return programs, nil
	}
	return local.Programs{}, fmt.Errorf("--against takes baton or redis, not %q", server)
}

// access takes the nodes' credentials to the sentinels too. With --sentinel-pass alone, their user is the default one.
func (r *drillRequest) access(command *cobra.Command) (drill.Access, error) {
	dial, atNodes, err := r.connect.resolve()
	atSentinel := r.atSentinel
	if !command.Flags().Changed("sentinel-pass") {
		atSentinel = resp.Credentials{User: cmp.Or(atSentinel.User, atNodes.User), Password: atNodes.Password}
	}
	return drill.Access{Dial: dial, AtNodes: atNodes, AtSentinels: atSentinel}, err
}

func (r *drillRequest) drillDeployment(ctx context.Context, command *cobra.Command, names []string) (report drill.Report, err error) {
	if err := refuseFlags(command, "is for a local group, not for --sentinel", "against", "down-after", "duration", "seed", "dir"); err != nil {
		return report, err
	}
	if r.name == "" {
		return report, errors.New("--sentinel needs --name, the group to drill")
	}
	if len(names) > 0 && !slices.Equal(names, []string{"switchover"}) {
		return report, errors.New("the only scenario for --sentinel is switchover")
	}
	access, err := r.access(command)
	if err != nil {
		return report, err
	}
	deployment, err := drill.Find(ctx, access, r.sentinel, r.name)
	if contact, failed := errors.AsType[*drill.ContactError](err); failed {
		err = fmt.Errorf("%s: %s", contact.Question, explainFailure(contact.Cause))
	}
	if err != nil {
		return report, errors.New(status.Printable(err.Error()))
	}
	if !r.agreed {
		if err := r.ask(ctx, command, deployment); err != nil {
			return report, err
		}
	}
	return deployment.Run(ctx, command.ErrOrStderr())
}

func (r *drillRequest) ask(ctx context.Context, command *cobra.Command, deployment *drill.Deployment) error {
	effect := "Its clients will pause and reconnect."
	if !deployment.Lossless {
		effect = "Redis's failover can lose writes, also those of your own clients."
	}
	command.PrintErrf("This moves the primary of %q away from %s (%s), and leaves it on a replica.\n%s\n"+
		"The drill writes only to two new keys named %s*, and deletes them.\nGo on? [y/N] ",
		r.name, status.Printable(deployment.Primary), deployment.Server, effect, drill.KeyPrefix)
	answers := make(chan string, 1)
	go func() {
		answer, _ := bufio.NewReader(io.LimitReader(command.InOrStdin(), maxAnswerBytes)).ReadString('\n') // no input is a no
		answers <- strings.ToLower(strings.TrimSpace(answer))
	}()
	select {
	case answer := <-answers:
		if answer == "y" || answer == "yes" {
			return nil
		}
	case <-ctx.Done():
	}
	return errors.New("nothing was changed; answer y, or give --yes")
}

func (r *drillRequest) print(command *cobra.Command, report drill.Report) error {
	if r.asJSON {
		return json.NewEncoder(command.OutOrStdout()).Encode(report)
	}
	command.PrintErrln()
	_, err := io.WriteString(command.OutOrStdout(), report.Text())
	return err
}

// checkWritable fails now rather than after the drill, and leaves the path as it is.
func checkWritable(path string) error {
	if path == "" {
		return nil
	}
	_, absent := os.Lstat(path)
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return fmt.Errorf("--html: %w", err)
	}
	if err := file.Close(); err != nil || absent == nil {
		return err
	}
	return os.Remove(path)
}

func (r *drillRequest) draw(report drill.Report) error {
	if r.htmlPath == "" {
		return nil
	}
	file, err := os.Create(r.htmlPath)
	if err != nil {
		return err
	}
	return errors.Join(report.WriteHTML(file), file.Close())
}
