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
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.AddCommand(serverCommand(), sentinelCommand(), upCommand(), statusCommand(), drillCommand(), checkCommand(), versionCommand())
	if err := root.Execute(); err != nil {
		fmt.Fprintln(os.Stderr, "baton:", err)
		os.Exit(1)
	}
}

func versionCommand() *cobra.Command {
	return &cobra.Command{
		Use: "version", Short: "Print the version", Example: "  baton version", Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			_, err := fmt.Fprintf(command.OutOrStdout(), "baton %s, compatible with Redis %s\n", version.Baton, version.Redis)
			return err
		},
	}
}
