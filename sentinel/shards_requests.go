package sentinel

import (
	"errors"

	"baton/internal/resp"
	"baton/internal/slots"
	"baton/sentinel/internal/ledger"
)

// answerNode passes a node's request to the leader.
func (c *client) answerNode(args []string) {
	respond(c, args[0], func(asked slots.Request) (slots.Answer, error) {
		done, err := c.sentinel.monitor.insist(request{Kind: requestMap, Change: &asked})
		if _, isReply := errors.AsType[resp.ReplyError](err); err != nil && !isReply {
			return slots.Answer{Doubt: "the leader did not answer"}, nil
		}
		return done.Answer, err
	})
}

// changeMap carries out a node's request, as the leader. Its only error is errNoLeader.
func (m *monitor) changeMap(asked slots.Request) (answer slots.Answer, _ error) {
	err := ledger.ErrStale
	for errors.Is(err, ledger.ErrStale) {
		if !m.ledger.Leads() {
			return answer, errNoLeader
		}
		err = m.tryMapChange(asked)
	}
	if refusal, isRefusal := errors.AsType[slots.Refusal](err); isRefusal {
		answer.Refusal = refusal
	} else if err != nil {
		answer.Doubt = err.Error()
	}
	if current := m.currentMap(); current.Version > asked.Version {
		answer.Map = current
	}
	return answer, nil
}

func (m *monitor) tryMapChange(asked slots.Request) error {
	shard := m.currentMap().ShardOf(asked.Node)
	if shard != nil && (asked.Kind == slots.Failover || asked.Kind == slots.Takeover) {
		return m.changeShardGroup(shard, request{Kind: requestFailover, Force: asked.Kind == slots.Takeover, Member: shard.Node(asked.Node).Member})
	}
	m.proposing.Lock()
	defer m.proposing.Unlock()
	current := m.currentMap()
	shard = current.ShardOf(asked.Node)
	next, err := current.Apply(asked)
	if next == nil {
		return err
	}
	change := ledger.MapChange{Map: next}
	if shard != nil {
		change.Group, change.Epoch = shard.Group(), asked.Epoch
		// The group changes first, so that a node that must ask again still differs from the map.
		if timeout := asked.Profile.Timeout; asked.Kind == slots.Register && timeout != shard.Node(asked.Node).Timeout {
			set := request{Kind: requestSet, Options: []option{{"down-after-milliseconds", milliseconds(timeout)}}}
			if err := m.changeShardGroup(shard, set); err != nil {
				return err
			}
		}
	}
	if err = m.ledger.CommitMap(change); errors.Is(err, ledger.ErrDeposed) {
		return slots.ErrNotLeading
	}
	return err
}

func (m *monitor) changeShardGroup(shard *slots.Shard, asked request) error {
	asked.Name, asked.Cluster = shard.Group(), m.ledger.Cluster()
	if _, err := m.handle(asked); err != nil {
		return slots.Refusal(err.Error())
	}
	return nil
}
