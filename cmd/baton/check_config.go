package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"baton/internal/config"
	"baton/sentinel"
	"baton/server"
)

// isConfig goes by a file's name, or else by whether it starts like an RDB file, a log or a log's manifest.
func isConfig(path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	switch strings.ToLower(filepath.Ext(path)) {
	case ".conf", ".yaml", ".yml":
		return true
	case ".rdb", ".aof", ".manifest":
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	const startBytes = 4 << 10
	start, err := io.ReadAll(io.LimitReader(file, startBytes))
	return errors.Join(err, file.Close()) == nil && !regexp.MustCompile(`^$|^(#.*\n)*(REDIS|\*|file )`).Match(start)
}

// checkConfig does all that a start would before it opens a port or a data file.
func checkConfig(command *cobra.Command, path string) error {
	args := []string{path}
	description, err := config.Describe(config.Source{Arguments: args, UseEnvironment: true})
	if err != nil {
		return err
	}
	kind := "server"
	if description.ForSentinel {
		kind, err = "sentinel", sentinel.Check(sentinel.Options{Args: args, UseEnvironment: true})
	} else {
		err = server.Check(server.Options{Args: args, UseEnvironment: true})
	}
	if err != nil {
		return err
	}
	for _, notice := range description.Notices {
		command.PrintErrln(notice)
	}
	_, err = fmt.Fprintf(command.OutOrStdout(), "# A sound config for a %s. It sets:\n%s\n\n# These have their defaults:\n%s\n",
		kind, strings.Join(description.Changed, "\n"), strings.Join(description.Defaults, "\n"))
	return err
}
