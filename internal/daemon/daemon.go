// Package daemon makes a process known to whatever runs it: daemonize, pidfile and supervised.
package daemon

import (
	"cmp"
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"strconv"
	"syscall"

	systemd "github.com/coreos/go-systemd/v22/daemon"

	"baton/internal/config"
)

// defaultPIDFile is Redis's, for a process in the background.
const defaultPIDFile = "/var/run/redis.pid"

// Presence is what the outside has been told of a process. The zero value has told nothing.
// As with Redis, a failure to tell is logged and stops nothing: Debian's files name folders that only its units make.
type Presence struct {
	log              *slog.Logger
	supervisor       config.Supervisor
	pidPath, logPath string
	detached         bool
}

// Enter writes the pidfile. Call it once the ports are open, so that a second start leaves the first one's alone.
func Enter(settings *config.Process, log *slog.Logger) Presence {
	p := Presence{
		log: log, supervisor: supervisor(settings), detached: settings.Daemonize && isDetached(),
		pidPath: settings.InDir(settings.PIDFile), logPath: settings.InDir(settings.LogFile),
	}
	if settings.Supervised != config.SupervisedAuto && settings.Supervised != p.supervisor {
		log.Warn("supervised names a supervisor that did not start this process", "supervised", settings.Supervised)
	}
	if p.detached {
		p.pidPath = cmp.Or(p.pidPath, defaultPIDFile)
	}
	if p.pidPath != "" {
		p.report("write the pidfile", os.WriteFile(p.pidPath, []byte(ownPID()), 0o644))
	}
	return p
}

// supervisor returns the one that the settings allow and that has left its variable.
func supervisor(settings *config.Process) config.Supervisor {
	allows := func(kind config.Supervisor) bool {
		return settings.Supervised == kind || settings.Supervised == config.SupervisedAuto
	}
	switch {
	case allows(config.SupervisedUpstart) && os.Getenv("UPSTART_JOB") != "":
		return config.SupervisedUpstart
	case allows(config.SupervisedSystemd) && os.Getenv("NOTIFY_SOCKET") != "":
		return config.SupervisedSystemd
	}
	return config.Unsupervised
}

// Supervisor returns who is being told.
func (p Presence) Supervisor() config.Supervisor { return cmp.Or(p.supervisor, config.Unsupervised) }

// Ready tells whoever waits for the start that it is over.
func (p Presence) Ready() {
	p.notify("STATUS=Ready to accept connections\n" + systemd.SdNotifyReady)
	if p.supervisor == config.SupervisedUpstart {
		p.report("signal upstart", syscall.Kill(os.Getpid(), syscall.SIGSTOP))
	}
	if p.detached {
		p.report("leave the terminal", releaseParent(p.logPath))
	}
}

// Leave removes the pidfile, unless a successor has written it since.
func (p Presence) Leave() {
	p.notify(systemd.SdNotifyStopping)
	if p.pidPath == "" {
		return
	}
	written, err := os.ReadFile(p.pidPath)
	if err == nil && string(written) == ownPID() {
		err = os.Remove(p.pidPath)
	}
	if !errors.Is(err, fs.ErrNotExist) {
		p.report("remove the pidfile", err)
	}
}

func ownPID() string { return strconv.Itoa(os.Getpid()) + "\n" }

func (p Presence) notify(state string) {
	if p.supervisor == config.SupervisedSystemd {
		_, err := systemd.SdNotify(false, state)
		p.report("notify systemd", err)
	}
}

func (p Presence) report(attempt string, failure error) {
	if failure != nil {
		p.log.Warn("cannot "+attempt, "cause", failure.Error())
	}
}
