// Package local runs servers and sentinels, Baton's or Redis's, as child processes on loopback.
package local

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"baton/internal/resp"
	"baton/internal/transport"
)

const (
	// Host is where every process listens.
	Host = "127.0.0.1"

	// A long wait slows down, since each question costs a connection, and closed ones keep their ports a while.
	pollPeriod, longestPollPeriod = 5 * time.Millisecond, 50 * time.Millisecond
	// askTimeout bounds one question to a process, which may be frozen.
	askTimeout = 20 * time.Second
)

// Programs are the command lines to which a config file's path is added.
type Programs struct{ Server, Sentinel []string }

// Baton runs both from one executable.
func Baton(executable string) Programs {
	return Programs{Server: []string{executable, "server"}, Sentinel: []string{executable, "sentinel"}}
}

// Redis runs redis-server and redis-sentinel from PATH.
func Redis() Programs {
	return Programs{Server: []string{"redis-server"}, Sentinel: []string{"redis-sentinel"}}
}

// Process is a server or a sentinel with a port and a folder that outlast its runs. One goroutine
// at a time may start and stop it.
type Process struct {
	Name string
	// Dir is the data folder. The config file and the log lie beside it, and survive Erase.
	Dir  string
	Port *Port
	// Credentials are what Do signs in with.
	Credentials resp.Credentials
	// Dial is how Do connects: plain TCP, unless it is replaced.
	Dial transport.Dialer

	program []string
	command *exec.Cmd
	exited  chan struct{}
	// network is nil for a process that cannot be cut off.
	network *Network
}

// NewProcess writes a config file with the given lines, after those for the port and the folder.
func NewProcess(program []string, parent, name string, port *Port, lines ...string) (*Process, error) {
	dir, err := filepath.Abs(filepath.Join(parent, name))
	if err != nil {
		return nil, err
	}
	p := &Process{Name: name, Dir: dir, Port: port, Dial: transport.DialPlain, program: program}
	own := []string{"bind " + Host, "port " + strconv.Itoa(port.direct().Number), "dir " + strconv.Quote(dir)}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	return p, os.WriteFile(p.ConfigPath(), []byte(strings.Join(append(own, lines...), "\n")+"\n"), 0o600)
}

// ConfigPath returns the config file's path.
func (p *Process) ConfigPath() string { return p.Dir + ".conf" }

// LogPath returns the file that takes all that the process prints.
func (p *Process) LogPath() string { return p.Dir + ".log" }

// Address returns where clients and other processes reach the process.
func (p *Process) Address() string { return p.Port.address() }

// PID returns the id of the latest run.
func (p *Process) PID() int { return p.command.Process.Pid }

// Exited is closed when the latest run has ended.
func (p *Process) Exited() <-chan struct{} { return p.exited }

// Start runs the process, and returns once it answers and has loaded its data.
func (p *Process) Start(ctx context.Context) error {
	log, err := os.OpenFile(p.LogPath(), os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	command, exited := exec.Command(p.program[0], append(p.program[1:len(p.program):len(p.program)], p.ConfigPath())...), make(chan struct{})
	command.Stdout, command.Stderr, command.SysProcAttr = log, log, childAttributes()
	// The files say everything: a BATON_PORT meant for one server must not reach all of them.
	command.Env = slices.DeleteFunc(os.Environ(), func(entry string) bool { return strings.HasPrefix(entry, "BATON_") })
	started := &run{process: p, exited: exited}
	if err := errors.Join(p.network.launch(started, command), log.Close()); err != nil {
		return err
	}
	p.command, p.exited = command, exited
	go func() {
		_ = command.Wait() // being killed is one of the ways it is meant to end
		p.network.closeRelay(p)
		close(exited)
	}()
	if err := p.awaitReady(ctx, started); err != nil {
		return fmt.Errorf("starting %s: %w", p.Name, err)
	}
	return nil
}

func (p *Process) awaitReady(ctx context.Context, started *run) error {
	err := Await(ctx, func() bool {
		info, _ := p.Info(ctx)
		return isClosed(p.exited) || (info["process_id"] == strconv.Itoa(p.PID()) && info["loading"] != "1")
	})
	switch {
	case err != nil:
		return err
	case isClosed(p.exited):
		return fmt.Errorf("it exited: %s", p.lastLogLine())
	case p.network != nil:
		return p.network.openRelay(started)
	}
	return nil
}

func (p *Process) lastLogLine() string {
	text, err := os.ReadFile(p.LogPath())
	if err != nil {
		return err.Error()
	}
	lines := strings.Split(strings.TrimSpace(string(text)), "\n")
	return lines[len(lines)-1]
}

// Signal does nothing to a process that is not running. After SIGSTOP, on Linux, no thread of it runs.
func (p *Process) Signal(signal syscall.Signal) {
	if p.command != nil {
		if signal == syscall.SIGKILL {
			p.network.closeRelay(p) // first, so that whoever sees a connection end and dials again is refused
		}
		// This fails only once the process has ended.
		if p.command.Process.Signal(signal) == nil && signal == syscall.SIGSTOP {
			awaitStop(p.command.Process.Pid)
		}
	}
}

// Kill ends the process as kill -9 does, and waits until it is gone.
func (p *Process) Kill() {
	if p.Signal(syscall.SIGKILL); p.command != nil {
		<-p.exited
	}
}

// Stop sends SIGTERM and waits. When the context ends first, it kills the process and says so.
func (p *Process) Stop(ctx context.Context) error {
	if p.command == nil {
		return nil
	}
	p.Signal(syscall.SIGTERM)
	p.Signal(syscall.SIGCONT)
	select {
	case <-p.exited:
		return nil
	case <-ctx.Done():
		p.Kill()
		return fmt.Errorf("%s had to be killed: %w", p.Name, ctx.Err())
	}
}

// Erase empties the data folder of a process that is not running.
func (p *Process) Erase() error { return errors.Join(os.RemoveAll(p.Dir), os.Mkdir(p.Dir, 0o700)) }

// Do sends one command on a connection of its own.
func (p *Process) Do(ctx context.Context, args ...string) (resp.Value, error) {
	client, err := p.Dial.Client(ctx, p.Port.direct().address(), askTimeout)
	if err != nil {
		return resp.Value{}, err
	}
	defer client.Close()
	defer context.AfterFunc(ctx, func() { client.Close() })()
	if err := client.SignIn(p.Credentials); err != nil {
		return resp.Value{}, err
	}
	return client.Do(args...)
}

// Info returns the fields of INFO.
func (p *Process) Info(ctx context.Context) (map[string]string, error) {
	reply, err := p.Do(ctx, "INFO")
	return resp.InfoFields(reply.Text), err
}

// Await polls until the condition holds or the context ends.
func Await(ctx context.Context, condition func() bool) error {
	for period := pollPeriod; !condition(); period = min(period+pollPeriod/5, longestPollPeriod) {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(period):
		}
	}
	return nil
}
