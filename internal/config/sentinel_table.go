package config

import (
	"fmt"
	"slices"
)

const (
	sentinelWord     = "sentinel"
	sentinelPrefix   = sentinelWord + " "
	monitorDirective = sentinelPrefix + "monitor"
)

// table lists a sentinel's directives. Like Redis, it also takes a server's, though they mean nothing to it.
func (s *Sentinel) table() table {
	rows := append(s.Process.table("26379"), table{
		{"sentinel announce-ip", "", optionalText(&s.AnnounceIP, checkHost), effective},
		{"sentinel announce-port", "0", integer(&s.AnnouncePort, 0, maxPort), effective},
		{"sentinel external-port", "0", integer(&s.ExternalPort, 0, maxPort), effective},
		{"sentinel peers", "", peerAddresses(&s.Peers), effective},
		{"sentinel resolve-hostnames", "no", boolean(&s.ResolveHostnames), effective},
		{"sentinel announce-hostnames", "no", boolean(&s.AnnounceHostnames), effective},
		{"sentinel sentinel-user", "", text(&s.SentinelUser), effective | secret},
		{"sentinel sentinel-pass", "", text(&s.SentinelPass), effective | secret},
		{"sentinel shard-auth-user", "", text(&s.ShardAuthUser), effective | secret},
		{"sentinel shard-auth-pass", "", text(&s.ShardAuthPass), effective | secret},
		{monitorDirective, "", value{manyWords: true, set: s.monitor}, effective | perGroup},
		{"sentinel primary-port", "", s.ofGroup(setPrimaryPort), effective | perGroup},
		{"sentinel known-replica|sentinel known-slave", "", s.ofGroup(addKnownReplica), effective | perGroup},
		{"sentinel known-sentinel", "", s.ofGroup(addKnownSentinel), effective | perGroup},
		{"sentinel myid", "", anyText(), noEffect},
		{"sentinel current-epoch", "0", anyInteger(0, maxInt64), noEffect},
		{"sentinel deny-scripts-reconfig", "yes", anyBoolean(), noEffect},
	}...)
	rows = append(rows, s.ClientLimits.table("4mb", "8mb", "256mb")...)
	for _, option := range new(GroupOptions).table() {
		set := func(group *Group, arguments []string) error {
			return group.table().find(option.names).apply(arguments, false)
		}
		rows = append(rows, setting{sentinelPrefix + option.names, option.initial, s.ofGroup(set), option.traits | perGroup})
	}
	for _, row := range new(Server).table() {
		if rows.find(row.name()) == nil {
			if row.is(effective) {
				row.traits ^= effective | noEffect
			}
			rows = append(rows, row)
		}
	}
	return rows
}

func (s *Sentinel) group(name string) *Group {
	if i := slices.IndexFunc(s.Groups, func(group Group) bool { return group.Name == name }); i >= 0 {
		return &s.Groups[i]
	}
	return nil
}

func (s *Sentinel) monitor(arguments []string) error {
	if len(arguments) != 4 {
		return fmt.Errorf("%w: it takes NAME HOST PORT QUORUM", errArgumentCount)
	}
	group, err := NewGroup(arguments[0], arguments[1], arguments[2], arguments[3])
	if err != nil {
		return err
	}
	if s.group(group.Name) != nil {
		return fmt.Errorf("the group %q is already monitored", group.Name)
	}
	s.Groups = append(s.Groups, group)
	return nil
}

// ofGroup is a value whose first word picks the group that the other words are about.
func (s *Sentinel) ofGroup(set func(group *Group, arguments []string) error) value {
	return value{manyWords: true, set: func(arguments []string) error {
		if len(arguments) < 2 {
			return fmt.Errorf("%w: it takes a group's name and a value", errArgumentCount)
		}
		group := s.group(arguments[0])
		if group == nil {
			return refusal("no `sentinel monitor` line names this group")
		}
		return set(group, arguments[1:])
	}}
}

func addKnownReplica(group *Group, arguments []string) error {
	return addAddress(&group.KnownReplicas, arguments)
}

func addKnownSentinel(group *Group, arguments []string) error {
	if len(arguments) == 3 {
		arguments = arguments[:2] // the third is its id as a Redis Sentinel
	}
	return addAddress(&group.KnownSentinels, arguments)
}

func addAddress(list *[]Address, hostAndPort []string) error {
	if len(hostAndPort) != 2 {
		return errArgumentCount
	}
	address, err := parseAddress(hostAndPort[0], hostAndPort[1])
	if err == nil && !slices.Contains(*list, address) {
		*list = append(*list, address)
	}
	return err
}

func peerAddresses(field *[]Address) value {
	add := func(peers []string) error {
		for _, peer := range peers {
			address, err := parseHostPort(peer)
			if err != nil {
				return err
			}
			if !slices.Contains(*field, address) {
				*field = append(*field, address)
			}
		}
		return nil
	}
	get := func() string {
		peers := make([]string, len(*field))
		for i, peer := range *field {
			peers[i] = peer.String()
		}
		return joinWords(peers)
	}
	return value{manyWords: true, set: add, add: add, get: get}
}
