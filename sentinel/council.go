package sentinel

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"baton/internal/wake"
	"baton/sentinel/internal/decide"
)

const (
	// passInterval keeps leadership from going round in circles.
	passInterval = 3 * time.Second
	// lonelyTime is how long a sentinel waits for others before it says so.
	lonelyTime = 5 * time.Second
)

// council is the part of the monitor that concerns the other sentinels. All of it needs the monitor's mutex.
type council struct {
	roster     decide.Roster
	contacts   map[string]*contact
	ownAddress string
	founding   decide.Founding
	// busy is set while the cluster is being founded, or its voters changed.
	busy       bool
	nextPassAt time.Duration

	// What the log and events have said.
	saidLeader string
	saidLonely bool
	saidUp     map[decide.Voter]bool
}

func (m *monitor) tendCouncil() {
	voters := m.ledger.Voters()
	for _, voter := range m.otherVoters() {
		m.contact(voter.Address)
	}
	m.founding = decide.Founding{}
	switch {
	case m.busy:
	case m.ledger.Cluster() == "":
		m.tendFounding()
	case m.ledger.Leads():
		if seating := m.roster.Seat(voters); seating != (decide.Seating{}) {
			m.changeCluster(func() error { return m.ledger.Seat(seating) })
		}
	}
	m.announceCouncil()
}

func (m *monitor) tendFounding() {
	var watches []*decide.Watch
	for _, group := range m.sortedGroups() {
		watches = append(watches, group.Watch)
	}
	if listed := m.listedSentinels(); listed > 0 && !m.knowsOfGroups() {
		m.founding = m.roster.FoundUnclaimed(listed)
	} else {
		m.founding = m.roster.Found(watches, listed)
	}
	if m.founding.Won {
		m.found()
	}
	if m.now > lonelyTime && !m.saidLonely {
		m.saidLonely = true
		m.log.Warn(fmt.Sprintf("in no cluster yet, so nothing can fail over: this sentinel has met %d others", len(m.roster.Others())))
	}
}

// knowsOfGroups reports whether this sentinel, or another that it has met, watches anything.
func (m *monitor) knowsOfGroups() bool {
	for _, known := range m.contacts {
		if known.hasGroups {
			return true
		}
	}
	return len(m.groups) > 0
}

// listedSentinels counts `sentinel peers` and this sentinel, which the list may or may not name; 0 without a list.
func (m *monitor) listedSentinels() int {
	if len(m.sentinel.settings.Peers) == 0 {
		return 0
	}
	count := 1
	for _, known := range m.contacts {
		if known.listed && !known.isSelf {
			count++
		}
	}
	return count
}

func (m *monitor) found() {
	voters := append(m.roster.Others(), decide.Voter{ID: m.roster.Self, Address: m.ownAddress})
	m.log.Info(fmt.Sprintf("founding a cluster of %d sentinels", len(voters)))
	m.changeCluster(func() error { return m.ledger.Found(voters) })
}

func (m *monitor) changeCluster(change func() error) {
	m.busy = true
	m.spawn(func(ctx context.Context) {
		if err := change(); err != nil && ctx.Err() == nil {
			m.log.Warn("cannot change the sentinels' cluster: " + err.Error())
			wake.After(ctx, peerTimeout)
		}
		m.update(func() { m.busy = false })
	})
}

func (m *monitor) voter(id string) (decide.Voter, bool) {
	voters := m.ledger.Voters()
	if i := slices.IndexFunc(voters, func(voter decide.Voter) bool { return voter.ID == id }); i >= 0 {
		return voters[i], true
	}
	return decide.Voter{}, false
}

func (m *monitor) addressOf(voter decide.Voter) string {
	if peer, found := m.roster.Peer(voter.ID); found {
		return peer.Address
	}
	return voter.Address
}

// addressesOf returns another sentinel's address and, once it has told it, its external one.
func (m *monitor) addressesOf(voter decide.Voter) decide.Text {
	if known := m.contacts[voter.Address]; known != nil && known.external != "" {
		return decide.Text{voter.Address, known.external}
	}
	return decide.Text{voter.Address, voter.Address}
}

// otherVoters returns the other sentinels of the cluster, at the addresses where they last answered.
func (m *monitor) otherVoters() []decide.Voter {
	var others []decide.Voter
	for _, voter := range m.ledger.Voters() {
		if voter.Address = m.addressOf(voter); voter.ID != m.roster.Self && voter.Address != "" {
			others = append(others, voter)
		}
	}
	return others
}

func (m *monitor) passLeadership(id string) {
	voter, isVoter := m.voter(id)
	if !isVoter || m.now < m.nextPassAt {
		return
	}
	m.nextPassAt = m.now + passInterval
	m.log.Info("passing leadership to a sentinel that reaches more nodes", "sentinel", voter.Address)
	m.changeCluster(func() error { return m.ledger.PassTo(voter) })
}

// stepAside spares the others an election timeout. It takes the mutex itself.
func (m *monitor) stepAside() {
	var heirs []decide.Voter
	m.view(func() {
		heirs = slices.DeleteFunc(m.otherVoters(), func(voter decide.Voter) bool { return !m.roster.Present(voter.ID) })
	})
	if m.ledger.Leads() && len(heirs) > 0 {
		m.log.Debug("stepping aside", "outcome", m.ledger.PassTo(heirs[0]))
	}
}

func (m *monitor) announceCouncil() {
	if leader := m.ledger.Leader(); leader != m.saidLeader {
		m.saidLeader = leader
		switch voter, _ := m.voter(leader); leader {
		case "":
			m.log.Info("the sentinels have no leader")
		case m.roster.Self:
			m.log.Info("this sentinel is the leader")
		default:
			m.log.Info("the leader is sentinel " + cmp.Or(m.addressOf(voter), leader))
		}
	}
	up := map[decide.Voter]bool{}
	for _, voter := range m.otherVoters() {
		wasUp, known := m.saidUp[voter]
		up[voter] = m.roster.Present(voter.ID) || !known
		switch {
		case !known:
			m.announceSentinel("+sentinel", voter, "has a vote")
		case wasUp && !up[voter] && m.roster.Silence(voter.ID) < peerTimeout:
			up[voter] = true
		case wasUp && !up[voter]:
			m.announceSentinel("+sdown", voter, "is silent")
		case !wasUp && up[voter]:
			m.announceSentinel("-sdown", voter, "answers again")
		}
	}
	m.saidUp = up
}

// announceSentinel publishes for each group, as Redis does, and logs once.
func (m *monitor) announceSentinel(channel string, voter decide.Voter, story string) {
	m.log.Info("sentinel "+voter.Address+" "+story, "event", channel, "id", voter.ID)
	for _, group := range m.sortedGroups() {
		m.sentinel.clients.publish(channel, group.SentinelSubject(voter.ID, m.addressesOf(voter)))
	}
}
