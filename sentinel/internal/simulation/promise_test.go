package simulation

import (
	"fmt"
	"slices"

	"baton/internal/group"
)

// lossMark starts the message of a broken promise.
const lossMark = "CONFIRMED WRITE LOST"

// promise checks that every primary began with all that was confirmed in earlier epochs, whenever that was.
type promise struct {
	confirmations, promotions []stage
	// waived is set once a failover was forced.
	waived bool
	broken error
}

type stage struct {
	epoch uint64
	data  history
}

func (p *promise) confirmed(epoch uint64, data history) {
	i := slices.IndexFunc(p.confirmations, func(known stage) bool { return known.epoch == epoch })
	switch {
	case i < 0:
		p.confirmations = append(p.confirmations, stage{epoch, data})
	case len(data) > len(p.confirmations[i].data):
		p.confirmations[i].data = data
	}
	for _, promotion := range p.promotions {
		if epoch < promotion.epoch {
			p.check(stage{epoch, data}, promotion)
		}
	}
}

func (p *promise) promoted(epoch uint64, data history) {
	promotion := stage{epoch, data}
	for _, confirmation := range p.confirmations {
		if confirmation.epoch <= epoch {
			p.check(confirmation, promotion)
		}
	}
	p.promotions = append(p.promotions, promotion)
}

func (p *promise) check(confirmation, promotion stage) {
	if !p.waived && !promotion.data.holds(confirmation.data) {
		p.broken = fmt.Errorf("%s: the primary of epoch %d began at %v, without the write at %v",
			lossMark, promotion.epoch, promotion.data.position(), confirmation.data.position())
	}
}

// warned excuses what the sentinels have said may be lost, but only the writes of which no member has a copy.
func (p *promise) warned(w *world, record *group.Record, forced bool) {
	p.waived = p.waived || forced
	for i := range p.confirmations {
		confirmation := &p.confirmations[i]
		for !w.survives(record, confirmation.data) {
			confirmation.data = confirmation.data[:len(confirmation.data)-1]
		}
	}
}

func (w *world) survives(record *group.Record, data history) bool {
	return len(data) == 0 || slices.ContainsFunc(w.nodes, func(n *node) bool {
		_, isMember := record.Member(n.disk.state.NodeID)
		if n.process == nil {
			return isMember && n.disk.data.holds(data)
		}
		return isMember && n.data.holds(data)
	})
}
