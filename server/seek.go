package server

import (
	"context"
	"time"

	"baton/internal/group"
	"baton/internal/resp"
	"baton/internal/transport"
	"baton/replication"
)

const seekTimeout = time.Second

// seekPrimary has a member without a primary ask the others for it. The sentinels would tell it, but they do not look
// for a node that has come back at another address, or at one that they have forgotten.
func (s *Server) seekPrimary() {
	m := &s.membership
	if state := s.linkState(); !m.node.Managed() || m.node.Leads || m.seeking || state == replication.Connected || state == replication.Syncing {
		return
	}
	m.seeking = true
	node, credentials := m.node, resp.Credentials{User: s.settings.MasterUser, Password: s.settings.MasterAuth}
	s.inBackground(func() {
		for _, member := range node.State.Record.Members {
			if member.ID == node.State.NodeID {
				continue
			}
			var answer group.Identity
			var err error
			s.unlocked(func() { answer, err = s.askIdentity(member.Address, credentials, node.Introduce()) })
			if err == nil {
				err = s.takeStep(func(node group.Node, facts group.Facts) (group.Step, error) { return node.Discover(facts, answer) })
			}
			if err != nil {
				s.log.Debug("no primary found", "node", member.Address, "cause", err.Error())
			}
		}
		m.seeking = false
	})
}

// askIdentity runs without the lock.
func (s *Server) askIdentity(address string, credentials resp.Credentials, own group.Identity) (group.Identity, error) {
	client, err := s.memberDialer().Client(s.lifetime, address, seekTimeout)
	if err != nil {
		return group.Identity{}, err
	}
	defer client.Close()
	defer context.AfterFunc(s.lifetime, func() { client.Close() })()
	var reply resp.Value
	if err = client.SignIn(credentials); err == nil {
		reply, err = client.Do("REPLCONF", group.HandshakeOption, string(group.Encode(own)))
	}
	if err != nil {
		return group.Identity{}, err
	}
	return group.Decode[group.Identity]([]byte(reply.Text))
}

// memberDialer reaches the group's members at their names' last known addresses.
func (s *Server) memberDialer() transport.Dialer { return s.names.Through(s.transport.DialPeer) }

// lookUpMembers keeps those addresses at hand, so that a resolver that hangs keeps no replica from a new primary.
func (s *Server) lookUpMembers() {
	if node := s.membership.node; node.Managed() {
		for _, member := range node.State.Record.Members {
			s.names.Keep(member.Address)
		}
	}
}
