package main

import (
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"baton/internal/collector"
	"baton/sentinel"
	"baton/server"
)

// service is a server or a sentinel that has started.
type service interface {
	Done() <-chan struct{}
	Close() error
}

func serverCommand() *cobra.Command {
	return settingsCommand(&cobra.Command{
		Use: "server [FILE] [--name value ...]", Short: "Run a data server, from a redis.conf or from flags",
		Example: "  baton server /etc/redis/redis.conf\n  baton server --port 6380 --replicaof 127.0.0.1 6379",
	}, func(args []string) error {
		collector.KeepTight()
		started, err := server.Start(server.Options{Args: args, UseEnvironment: true})
		if err != nil {
			return err
		}
		return runUntilStopped(started, started.Shutdown)
	})
}

func sentinelCommand() *cobra.Command {
	return settingsCommand(&cobra.Command{
		Use: "sentinel [FILE] [--name value ...]", Short: "Run a sentinel, from a sentinel.conf or from flags",
		Example: "  baton sentinel /etc/redis/sentinel.conf\n  baton sentinel --port 26379 --sentinel monitor mymaster 127.0.0.1 6379 2",
	}, func(args []string) error {
		started, err := sentinel.Start(sentinel.Options{Args: args, UseEnvironment: true})
		if err != nil {
			return err
		}
		return runUntilStopped(started, started.Close)
	})
}

// settingsCommand leaves the flags to package config, since a Redis setting may take several words.
func settingsCommand(command *cobra.Command, run func(args []string) error) *cobra.Command {
	command.Long = command.Short + ".\n\nSettings have Redis's names. Flags override BATON_* variables, which override the file."
	command.DisableFlagParsing, command.DisableFlagsInUseLine = true, true
	command.RunE = func(command *cobra.Command, args []string) error {
		if len(args) == 1 && (args[0] == "--help" || args[0] == "-h") {
			return command.Help()
		}
		return run(args)
	}
	return command
}

// runUntilStopped calls stop on SIGINT or SIGTERM. A stop that fails leaves the service running, and a
// second SIGINT during a stop ends it without saving.
func runUntilStopped(running service, stop func() error) error {
	signal.Ignore(syscall.SIGHUP, syscall.SIGPIPE)
	signals, stopped := make(chan os.Signal, 1), make(chan error, 1)
	signal.Notify(signals, syscall.SIGINT, syscall.SIGTERM)
	for stopping := false; ; {
		select {
		case <-running.Done():
			return running.Close()
		case err := <-stopped:
			if stopping = false; err != nil {
				fmt.Fprintln(os.Stderr, "baton: cannot stop cleanly:", err)
			}
		case received := <-signals:
			if stopping && received == syscall.SIGINT {
				return running.Close()
			}
			if !stopping {
				stopping = true
				go func() { stopped <- stop() }()
			}
		}
	}
}
