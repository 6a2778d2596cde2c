package sentinel

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"baton/internal/config"
	"baton/internal/resp"
	"baton/internal/slots"
	"baton/internal/wake"
	"baton/sentinel/internal/decide"
	"baton/sentinel/internal/ledger"
)

const (
	// leaderPatience is how long a request waits for there to be a leader.
	leaderPatience = 3 * time.Second
	requestTimeout = 10 * time.Second
	// releasePatience is how long SENTINEL REMOVE waits for the nodes to be released.
	releasePatience = time.Second
)

// Error replies.
const (
	errNoSuchGroup    = resp.ReplyError("ERR No such master with that name")
	errDuplicateGroup = resp.ReplyError("ERR Duplicate master name.")
	errNoLeader       = resp.ReplyError("NOQUORUM The sentinels have no leader: most of them must be up and in touch")
)

type requestKind string

const (
	requestMonitor requestKind = "monitor"
	// requestSeed is requestMonitor for a configured group: it yields to whatever the ledger holds.
	requestSeed     requestKind = "seed"
	requestRemove   requestKind = "remove"
	requestSet      requestKind = "set"
	requestReset    requestKind = "reset"
	requestFailover requestKind = "failover"
	requestAdopt    requestKind = "adopt"
	// requestMap is a node's, and concerns the slot map.
	requestMap requestKind = "map"
)

// request is a change that any sentinel takes, and only the leader makes.
type request struct {
	Kind    requestKind   `json:"kind"`
	Name    string        `json:"name"`
	Cluster string        `json:"cluster"`
	Entry   *decide.Entry `json:"entry,omitempty"`
	Options []option      `json:"options,omitempty"`
	Force   bool          `json:"force,omitempty"`
	// Member, if set, is the node that a failover should promote.
	Member string         `json:"member,omitempty"`
	Change *slots.Request `json:"change,omitempty"`
}

// outcome names the revision of the group that shows the change.
type outcome struct {
	Revision uint64 `json:"revision"`
	// Answer is for requestMap.
	Answer slots.Answer `json:"answer,omitzero"`
}

// perform carries out an operator's request. Its error is fit to be a reply.
func (m *monitor) perform(asked request) error {
	if handled, err := m.handleAlone(asked); handled {
		return err
	}
	if asked.Kind == requestAdopt {
		if err := m.prepareAdoption(asked.Name); err != nil {
			return err
		}
	}
	// A configured group may be a moment from the ledger.
	m.await(leaderPatience, func() bool { return m.groups[asked.Name] == nil || !m.groups[asked.Name].pending })
	return m.submit(asked)
}

// prepareAdoption founds the cluster that nodes with a record would otherwise keep from being founded.
func (m *monitor) prepareAdoption(name string) (err error) {
	m.update(func() {
		group := m.group(name)
		switch {
		case group == nil:
			err = errNoSuchGroup
		case m.ledger.Cluster() != "" || m.busy:
		case m.roster.CanFound(decide.Founders(group.Watch, m.listedSentinels())):
			m.found()
		default:
			err = errors.New("NOQUORUM Too few sentinels have met to found a cluster, or one of them is in a cluster")
		}
	})
	return err
}

// insist has the leader handle a request, waiting a while for there to be one.
func (m *monitor) insist(asked request) (outcome, error) {
	done, err := outcome{}, error(errNoLeader)
	for deadline := time.Now().Add(leaderPatience); errors.Is(err, errNoLeader) && time.Now().Before(deadline); {
		// The cluster may be founded meanwhile.
		asked.Cluster = m.ledger.Cluster()
		if done, err = m.forward(asked); errors.Is(err, errNoLeader) && !wake.After(m.sentinel.ctx, tickInterval) {
			break
		}
	}
	return done, err
}

// submit is insist that returns once this sentinel sees the change.
func (m *monitor) submit(asked request) error {
	done, err := m.insist(asked)
	if err == nil {
		m.awaitRevision(asked.Name, done.Revision)
	}
	return err
}

func (m *monitor) awaitRevision(name string, revision uint64) (seen bool) {
	m.await(leaderPatience, func() bool {
		group := m.groups[name]
		seen = group != nil && !group.pending && group.Entry().Revision >= revision
		return seen
	})
	return seen
}

// catchUp reports whether this sentinel's copy of a group is as new as the leader's. A seed changes nothing
// of a group that the ledger has, and is answered with its revision.
func (m *monitor) catchUp(name string) bool {
	configured := m.sentinel.settings.Groups
	seed := newEntry(configured[slices.IndexFunc(configured, func(group config.Group) bool { return group.Name == name })])
	done, err := m.insist(request{Kind: requestSeed, Name: name, Entry: seed})
	return err == nil && m.awaitRevision(name, done.Revision)
}

