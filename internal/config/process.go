package config

import (
	"fmt"
	"net"
	"path/filepath"
	"strconv"
	"strings"
)

// Process holds the settings that a server and a sentinel share.
type Process struct {
	Access

	File          string // the config file's absolute path, or empty
	Port          int
	Bind          []string // as written; see ListenAddresses
	Dir           string   // absolute
	ProtectedMode bool
	LogFile       string // as written; see LogPath
	LogLevel      LogLevel
	LogFormat     LogFormat
	HTTPAddress   string // HOST:PORT, or empty for none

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

// LogPath returns the log file's path, or "" for standard output. A relative logfile lies in Dir.
func (p *Process) LogPath() string {
	if p.LogFile == "" || filepath.IsAbs(p.LogFile) {
		return p.LogFile
	}
	return filepath.Join(p.Dir, p.LogFile)
}

// ListenAddress holds the arguments of one call to net.Listen.
type ListenAddress struct {
	Network, Address string
	Optional         bool // to be skipped if this machine lacks the address
}

// ListenAddresses spells out Bind and Port.
func (p *Process) ListenAddresses() []ListenAddress {
	addresses := make([]ListenAddress, len(p.Bind))
	for i, entry := range p.Bind {
		host, optional := strings.CutPrefix(entry, "-")
		switch host {
		case "*":
			host = "0.0.0.0"
		case "::*":
			host = "::"
		}
		network := "tcp4"
		if strings.Contains(host, ":") {
			network = "tcp6"
		}
		addresses[i] = ListenAddress{network, Address{host, p.Port}.String(), optional}
	}
	return addresses
}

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
	}, p.Access.rows()...)
}
