package config

import (
	"cmp"
	"fmt"
	"io/fs"
	"net"
	"path/filepath"
	"strconv"
)

// Process holds the settings that a server and a sentinel share.
type Process struct {
	Access

	File          string // the config file's absolute path, or empty
	Port          int
	Bind          []string // as written
	Dir           string   // absolute
	ProtectedMode bool
	LogFile       string // as written; see InDir
	LogLevel      LogLevel
	LogFormat     LogFormat
	HTTPAddress   string // HOST:PORT, or empty for none

	Daemonize  bool
	PIDFile    string // as written; see InDir
	Supervised Supervisor

	UnixSocket     string // as written; see InDir
	UnixSocketPerm fs.FileMode
	BindSourceAddr string
	TLS            TLS

	ExternalAddress string // HOST:PORT as clients behind a NAT know the process, or empty
}

// LogLevel is the least severe kind of message that is logged.
type LogLevel string

// The values of loglevel.
const (
	LogDebug   LogLevel = "debug"
	LogVerbose LogLevel = "verbose"
	LogNotice  LogLevel = "notice"
	LogWarning LogLevel = "warning"
	LogNothing LogLevel = "nothing"
)

// LogFormat is how a log's lines are written.
type LogFormat string

// The values of log-format.
const (
	LogText LogFormat = "text"
	LogJSON LogFormat = "json"
)

// Supervisor is what is told that the process is ready.
type Supervisor string

// The values of supervised.
const (
	SupervisedUpstart Supervisor = "upstart"
	SupervisedSystemd Supervisor = "systemd"
	SupervisedAuto    Supervisor = "auto"
	Unsupervised      Supervisor = "no"
)

// InDir returns the path of a file that a setting names: a relative one lies in Dir, and an empty one stays empty.
func (p *Process) InDir(path string) string {
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(p.Dir, path)
}

// PeerPort returns the port that replicas and sentinels are told: tls-port under tls-replication, else port.
// Where only one of them is open, it is that one.
func (p *Process) PeerPort() int {
	if p.TLS.Replication {
		return cmp.Or(p.TLS.Port, p.Port)
	}
	return p.MainPort()
}

// MainPort returns port, or tls-port if port is off.
func (p *Process) MainPort() int { return cmp.Or(p.Port, p.TLS.Port) }

// Address is a host name or an IP address, and a port.
type Address struct {
	Host string
	Port int
}

// String returns the form that net.Dial takes.
func (a Address) String() string {
	return net.JoinHostPort(a.Host, strconv.Itoa(a.Port))
}

// checkListenAddress takes an empty host for all of them, and port 0 for any.
func checkListenAddress(address string) error {
	host, port, err := net.SplitHostPort(address)
	if err == nil {
		_, err = parseInteger(port, 0, maxPort)
	}
	if err != nil || (host != "" && checkHost(host) != nil) {
		return fmt.Errorf("%.64q is not HOST:PORT", address)
	}
	return nil
}

func (p *Process) table(defaultPort string) table {
	return append(table{
		{"port", defaultPort, integer(&p.Port, 0, maxPort), effective},
		{"bind", "* -::*", bindAddresses(&p.Bind), effective},
		{"external-address", "", externalAddress(&p.ExternalAddress), effective},
		{"dir", ".", directory(&p.Dir), effective | protected},
		{"protected-mode", "yes", boolean(&p.ProtectedMode), effective},
		{"logfile", "", text(&p.LogFile), effective | immutable},
		{"loglevel", "notice", enum(&p.LogLevel, LogDebug, LogVerbose, LogNotice, LogWarning, LogNothing), effective},
		{"log-format", "text", enum(&p.LogFormat, LogText, LogJSON), effective | immutable},
		{"http-address", "", optionalText(&p.HTTPAddress, checkListenAddress), effective | immutable},
		{"daemonize", "no", boolean(&p.Daemonize), effective | immutable},
		{"pidfile", "", text(&p.PIDFile), effective | immutable},
		{"supervised", "no", enum(&p.Supervised, SupervisedUpstart, SupervisedSystemd, SupervisedAuto, Unsupervised), effective | immutable},
		{"unixsocket", "", text(&p.UnixSocket), effective | immutable},
		{"unixsocketperm", "0", fileMode(&p.UnixSocketPerm), effective | immutable},
		{"bind-source-addr", "", optionalText(&p.BindSourceAddr, checkIP), effective},
	}, append(p.accessRows(), p.TLS.rows()...)...)
}