// forward returns errNoLeader only if nothing was done.
func (m *monitor) forward(asked request) (outcome, error) {
	if m.ledger.Leads() {
		return m.handle(asked)
	}
	var address string
	m.view(func() {
		if leader, isVoter := m.voter(m.ledger.Leader()); isVoter {
			address = m.addressOf(leader)
		}
	})
	client, hangUp, err := m.sentinel.dialAs(m.sentinel.ctx, m.sentinel.peerCredentials(), address, peerTimeout)
	if err != nil {
		return outcome{}, errNoLeader
	}
	defer hangUp()
	client.Timeout = requestTimeout
	done, err := call[outcome](client, requestCommand, asked)
	if _, isReply := errors.AsType[resp.ReplyError](err); err != nil && !isReply {
		err = uncertain(err)
	}
	return done, err
}

func uncertain(cause error) error {
	return fmt.Errorf("ERR the change may or may not have been made: %w", cause)
}

func (c *client) answerRequest(args []string) { respond(c, args[0], c.sentinel.monitor.handle) }

// handle makes a change, as the leader.
func (m *monitor) handle(asked request) (done outcome, err error) {
	for {
		if !m.ledger.Leads() || asked.Cluster != m.ledger.Cluster() {
			return done, errNoLeader
		}
		if asked.Kind == requestMap && asked.Change != nil {
			done.Answer, err = m.changeMap(*asked.Change)
			return done, err
		}
		var next *decide.Entry
		m.view(func() {
			if next, err = m.nextEntry(asked); next != nil {
				m.chronicle(next)
			} else if err == nil {
				done.Revision = m.groups[asked.Name].Entry().Revision
			}
		})
		if next == nil {
			return done, err
		}
		switch err = m.ledger.Commit(next); {
		case errors.Is(err, ledger.ErrStale):
			continue
		case err != nil:
			return done, uncertain(err)
		}
		m.ledger.Spread()
		return outcome{Revision: next.Revision}, m.conclude(asked)
	}
}

// nextEntry returns nil if there is nothing to commit. It needs the mutex.
func (m *monitor) nextEntry(asked request) (*decide.Entry, error) {
	group := m.entered(asked.Name)
	if group != nil && group.pending {
		group = nil
	}
	if asked.Kind == requestMonitor || asked.Kind == requestSeed {
		return firstEntry(group, asked)
	}
	if group == nil || group.Entry().Removed {
		return nil, errNoSuchGroup
	}
	switch asked.Kind {
	case requestRemove:
		if group.Entry().Shard {
			return nil, errors.New("ERR this group is a shard, and ends when its last node is forgotten: use CLUSTER FORGET")
		}
		return group.Remove(), nil
	case requestSet:
		return configure(group.Watch, asked.Options)
	case requestReset:
		return group.Reset(), nil
	case requestFailover:
		if asked.Member != "" {
			return group.RequestFailoverTo(asked.Member, asked.Force)
		}
		return group.RequestFailover(asked.Force)
	case requestAdopt:
		return group.Adopt(asked.Cluster, asked.Force)
	default:
		return nil, fmt.Errorf("ERR unknown request %.40q", asked.Kind)
	}
}

func firstEntry(group *watched, asked request) (*decide.Entry, error) {
	entry := asked.Entry
	switch {
	case entry == nil || entry.Record == nil || entry.Record.Name != asked.Name || entry.Enrolled() || entry.Shard ||
		entry.Record.Primary.Address == "":
		return nil, errors.New("ERR the request lacks its group")
	case group == nil:
		first := *entry
		first.Revision = 1
		return &first, nil
	case asked.Kind == requestSeed:
		return nil, nil
	case group.Entry().Removed:
		return group.Revive(entry), nil
	case group.At(entry.Record.Primary.Address) != nil:
		return nil, nil // Scripts written for Redis tell each sentinel in turn.
	}
	return nil, errDuplicateGroup
}

// conclude does what belongs to a request beyond its entry.
func (m *monitor) conclude(asked request) error {
	var absent []decide.Voter
	switch asked.Kind {
	case requestRemove:
		m.await(releasePatience, func() bool { return m.entered(asked.Name).Released() })
	case requestReset:
		m.view(func() { absent = m.roster.Absent(m.ledger.Voters()) })
	default:
	}
	for _, voter := range absent {
		if err := m.ledger.Seat(decide.Seating{Remove: voter.ID}); err != nil {
			return uncertain(err)
		}
	}
	return nil
}
