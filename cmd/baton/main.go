// Baton is a Redis-compatible server and sentinel in which a write that WAIT confirmed survives every failover.
package main

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"baton/internal/version"
)

func main() {
	root := &cobra.Command{
		Use:           "baton",
		Short:         "A Redis-compatible server and sentinel that keeps what WAIT confirmed",
		Example:       "  baton up            # a group on this machine\n  baton drill crash   # see what a failover loses\n  baton server redis.conf",
		Version:       describeVersion(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.AddCommand(serverCommand(), sentinelCommand(), upCommand(), statusCommand(), drillCommand(), checkCommand(), versionCommand())
	root.SetVersionTemplate("{{.Version}}\n")
	addBuiltIns(root)
	if err := root.Execute(); err != nil {
		fmt.Fprintln(os.Stderr, "baton:", err)
		os.Exit(1)
	}
}

func describeVersion() string {
	return fmt.Sprintf("baton %s, compatible with Redis %s, %s", version.Baton, version.Redis, version.Commit())
}

func versionCommand() *cobra.Command {
	return &cobra.Command{
		Use: "version", Short: "Print the version and the commit", Example: "  baton version",
		Args: cobra.NoArgs, ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, _ []string) error {
			_, err := fmt.Fprintln(command.OutOrStdout(), describeVersion())
			return err
		},
	}
}
