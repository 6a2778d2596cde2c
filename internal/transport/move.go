package transport

import (
	"errors"
	"net"
	"slices"

	"baton/internal/config"
)

// Move takes up the bind, port and tls-port of the settings, and the profile unless that is nil; or it changes
// nothing. A port stays open until its successor is, where their numbers allow that: a sentinel takes a refused
// connection for a dead server.
func (t *Transport) Move(settings *config.Process, profile *Profile) error {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if t.lifetime.Err() != nil {
		return net.ErrClosed
	}
	moves := slices.DeleteFunc([]*move{{port: t.plain, number: settings.Port}, {port: t.secure, number: settings.TLS.Port}},
		func(m *move) bool {
			return m.number == m.port.number && (m.number == 0 || slices.Equal(settings.Bind, m.port.bind))
		})
	if len(moves) > 0 && (settings.MainPort() == 0 || len(settings.Bind) == 0) && settings.UnixSocket == "" {
		return &ListenError{Setting: moves[0].port.name, cause: errNowhere}
	}
	for _, m := range moves {
		m.next = t.newPort(m.port.name, m.port.secure)
		if m.madeWay = m.port.number != 0 && slices.Contains([]int{settings.Port, settings.TLS.Port}, m.port.number); m.madeWay {
			m.port.close()
		}
	}
	for _, m := range moves {
		if m.number == 0 {
			continue
		}
		if err := m.next.open(settings.Bind, m.number); err != nil {
			return errors.Join(err, t.undo(moves))
		}
	}
	if profile != nil {
		t.profile.Store(profile)
	}
	for _, m := range moves {
		m.port.close()
		*m.port = *m.next
		m.port.Serve(t.serve)
	}
	return nil
}

// move is a port on its way to another number or other addresses.
type move struct {
	port, next *Port
	number     int
	// madeWay says that port was closed early, since its number is needed.
	madeWay bool
}

func (t *Transport) undo(moves []*move) (err error) {
	for _, m := range moves {
		m.next.close()
	}
	for _, m := range moves {
		if !m.madeWay {
			continue
		}
		if failure := m.port.open(m.port.bind, m.port.number); failure != nil {
			t.log.Error("a port is lost", "cause", failure.Error())
			err = errors.Join(err, failure)
		} else {
			m.port.Serve(t.serve)
		}
	}
	return err
}
