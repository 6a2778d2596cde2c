package sentinel

import (
	"errors"
	"fmt"
	"net"
	"strconv"

	"baton/sentinel/internal/decide"
)

// openExtraPorts opens external-port and each group's primary-port, on the hosts of the normal port.
func (s *Sentinel) openExtraPorts() error {
	if s.settings.ExternalAddress != "" && s.settings.ExternalPort == 0 {
		return errors.New("a sentinel's external-address must lead to its `sentinel external-port`, which is not set")
	}
	var hosts []*net.TCPAddr
	for _, listener := range s.listeners {
		hosts = append(hosts, listener.Addr().(*net.TCPAddr))
	}
	external, err := listenAt(hosts, s.settings.ExternalPort)
	if s.listeners = append(s.listeners, external...); err != nil {
		return fmt.Errorf("sentinel external-port: %w", err)
	}
	for _, group := range s.settings.Groups {
		listeners, err := listenAt(hosts, group.PrimaryPort)
		if listeners != nil {
			s.primaryPorts = append(s.primaryPorts, &primaryPort{sentinel: s, group: group.Name, listeners: listeners})
		}
		if err != nil {
			return fmt.Errorf("sentinel primary-port %s: %w", group.Name, err)
		}
	}
	return nil
}

// listenAt opens nothing for port 0. After an error it returns what it had opened.
func listenAt(hosts []*net.TCPAddr, port int) (listeners []net.Listener, err error) {
	if port == 0 {
		return nil, nil
	}
	for _, host := range hosts {
		listener, err := net.Listen(choose(host.IP.To4() != nil, "tcp4", "tcp6"), net.JoinHostPort(host.IP.String(), strconv.Itoa(port)))
		if err != nil {
			return listeners, err
		}
		listeners = append(listeners, listener)
	}
	return listeners, nil
}

// sideOf tells by the port that a client came to which addresses it is given.
func (s *Sentinel) sideOf(conn net.Conn) decide.Side {
	if local, isTCP := conn.LocalAddr().(*net.TCPAddr); isTCP && local.Port == s.settings.ExternalPort {
		return decide.Outside
	}
	return decide.Inside
}
