package sentinel

import (
	"net"

	"baton/sentinel/internal/decide"
)

// openExtraPorts opens external-port and each group's primary-port, on the hosts of the normal port.
func (s *Sentinel) openExtraPorts() (err error) {
	if number := s.settings.ExternalPort; number != 0 {
		secure := s.settings.PeerPort() == s.settings.TLS.Port
		if s.externalPort, err = s.transport.Open("sentinel external-port", s.settings.Bind, number, secure); err != nil {
			return err
		}
	}
	for _, group := range s.settings.Groups {
		if group.PrimaryPort == 0 {
			continue
		}
		port, err := s.transport.Open("sentinel primary-port", s.settings.Bind, group.PrimaryPort, false)
		if err != nil {
			return err
		}
		s.primaryPorts = append(s.primaryPorts, &primaryPort{sentinel: s, group: group.Name, port: port})
	}
	return nil
}

func (s *Sentinel) serveExtraPorts() {
	if s.externalPort != nil {
		s.externalPort.Serve(s.serveClient)
	}
	for _, relay := range s.primaryPorts {
		s.log.Info("this port leads to the primary", "group", relay.group, "port", relay.port.Number())
		s.workers.Go(relay.follow)
		relay.port.Serve(relay.serve)
	}
}

// sideOf tells by the port that a client came to which addresses it is given.
func (s *Sentinel) sideOf(conn net.Conn) decide.Side {
	if local, isTCP := conn.LocalAddr().(*net.TCPAddr); isTCP && local.Port == s.settings.ExternalPort {
		return decide.Outside
	}
	return decide.Inside
}
