package sentinel

import (
	"cmp"
	"encoding/json"
	"slices"
	"time"

	"baton/internal/status"
	"baton/sentinel/internal/decide"
)

// report takes the mutex itself.
func (m *monitor) report() (report status.Report) {
	m.view(func() {
		report = status.Report{TakenAt: time.Now().UTC(), Sentinels: m.describeSentinels(), Groups: []status.Group{}}
		for _, group := range m.sortedGroups() {
			report.Groups = append(report.Groups, group.Describe(report.Sentinels))
		}
		if m.slotMap != nil {
			report.Sharding = status.DescribeMap(m.slotMap.Map)
		}
	})
	return report
}

// describeSentinels needs the mutex.
func (m *monitor) describeSentinels() []status.Sentinel {
	self, leader := m.roster.Self, m.ledger.Leader()
	sentinels := []status.Sentinel{{ID: self, Address: cmp.Or(m.ownAddress, m.sentinel.Addr()), Self: true, Leader: self == leader, Answering: true}}
	others := m.otherVoters()
	if m.ledger.Cluster() == "" {
		others = m.roster.Others()
	}
	for _, other := range others {
		sentinels = append(sentinels, status.Sentinel{
			ID: other.ID, Address: other.Address, Leader: other.ID == leader, Answering: m.roster.Present(other.ID),
		})
	}
	slices.SortFunc(sentinels, func(a, b status.Sentinel) int { return cmp.Compare(a.Address, b.Address) })
	return sentinels
}

// chronicle adds to an entry's history, in the hold of the mutex in which the entry was decided on.
func (m *monitor) chronicle(next *decide.Entry) {
	if group := m.group(next.Record.Name); group != nil {
		group.Chronicle(next, time.Now().UTC(), m.describeSentinels())
	}
}

// writeReport is SENTINEL STATUS.
func (c *client) writeReport([]string) {
	if encoded, err := json.Marshal(c.sentinel.monitor.report()); err != nil {
		c.out.Error("ERR " + err.Error())
	} else {
		c.out.Bulk(encoded)
	}
}
