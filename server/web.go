package server

import (
	"baton/internal/group"
	"baton/internal/web"
	"baton/replication"
)

// serveHTTP opens http-address, if that is set.
func (s *Server) serveHTTP() (err error) {
	if s.site, err = web.Listen(s.settings.HTTPAddress, s.log.Logger); err != nil {
		return err
	}
	s.running.Go(func() {
		s.site.Serve(s.lifetime, web.Subject{
			Unready: func() string {
				s.lockForClient()
				defer s.unlock()
				return s.unready()
			},
			Measure: func(samples *web.Samples) {
				s.lockForClient()
				defer s.unlock()
				s.measure(samples)
			},
		})
	})
	return nil
}

// unready says why clients should stay away, or returns "".
func (s *Server) unready() string {
	switch {
	case s.script.busy:
		return "a script is running for too long"
	case s.loading.active:
		return "the data is loading"
	case s.stopping != nil:
		return errClosed.Error()
	case s.role.kind == group.Fenced || s.membership.node.Withholds:
		return "this node waits for the sentinels to give it a role"
	case s.role.kind == group.Replica && s.linkState() != replication.Connected:
		return "this replica is not in sync with its primary"
	case s.role.kind == group.Replica:
		return ""
	case s.isIsolated():
		return group.ErrIsolated.Error()
	case s.diskRefusal() != nil:
		return "this primary cannot write to its disk"
	}
	return ""
}
