package transport

import (
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"syscall"

	"baton/internal/config"
)

// Port is one port number, open on each address of a bind list; or one Unix socket.
type Port struct {
	transport *Transport
	name      string
	secure    bool
	bind      []string
	number    int
	listeners []net.Listener
}

// ListenError says in one line why a port could not be opened.
type ListenError struct {
	// Setting is the name of the setting that asks for the port.
	Setting string
	cause   error
}

func (e *ListenError) Error() string { return e.cause.Error() }
func (e *ListenError) Unwrap() error { return e.cause }

func listenError(setting, address string, cause error) error {
	if call, isCall := errors.AsType[*os.SyscallError](cause); isCall {
		cause = call.Err
	}
	advice := ""
	if errors.Is(cause, syscall.EADDRINUSE) {
		advice = "; stop the process that has it, or change " + setting
	}
	return &ListenError{setting, fmt.Errorf("cannot listen on %s: %w%s", address, cause, advice)}
}

// ListenOn opens HOST:PORT for a caller that does its own accepting, such as an HTTP server.
func ListenOn(setting, address string) (net.Listener, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, listenError(setting, address, err)
	}
	return listener, nil
}

func (t *Transport) newPort(name string, secure bool) *Port {
	return &Port{transport: t, name: name, secure: secure}
}

// open listens on all addresses or none. Number 0 picks a free port.
func (p *Port) open(bind []string, number int) error {
	var listeners []net.Listener
	for _, entry := range bind {
		network, host, optional := parseBind(entry)
		address := config.Address{Host: host, Port: number}.String()
		listener, err := net.Listen(network, address)
		if err == nil {
			listeners, number = append(listeners, listener), listener.Addr().(*net.TCPAddr).Port
		} else if !optional || errors.Is(err, syscall.EADDRINUSE) {
			closeAll(listeners)
			return listenError(p.name, address, err)
		}
	}
	if len(listeners) == 0 && len(bind) > 0 {
		return &ListenError{p.name, errors.New("cannot listen: bind names no address of this machine")}
	}
	p.bind, p.number, p.listeners = bind, number, listeners
	return nil
}

// parseBind reads one word of bind. An optional address is skipped if this machine lacks it.
func parseBind(entry string) (network, host string, optional bool) {
	switch host, optional = strings.CutPrefix(entry, "-"); {
	case host == "*":
		return "tcp4", "0.0.0.0", optional
	case host == "::*":
		return "tcp6", "::", optional
	case strings.Contains(host, ":"):
		return "tcp6", host, optional
	}
	return "tcp4", host, optional
}

// adopt takes a listener that stands for bind and number.
func (p *Port) adopt(listener net.Listener, bind []string, number int) {
	if address, isTCP := listener.Addr().(*net.TCPAddr); isTCP {
		number = address.Port
	}
	p.bind, p.number, p.listeners = bind, number, []net.Listener{listener}
}

// Number returns the port's number.
func (p *Port) Number() int { return p.number }

func (p *Port) close() { closeAll(p.listeners) }

func closeAll(listeners []net.Listener) {
	for _, listener := range listeners {
		listener.Close()
	}
}
