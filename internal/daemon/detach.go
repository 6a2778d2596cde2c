package daemon

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"baton/internal/config"
)

// Go cannot fork, so a process detaches by running itself again. The second run's standard error is a pipe to the
// first, on which it writes either why it cannot start or readyMark.
const (
	detachedVariable = "_BATON_DETACHED"
	readyMark        = "\x00"
	maxReportBytes   = 64 << 10
)

// ErrMustDetach reports settings that ask for the background, in a process that is not there yet.
var ErrMustDetach = errors.New("daemonize: only the baton command can go to the background")

// Check returns ErrMustDetach if the process is to call Detach in place of starting.
func Check(settings *config.Process) error {
	if !settings.Daemonize || supervisor(settings) != config.Unsupervised || isDetached() {
		return nil
	}
	if settings.File == "" {
		return ErrMustDetach
	}
	// The second run would find a pipe empty, and start without the file's password.
	info, err := os.Stat(settings.File)
	if err != nil || !info.Mode().IsRegular() || settings.File == "/dev/stdin" || strings.HasPrefix(settings.File, "/dev/fd/") {
		return fmt.Errorf("daemonize: the config file is read twice, so %s must be a regular file", settings.File)
	}
	return ErrMustDetach
}

func isDetached() bool { return os.Getenv(detachedVariable) != "" }

// Detach runs the same command line in a session of its own. It returns once that is ready, or with its error.
func Detach() error {
	executable, err := os.Executable()
	if err != nil {
		return fmt.Errorf("daemonize: %w", err)
	}
	child := exec.Command(executable, os.Args[1:]...)
	child.Env, child.SysProcAttr = append(os.Environ(), detachedVariable+"=1"), &syscall.SysProcAttr{Setsid: true}
	pipe, err := child.StderrPipe()
	if err == nil {
		err = child.Start()
	}
	if err != nil {
		return fmt.Errorf("daemonize: %w", err)
	}
	report, err := io.ReadAll(io.LimitReader(pipe, maxReportBytes))
	if bytes.HasSuffix(report, []byte(readyMark)) {
		return child.Process.Release()
	}
	ending := errors.Join(err, pipe.Close(), child.Wait())
	if cause := strings.TrimSpace(strings.TrimPrefix(string(report), "baton:")); cause != "" {
		return errors.New(cause)
	}
	return errors.Join(errors.New("daemonize: the process ended before it was ready"), ending)
}

// releaseParent ends the first run. What the runtime says in a crash then goes to the logfile.
func releaseParent(logPath string) error {
	sink, err := os.OpenFile(cmp.Or(logPath, os.DevNull), os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	_, _ = syscall.Write(syscall.Stderr, []byte(readyMark)) // fails only if the first run was killed
	return errors.Join(unix.Dup2(int(sink.Fd()), syscall.Stderr), sink.Close())
}
