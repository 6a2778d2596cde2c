package decide

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"baton/internal/status"
)

// judge says whether the group could fail over now, by the rules that a failover would follow. Its sentence
// lacks its subject, the group's name.
func (w *Watch) judge(nodes []status.Node, sentinels []status.Sentinel) (status.State, string) {
	hindrance := w.councilHindrance(sentinels)
	switch {
	case !w.entry.Enrolled():
		return w.judgeUnmanaged(hindrance)
	case w.leading() == nil || w.needsPrimary() || !w.entry.Record.Promoted:
		return w.judgeHeadless(hindrance)
	}
	switch hindrance = cmp.Or(hindrance, w.memberHindrance()); {
	case hindrance != "":
		return status.Exposed, "could not fail over now: " + hindrance
	case w.entry.Switchover != nil:
		return status.Changing, "is switching over: " + w.entry.Switchover.Cause
	}
	return w.judgeAble(nodes, sentinels)
}

func (w *Watch) judgeUnmanaged(hindrance string) (status.State, string) {
	const unmanaged = "is not managed, so it cannot fail over: "
	if w.leading() == nil {
		return status.Waiting, unmanaged + cmp.Or(w.Obstacle(), w.Named()+" has given no report yet")
	}
	return status.Exposed, unmanaged + cmp.Or(w.Obstacle(), hindrance, "the sentinels are about to enrol it")
}

// judgeHeadless is for a group whose primary is lost, in doubt or not yet promoted.
func (w *Watch) judgeHeadless(hindrance string) (status.State, string) {
	record := w.entry.Record
	switch awaited := w.Awaited(); {
	case awaited != nil:
		remedy := fmt.Sprintf("bring %s back", either(len(awaited) == 1, "it", "one of them"))
		if len(w.writable()) > 0 {
			remedy += fmt.Sprintf(", or accept that loss with SENTINEL FAILOVER %s FORCE", record.Name)
		}
		return status.Waiting, fmt.Sprintf("has no primary and waits for %s, because the members that answer may lack confirmed writes; %s",
			strings.Join(awaited, " or "), remedy)
	case hindrance != "":
		return status.Waiting, "has no primary that this sentinel reaches, and cannot fail over: " + hindrance
	case w.entry.Changing() || w.Condemned() || w.Down() == "":
		return status.Changing, "is changing its primary now"
	}
	return status.Exposed, fmt.Sprintf("has a primary that this sentinel finds down (%s), but a failover needs %d sentinels to agree and has %d; "+
		"if this lasts, check the network between them and %s", w.Down(), record.Settings.Quorum, w.Suspicions(), record.Primary.Address)
}

// judgeAble is for a group that could fail over.
func (w *Watch) judgeAble(nodes []status.Node, sentinels []status.Sentinel) (status.State, string) {
	const able = "could fail over now"
	if !w.Protected() {
		return status.Degraded, fmt.Sprintf("%s, but no write is confirmed until %d members hold all data; add a replica, or lower safe-replicas",
			able, w.entry.Record.Settings.SafeReplicas+1)
	}
	if i := slices.IndexFunc(nodes, func(node status.Node) bool { return node.Member && node.Problem != "" }); i >= 0 {
		return status.Degraded, fmt.Sprintf("%s, but %s needs attention: %s", able, nodes[i].Address, nodes[i].Problem)
	}
	if absent := absentAmong(sentinels); absent != nil {
		return status.Degraded, fmt.Sprintf("%s, but sentinel %s does not answer", able, absent[0])
	}
	return status.Healthy, able + ", and would keep every confirmed write"
}

// councilHindrance says why these sentinels could not carry out a failover and what to do, or returns "".
func (w *Watch) councilHindrance(sentinels []status.Sentinel) string {
	absent := absentAmong(sentinels)
	present, needed := len(sentinels)-len(absent), max(w.entry.Record.Settings.Quorum, len(sentinels)/2+1)
	switch {
	case present < needed && absent != nil:
		return fmt.Sprintf("it needs %d sentinels and has %d; bring back %s", needed, present, strings.Join(absent, " or "))
	case present < needed:
		return fmt.Sprintf("it needs %d sentinels and has %d; start more, or check that they reach each other", needed, present)
	case !slices.ContainsFunc(sentinels, func(sentinel status.Sentinel) bool { return sentinel.Leader }):
		return "the sentinels have no leader; if this lasts, check that they reach each other"
	}
	return ""
}

func absentAmong(sentinels []status.Sentinel) (absent []string) {
	for _, sentinel := range sentinels {
		if !sentinel.Answering {
			absent = append(absent, sentinel.Address)
		}
	}
	return absent
}

// memberHindrance says why the other members could not prove a successor and what to do, or returns "".
func (w *Watch) memberHindrance() string {
	record := w.entry.Record
	others := slices.DeleteFunc(w.writable(), func(node *Sight) bool { return node.Report.NodeID == record.Primary.Node })
	if w.prove(others) != unproven {
		return ""
	}
	var absent, doubtful []string
	for _, member := range record.Members {
		switch {
		case member.ID == record.Primary.Node:
		case !holds(others, member.ID):
			absent = append(absent, member.Address)
		case !w.Find(member.ID).Report.Intact:
			doubtful = append(doubtful, member.Address)
		}
	}
	switch {
	case absent != nil:
		return fmt.Sprintf("without %s it could not prove that a successor holds every confirmed write; bring it back%s",
			strings.Join(absent, " and "), w.otherRemedy())
	case doubtful != nil:
		return fmt.Sprintf("%s may have lost confirmed writes in a restart; wait until it has caught up", strings.Join(doubtful, " or "))
	}
	return "no replica has caught up; start a replica of " + record.Primary.Address
}

// otherRemedy names what would work besides an absent member's return, if anything would.
func (w *Watch) otherRemedy() string {
	switch record := w.entry.Record; {
	case w.dismiss(w.leading(), 0) != nil:
		return ", or drop it with SENTINEL RESET " + record.Name
	case record.Staying()-1 <= record.Settings.SafeReplicas:
		return ", or start another replica"
	}
	return ""
}

func either(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}
