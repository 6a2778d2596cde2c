package server

import (
	"errors"
	"slices"
	"strings"

	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/transport"
)

// This file is CONFIG SET's way to other ports and other certificates.

// settingsWith returns the settings with the changes. If those are about connections it also loads their profile,
// even for a value that stays the same: that is how Redis is told to read its certificates again.
func (s *Server) settingsWith(c *client, pairs []config.Pair) (next config.Server, profile *transport.Profile, err error) {
	with := config.Server.With
	if c.isLocal() {
		with = config.Server.WithLocal
	}
	named := slices.IndexFunc(pairs, func(pair config.Pair) bool {
		name := strings.ToLower(pair.Name)
		return strings.HasPrefix(name, "tls-") || name == "bind-source-addr"
	})
	var loadedFor config.Server
	for {
		// The settings may have changed while the lock was free.
		next, err = with(s.settings, pairs...)
		if err != nil || named < 0 || profile != nil && next.TLS == loadedFor.TLS && next.BindSourceAddr == loadedFor.BindSourceAddr {
			return next, profile, err
		}
		loadedFor = next
		s.unlockedIfAlone(c, func() { profile, err = transport.LoadProfile(&loadedFor.Process) })
		if err != nil {
			s.log.Warn("cannot use the new TLS settings", "cause", err.Error())
			return next, nil, config.SetError(strings.ToLower(pairs[named].Name), command.Error("Unable to update TLS configuration. Check server logs."))
		}
	}
}

func (s *Server) listenAnew(next *config.Server, profile *transport.Profile) error {
	err := s.transport.Move(&next.Process, profile)
	failure, isPort := errors.AsType[*transport.ListenError](err)
	if !isPort {
		return err
	}
	s.log.Warn(failure.Error())
	if next.Port == s.settings.Port && next.TLS.Port == s.settings.TLS.Port {
		return config.SetError("bind", failure)
	}
	return config.SetError(failure.Setting, command.Error("Unable to listen on this port"))
}
