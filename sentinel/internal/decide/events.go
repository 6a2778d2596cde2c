package decide

import (
	"fmt"
	"slices"
	"strconv"
	"time"

	"baton/internal/group"
)

// obstacleTime is how long an obstacle must last to be worth a word.
const obstacleTime = 500 * time.Millisecond

// Event is a message for subscribers, in Redis's form.
type Event struct {
	Channel string
	Payload Text
	// Story is set on the events that belong in the log.
	Story Story
}

// announced is what events have said of an address, and announcedGroup what they have said of the group.
type announced struct {
	down        bool
	lostAt      time.Duration
	runID       string
	syncedEpoch uint64
	foreign     bool
}

type announcedGroup struct {
	condemned bool
	obstacle  string
	hindered  stopwatch
}

// SentinelSubject describes a sentinel of the group the way Redis's events do.
func (w *Watch) SentinelSubject(id string, addresses Text) Text {
	return w.subject(plain("sentinel "+id), addresses, w.Named())
}

func (w *Watch) subject(kindAndName, addresses Text, primary string) Text {
	return phrase("%s %s @ %s", kindAndName, w.spaced(addresses), w.groupAt(primary))
}

func (w *Watch) groupAt(primary string) Text {
	return phrase("%s %s", plain(w.entry.Record.Name), w.spaced(w.Addresses(primary)))
}

// Named returns the address under which clients know the primary.
func (w *Watch) Named() string {
	if !w.entry.Record.Promoted && w.entry.Failover.From != "" {
		return w.entry.Failover.From
	}
	return w.entry.Record.Primary.Address
}

// Title describes the primary the way Redis's events do.
func (w *Watch) Title() Text { return w.asPrimary(w.Named()) }

func (w *Watch) asPrimary(address string) Text { return phrase("master %s", w.groupAt(address)) }

func (w *Watch) asReplica(address string) Text { return w.asReplicaOf(w.Named(), address) }

func (w *Watch) asReplicaOf(primary, address string) Text {
	addresses := w.Addresses(address)
	return w.subject(phrase("slave %s", addresses), addresses, primary)
}

func (w *Watch) describe(address string) Text {
	if address == w.Named() {
		return w.asPrimary(address)
	}
	return w.asReplica(address)
}

func (w *Watch) publish(channel string, payload Text) { w.tell(channel, payload, Story{}) }

func (w *Watch) tell(channel string, payload Text, story Story) {
	w.events = append(w.events, Event{Channel: channel, Payload: payload, Story: story})
}

// Events returns what has happened since it was last called.
func (w *Watch) Events() []Event {
	w.announceState()
	events := w.events
	w.events = nil
	return events
}

func (w *Watch) announceState() {
	if !w.entry.Removed && !w.disbanded() {
		for _, sight := range w.sights {
			w.announceNode(sight)
		}
		w.announceGroup()
	}
}

func (w *Watch) announceNode(sight *Sight) {
	record, said := w.entry.Record, &sight.announced
	isMember := w.hasMemberAt(sight.Address)
	down, cause := w.Silent(sight) && (isMember || said.down), sight.Problem
	if sight == w.primary() && record.HasPrimary() {
		cause = w.Down()
		down = cause != ""
	}
	switch {
	case down && !said.down:
		said.lostAt = w.lostAt(sight)
		w.tell("+sdown", w.describe(sight.Address), w.storyOfSuspicion(sight.Address, cause))
	case said.down && !down:
		w.tell("-sdown", w.describe(sight.Address), notice(sight.Address+" answers again", aboutNode(sight.Address)))
	}
	said.down = down
	report := sight.Report
	if report == nil {
		return
	}
	if said.runID != "" && said.runID != report.RunID {
		w.publish("+reboot", w.describe(sight.Address))
	}
	said.runID = report.RunID
	foreign := isMember && !w.Concerns(sight) && w.departed() < 0
	if foreign && !said.foreign {
		w.tell("+foreign-node", w.describe(sight.Address),
			warning("a node that is not of this group is at "+sight.Address+"; it is left alone", aboutNode(sight.Address)))
	}
	said.foreign = foreign
	if record.Promoted && report.InSync && report.Promised() == record.Epoch && said.syncedEpoch != record.Epoch {
		said.syncedEpoch = record.Epoch
		w.publish("+slave-reconf-done", w.asReplica(sight.Address))
	}
}

func orSilent(cause string) string {
	if cause == "" {
		return "it is silent"
	}
	return cause
}

