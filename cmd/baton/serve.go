package main

import (
	"errors"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"baton/internal/collector"
	"baton/internal/config"
	"baton/internal/daemon"
	"baton/sentinel"
	"baton/server"
)

// service is a server or a sentinel that has started.
type service interface {
	Done() <-chan struct{}
	Close() error
}

// running is a service, and how a signal stops it.
type running struct {
	service
	stop func() error
}

// startGrace is how long a signal waits for a start to end. The service may have said already that it is ready.
const startGrace = time.Second

func serverCommand() *cobra.Command {
	return settingsCommand(&cobra.Command{
		Use: "server [FILE] [--name value ...]", Short: "Run a data server, from a redis.conf or from flags",
		Example:           "  baton server /etc/redis/redis.conf\n  baton server --port 6380 --replicaof 127.0.0.1 6379",
		ValidArgsFunction: completeSettings(config.ServerNames),
	}, func(args []string) (running, error) {
		collector.KeepTight()
		started, err := server.Start(server.Options{Args: args, UseEnvironment: true})
		return running{started, started.Shutdown}, err
	})
}

func sentinelCommand() *cobra.Command {
	return settingsCommand(&cobra.Command{
		Use: "sentinel [FILE] [--name value ...]", Short: "Run a sentinel, from a sentinel.conf or from flags",
		Example:           "  baton sentinel /etc/redis/sentinel.conf\n  baton sentinel --port 26379 --sentinel monitor mymaster 127.0.0.1 6379 2",
		ValidArgsFunction: completeSettings(config.SentinelNames),
	}, func(args []string) (running, error) {
		started, err := sentinel.Start(sentinel.Options{Args: args, UseEnvironment: true})
		return running{started, started.Close}, err
	})
}

// settingsCommand leaves the flags to package config, since a Redis setting may take several words.
func settingsCommand(command *cobra.Command, start func(args []string) (running, error)) *cobra.Command {
	command.Long = command.Short + ".\n\nSettings have Redis's names. Flags override BATON_* variables, which override the file."
	command.DisableFlagParsing, command.DisableFlagsInUseLine = true, true
	command.RunE = func(command *cobra.Command, args []string) error {
		switch line := strings.Join(args, " "); {
		case slices.Contains(args, "--help") || line == "-h":
			return command.Help()
		case line == "--version" || line == "-v": // as redis-server takes them
			_, err := fmt.Fprintln(command.OutOrStdout(), describeVersion())
			return err
		}
		return serve(func() (running, error) { return start(args) })
	}
	return command
}

// serve starts a service, here or in the background. A signal ends a long start at once: nothing needs saving yet.
func serve(start func() (running, error)) error {
	signal.Ignore(syscall.SIGHUP, syscall.SIGPIPE)
	signals, outcome := make(chan os.Signal, 1), make(chan error, 1)
	signal.Notify(signals, syscall.SIGINT, syscall.SIGTERM)
	var started running
	go func() {
		var err error
		if started, err = start(); errors.Is(err, daemon.ErrMustDetach) {
			started, err = running{}, daemon.Detach()
		}
		outcome <- err
	}()
	var err error
	var early os.Signal
	select {
	case err = <-outcome:
	case early = <-signals:
		select {
		case err = <-outcome:
		case <-time.After(startGrace):
			return fmt.Errorf("%v before the start was over", early)
		}
	}
	if err != nil || started.service == nil {
		return err
	}
	return started.runUntilStopped(signals, early != nil)
}

// runUntilStopped calls stop on a signal, or at once if one came early. A stop that fails leaves the service
// running, and a second SIGINT during a stop ends it without saving.
func (r running) runUntilStopped(signals <-chan os.Signal, stopping bool) error {
	stopped := make(chan error, 1)
	stop := func() { stopped <- r.stop() }
	if stopping {
		go stop()
	}
	for {
		select {
		case <-r.Done():
			return r.Close()
		case err := <-stopped:
			if stopping = false; err != nil {
				fmt.Fprintln(os.Stderr, "baton: cannot stop cleanly:", err)
			}
		case received := <-signals:
			if stopping && received == syscall.SIGINT {
				return r.Close()
			}
			if !stopping {
				stopping = true
				go stop()
			}
		}
	}
}
