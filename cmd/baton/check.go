package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"baton/aof"
)

func checkCommand() *cobra.Command {
	var fix bool
	command := &cobra.Command{
		Use: "check FILE|DIR", Short: "Verify a config file, an RDB file, an append-only log, or a data folder",
		Long: "Verify a config file, an RDB file, an append-only log, or a data folder.\n\n" +
			"For a config file it prints the settings in effect, with BATON_* variables applied and secrets hidden.",
		Example: "  baton check /etc/redis/redis.conf\n  baton check dump.rdb\n  baton check --fix /var/lib/redis",
		RunE: func(command *cobra.Command, args []string) error {
			if len(args) != 1 {
				return errors.New("check takes one file or folder, as in: baton check dump.rdb")
			}
			if isConfig(args[0]) {
				if fix {
					return fmt.Errorf("--fix is for an append-only log, and %s is a config file", args[0])
				}
				return checkConfig(command, args[0])
			}
			findings, err := check(args[0], fix)
			_, printErr := fmt.Fprint(command.OutOrStdout(), findings)
			return errors.Join(err, printErr)
		},
	}
	command.Flags().BoolVar(&fix, "fix", false, "cut the log at its first fault, keeping what is cut in a side file")
	return command
}

// check reads a path's log and, if it is a folder, every RDB file in it.
func check(path string, fix bool) (findings string, failures error) {
	targets := []string{path}
	if entries, err := os.ReadDir(path); err == nil {
		for _, entry := range entries {
			if name := entry.Name(); strings.HasSuffix(name, ".rdb") && !strings.HasSuffix(name, ".base.rdb") {
				targets = append(targets, filepath.Join(path, name))
			}
		}
	} else if errors.Is(err, fs.ErrNotExist) {
		return "", err
	}
	for _, target := range targets {
		switch report, err := aof.Check(target, fix); {
		case errors.Is(err, aof.ErrNoLog) && len(targets) > 1:
		case errors.Is(err, aof.ErrNoLog):
			return "", fmt.Errorf("%s holds no RDB file and %w", path, err)
		case err != nil && report.Fixable && !fix:
			failures = errors.Join(failures, fmt.Errorf("%w; --fix cuts the file at byte %d", err, report.SoundBytes))
		case err != nil:
			failures = errors.Join(failures, err)
		case report.Fixed != nil:
			findings += fmt.Sprintf("fixed %v; what was cut is in %s\n", report.Fixed, report.BackupPath)
		default:
			for _, sound := range report.Paths {
				findings += sound + " is sound\n"
			}
		}
	}
	return findings, failures
}