func (w *Watch) announceGroup() {
	said, subject := &w.announced, w.Title()
	switch condemned := w.Condemned(); {
	case condemned && !said.condemned:
		w.announceCondemned()
	case said.condemned && !condemned && w.entry.Record.Promoted && !w.behind():
		said.condemned = false
		w.publish("-odown", subject)
	}
	obstacle := w.Obstacle()
	if said.hindered.elapsed(w.now, obstacle != "") >= obstacleTime && obstacle != said.obstacle {
		said.obstacle = obstacle
		w.tell("+waiting", subject, warning(obstacle))
	} else if obstacle == "" {
		said.obstacle = ""
	}
}

func (w *Watch) announceCondemned() {
	w.announced.condemned = true
	quorum := w.entry.Record.Settings.Quorum
	w.publish("+odown", phrase("%s #quorum %s", w.Title(), plain(fmt.Sprintf("%d/%d", max(w.Suspicions(), quorum), quorum))))
}

func (w *Watch) announceMonitor() {
	record := w.entry.Record
	w.tell("+monitor", phrase("%s quorum %s", w.asPrimary(record.Primary.Address), plain(strconv.Itoa(record.Settings.Quorum))),
		notice("watching the group of "+record.Primary.Address))
}

// announceChanges compares entries, which need not be consecutive.
func (w *Watch) announceChanges(before *Entry) {
	entry := w.entry
	switch {
	case entry.Removed && !before.Removed:
		w.tell("-monitor", w.asPrimary(before.Record.Primary.Address), notice("the group is removed"))
	case before.Removed && !entry.Removed:
		w.announceMonitor()
	}
	if entry.Removed {
		return
	}
	if entry.Failover.Cause != "" {
		w.announceFailover(before.Record)
	} else if entry.Record.Promoted && !before.Record.Promoted {
		w.tell("+enrolled", w.Title(), notice("the group is enrolled, with "+w.Named()+" as its primary", w.aboutEpoch(), aboutNode(w.Named())))
	}
	if before.Switchover != nil && entry.Switchover == nil && entry.Record.Epoch == before.Record.Epoch {
		w.tell("-failover-abort-no-good-slave", w.Title(), warning("the switchover is off: "+entry.Abandoned))
	}
	w.announceMembers(before.Record)
}

func (w *Watch) announceFailover(before *group.Record) {
	record, failover := w.entry.Record, w.entry.Failover
	old, newEpoch := w.asPrimary(failover.From), record.Epoch != before.Epoch
	if newEpoch {
		if failover.Target == "" && !failover.Forced && !w.announced.condemned {
			w.announceCondemned()
		}
		w.publish("+new-epoch", plain(strconv.FormatUint(record.Epoch, 10)))
		w.tell("+try-failover", old, w.storyOfFence())
		w.publish("+failover-state-select-slave", old)
	}
	address := record.Primary.Address
	winner := w.asReplicaOf(failover.From, address)
	if record.HasPrimary() && record.Primary != before.Primary {
		w.tell("+selected-slave", winner, w.storyOfChoice())
		if failover.Warning != "" {
			w.tell("+possible-loss", old, warning(failover.Warning, w.aboutEpoch()))
		}
	}
	if !record.Promoted || (before.Promoted && !newEpoch) {
		return
	}
	w.announced.condemned = false
	w.publish("+promoted-slave", winner)
	w.publish("+failover-end", old)
	w.tell("+switch-master", phrase("%s %s", w.groupAt(failover.From), w.spaced(w.Addresses(address))), w.storyOfSwitch())
	for _, member := range record.Members {
		if member.ID != record.Primary.Node {
			w.publish("+slave", w.asReplica(member.Address))
		}
	}
}

func (w *Watch) announceMembers(before *group.Record) {
	record := w.entry.Record
	count := fmt.Sprintf("the group has %d, and needs %d to confirm a write", len(record.Members), record.Settings.SafeReplicas+1)
	for _, member := range record.Members {
		if _, was := before.Member(member.ID); !was && member.ID != record.Primary.Node {
			w.tell("+slave", w.asReplica(member.Address), notice(member.Address+" is a new member; "+count, aboutNode(member.Address)))
		}
	}
	for _, member := range before.Members {
		if !slices.ContainsFunc(record.Members, func(other group.Member) bool { return other.ID == member.ID }) {
			w.tell("-slave", w.asReplica(member.Address), notice(member.Address+" is no longer a member; "+count, aboutNode(member.Address)))
		}
	}
}
