package sentinel

import (
	"context"
	"fmt"
	"net"
	"slices"
	"time"

	"baton/internal/wake"
	"baton/sentinel/internal/decide"
)

const (
	gossipInterval = 100 * time.Millisecond
	peerTimeout    = time.Second
	// contactLifetime is how long an address is tried after it was last mentioned or answered.
	contactLifetime = 10 * time.Second
	maxContacts     = 256
)

// gossip is what two sentinels tell each other, ten times a second and whenever an opinion changes.
type gossip struct {
	ID      string `json:"id"`
	Address string `json:"address"`
	Cluster string `json:"cluster,omitempty"`
	// External is the sender's external-address.
	External string `json:"external,omitempty"`
	// Peers are the addresses of the other sentinels that the sender reaches.
	Peers    []string                  `json:"peers,omitempty"`
	Opinions map[string]decide.Opinion `json:"opinions,omitempty"`
}

// contact is an address at which another sentinel may be.
type contact struct {
	wake        wake.Signal
	mentionedAt time.Duration
	// listed contacts come from `sentinel peers`, and are never dropped.
	listed            bool
	isSelf, hasGroups bool
	// external is the external-address of the sentinel that last answered here.
	external string
}

func (m *monitor) contactConfigured() {
	for _, address := range m.sentinel.settings.Peers {
		if listed := m.contact(address.String()); listed != nil {
			listed.listed = true
		}
	}
	for _, configured := range m.sentinel.settings.Groups {
		for _, address := range configured.KnownSentinels {
			m.contact(address.String())
		}
	}
}

// contact starts or goes on gossiping with an address. It needs the mutex.
func (m *monitor) contact(address string) *contact {
	known := m.contacts[address]
	if known == nil {
		if len(m.contacts) >= maxContacts || address == "" {
			return nil
		}
		known = &contact{wake: wake.NewSignal()}
		m.contacts[address] = known
		m.spawn(func(ctx context.Context) {
			var refused refusals
			for m.keeps(address) {
				err := m.gossipWith(ctx, address, known.wake)
				m.log.Debug("gossip ended", "sentinel", address, "cause", err)
				refused.note(m.log, "sentinel", address, err)
				if !known.wake.Wait(ctx, gossipInterval) {
					return
				}
			}
		})
	}
	known.mentionedAt = m.now
	return known
}

// keeps reports whether an address is still worth trying.
func (m *monitor) keeps(address string) (keeps bool) {
	m.view(func() {
		known := m.contacts[address]
		if !known.listed && m.now-known.mentionedAt > contactLifetime {
			delete(m.contacts, address)
			return
		}
		keeps = !known.isSelf
	})
	return keeps
}

func (m *monitor) gossipNow() {
	for _, known := range m.contacts {
		known.wake.Raise()
	}
}

func (m *monitor) gossipWith(ctx context.Context, address string, news wake.Signal) error {
	client, hangUp, err := m.sentinel.dialAs(ctx, m.sentinel.peerCredentials(), address, peerTimeout)
	if err != nil {
		return err
	}
	defer hangUp()
	for {
		heard, err := call[gossip](client, gossipCommand, m.ownGossip(client))
		if err == nil {
			err = m.sentinel.names.Vouch(address, client.RemoteAddr(), heard.ID)
		}
		if err != nil {
			return err
		}
		related := false
		m.update(func() {
			m.contacts[address].isSelf, m.contacts[address].hasGroups = heard.ID == m.roster.Self, len(heard.Opinions) > 0
			if related = m.hear(heard); related {
				m.contact(address).external = heard.External
				m.ownAddress = m.sentinel.announcedOn(client)
				m.roster.Meet(decide.Voter{ID: heard.ID, Address: address}, heard.Cluster)
			}
		})
		if !related {
			return fmt.Errorf("sentinel %s is this one, or has other work", heard.ID)
		}
		if !news.Wait(ctx, gossipInterval) {
			return nil
		}
	}
}

func (m *monitor) ownGossip(conn net.Conn) (own gossip) {
	m.view(func() {
		own = gossip{ID: m.roster.Self, Address: m.sentinel.announcedOn(conn), Cluster: m.ledger.Cluster()}
		own.External = m.sentinel.settings.ExternalAddress
		for _, other := range m.roster.Others() {
			own.Peers = append(own.Peers, other.Address)
		}
		own.Opinions = make(map[string]decide.Opinion, len(m.groups))
		for name, group := range m.groups {
			own.Opinions[name] = group.opinion
		}
	})
	return own
}

// hear takes in gossip, and reports whether its sender belongs with this sentinel. It needs the mutex.
func (m *monitor) hear(heard gossip) bool {
	if heard.ID == "" || heard.ID == m.roster.Self || !m.belongsWith(heard) {
		return false
	}
	if !m.roster.Present(heard.ID) {
		m.contact(heard.Address)
	}
	others := m.roster.Others()
	for _, address := range heard.Peers {
		if !slices.ContainsFunc(others, func(other decide.Voter) bool { return other.Address == address }) {
			m.contact(address)
		}
	}
	if _, isVoter := m.voter(heard.ID); isVoter {
		for name, opinion := range heard.Opinions {
			if group := m.group(name); group != nil {
				if group.Hear(heard.ID, opinion); opinion.Down {
					m.react(group)
				}
			}
		}
	}
	return true
}

// belongsWith keeps out a sentinel of another deployment that has come to a known address.
func (m *monitor) belongsWith(heard gossip) bool {
	if own := m.ledger.Cluster(); own != "" && heard.Cluster != "" {
		return own == heard.Cluster
	}
	for name := range heard.Opinions {
		if m.groups[name] != nil {
			return true
		}
	}
	return len(heard.Opinions) == 0 || len(m.groups) == 0
}

func (c *client) answerGossip(args []string) {
	m := c.sentinel.monitor
	respond(c, args[0], func(heard gossip) (gossip, error) {
		m.update(func() { m.hear(heard) })
		return m.ownGossip(c.conn), nil
	})
}
