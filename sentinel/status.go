package sentinel

import (
	"fmt"
	"net"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"baton/internal/group"
	"baton/internal/version"
	"baton/sentinel/internal/decide"
)

// The replies that describe groups. Fields have Redis's names; Baton's own come last. All but info need the
// monitor's mutex.

func milliseconds(duration time.Duration) string {
	return strconv.FormatInt(duration.Milliseconds(), 10)
}

func choose(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}

func (c *client) writeFields(fields []option) {
	c.out.Map(len(fields))
	for _, field := range fields {
		c.out.BulkString(field[0])
		c.out.BulkString(field[1])
	}
}

// instance is what primaries, replicas and sentinels have in common.
type instance struct {
	name, runID, flags string
	addresses          decide.Text
	silence            time.Duration
	down               bool
}

func (i instance) fields(watch *watched, side decide.Side) []option {
	host, port := watch.Endpoint(side, i.addresses)
	fields := []option{
		{"name", i.name}, {"ip", host}, {"port", port}, {"runid", i.runID},
		{"flags", choose(i.down, "s_down,"+i.flags+",disconnected", i.flags)},
		{"link-pending-commands", "0"}, {"link-refcount", "1"}, {"last-ping-sent", "0"},
		{"last-ok-ping-reply", milliseconds(i.silence)}, {"last-ping-reply", milliseconds(i.silence)},
	}
	if i.down {
		fields = append(fields, option{"s-down-time", milliseconds(i.silence)})
	}
	return fields
}

// nodeFields describes the node at an address, and returns its last report or an empty one.
func (c *client) nodeFields(watch *watched, node instance) ([]option, *group.Report) {
	m, report := c.sentinel.monitor, &group.Report{}
	if sight := watch.At(node.addresses[decide.Inside]); sight != nil {
		if node.silence = m.now - sight.HeardAt; sight.Report != nil {
			report = sight.Report
		}
	}
	node.runID = report.RunID
	return append(node.fields(watch, c.side),
		option{"info-refresh", milliseconds(node.silence)},
		option{"role-reported", choose(report.Role == group.Primary, "master", "slave")},
		option{"role-reported-time", milliseconds(node.silence)},
	), report
}

// obstacle says what keeps a group from being managed or from having a primary, or returns "".
func (m *monitor) obstacle(watch *watched) string {
	switch obstacle := watch.Obstacle(); {
	case obstacle != "":
		return obstacle
	case m.ledger.Cluster() == "":
		return fmt.Sprintf("waiting for more sentinels: this one has met %d others", len(m.roster.Others()))
	case m.ledger.Leader() == "":
		return "the sentinels have no leader"
	}
	return ""
}

// unavailable reports whether clients should stay away from the primary's address.
func (m *monitor) unavailable(watch *watched) bool {
	address, _ := watch.Name(m.ledger.Leader() != "")
	return address != watch.Named() || watch.Down() != ""
}

func (c *client) writePrimary(watch *watched) {
	m, entry := c.sentinel.monitor, watch.Entry()
	record := entry.Record
	flags := choose(watch.Condemned(), "o_down,master", "master") + choose(entry.Changing(), ",failover_in_progress", "")
	fields, _ := c.nodeFields(watch, instance{name: record.Name, addresses: watch.Addresses(watch.Named()), flags: flags, down: m.unavailable(watch)})
	fields = append(fields,
		option{"config-epoch", strconv.FormatUint(record.Epoch, 10)},
		option{"num-slaves", strconv.Itoa(len(watch.Replicas()))},
		option{"num-other-sentinels", strconv.Itoa(len(m.otherVoters()))},
	)
	c.writeFields(append(append(fields, optionsOf(entry)...),
		option{"members", strconv.Itoa(len(record.Members))},
		option{"protected", choose(watch.Protected(), "yes", "no")},
		option{"awaited", strings.Join(watch.Awaited(), ",")},
		option{"obstacle", m.obstacle(watch)},
		option{"last-failover", entry.Failover.Cause},
		option{"warning", entry.Failover.Warning},
	))
}

func (c *client) writeReplicas(watch *watched) {
	replicas := watch.Replicas()
	c.out.Array(len(replicas))
	for _, sight := range replicas {
		down := watch.Silent(sight) || (sight.Report != nil && !sight.Stock && !watch.Concerns(sight))
		addresses := watch.Addresses(sight.Address)
		fields, report := c.nodeFields(watch, instance{name: addresses[c.side], addresses: addresses, flags: "slave", down: down})
		host, port := watch.NodeEndpoint(c.side, report.Following)
		c.writeFields(append(fields,
			option{"down-after-milliseconds", milliseconds(watch.Entry().Record.Settings.DownAfter)},
			option{"master-link-down-time", "0"},
			option{"master-link-status", choose(report.InSync, "ok", "err")},
			option{"master-host", choose(host == "", "?", host)},
			option{"master-port", port},
			option{"slave-priority", strconv.Itoa(report.Priority)},
			option{"slave-repl-offset", strconv.FormatInt(report.Position.Offset, 10)},
			option{"replica-announced", "1"},
			option{"member", choose(sight.Stock, "no", "yes")},
			option{"intact", choose(report.Intact, "yes", "no")},
		))
	}
}

func (c *client) writeSentinels(watch *watched) {
	m := c.sentinel.monitor
	others := m.otherVoters()
	c.out.Array(len(others))
	for _, voter := range others {
		other := instance{voter.ID, voter.ID, "sentinel", m.addressesOf(voter), m.roster.Silence(voter.ID), !m.roster.Present(voter.ID)}
		c.writeFields(append(other.fields(watch, c.side),
			option{"down-after-milliseconds", milliseconds(watch.Entry().Record.Settings.DownAfter)},
			option{"last-hello-message", milliseconds(other.silence)},
			option{"voted-leader", "?"}, option{"voted-leader-epoch", "0"},
			option{"leader", choose(voter.ID == m.ledger.Leader(), "yes", "no")},
		))
	}
}

func (c *client) info(args []string) {
	wants := func(section string) bool {
		return len(args) == 0 || slices.ContainsFunc(args, func(arg string) bool {
			return slices.Contains([]string{strings.ToLower(section), "all", "default", "everything"}, strings.ToLower(arg))
		})
	}
	var sections []string
	for _, section := range []struct {
		name   string
		fields func() []option
	}{{"Server", c.sentinel.serverInfo}, {"Clients", c.sentinel.clientsInfo}, {"Sentinel", c.groupsInfo}} {
		if wants(section.name) {
			text := "# " + section.name + "\r\n"
			for _, field := range section.fields() {
				text += field[0] + ":" + field[1] + "\r\n"
			}
			sections = append(sections, text)
		}
	}
	c.out.BulkString(strings.Join(sections, "\r\n"))
}

func (s *Sentinel) serverInfo() []option {
	uptime := time.Since(s.startedAt)
	return []option{
		{"redis_version", version.Redis}, {"baton_version", version.Baton}, {"redis_mode", "sentinel"},
		{"process_id", strconv.Itoa(os.Getpid())}, {"run_id", s.store.ID()}, {"tcp_port", strconv.Itoa(s.settings.MainPort())},
		{"uptime_in_seconds", strconv.Itoa(int(uptime.Seconds()))}, {"uptime_in_days", strconv.Itoa(int(uptime.Hours() / 24))},
		{"config_file", s.settings.File}, {"http_address", s.site.Address()},
	}
}

func (s *Sentinel) clientsInfo() (fields []option) {
	s.clients.locked(func() {
		fields = []option{{"connected_clients", strconv.Itoa(len(s.clients.all))}, {"maxclients", strconv.Itoa(s.settings.MaxClients)}}
	})
	return fields
}

func (c *client) groupsInfo() (fields []option) {
	m := c.sentinel.monitor
	m.view(func() {
		groups := m.sortedGroups()
		fields = []option{
			{"sentinel_masters", strconv.Itoa(len(groups))}, {"sentinel_tilt", "0"},
			{"sentinel_running_scripts", "0"}, {"sentinel_scripts_queue_length", "0"},
			{"sentinel_cluster", m.ledger.Cluster()}, {"sentinel_leader", m.ledger.Leader()},
			{"sentinel_is_leader", choose(m.ledger.Leads(), "1", "0")},
		}
		for i, watch := range groups {
			status := choose(watch.Condemned(), "odown", choose(m.unavailable(watch), "sdown", "ok"))
			fields = append(fields, option{"master" + strconv.Itoa(i), fmt.Sprintf("name=%s,status=%s,address=%s,slaves=%d,sentinels=%d",
				watch.name(), status, net.JoinHostPort(watch.NodeEndpoint(c.side, watch.Named())), len(watch.Replicas()), len(m.otherVoters())+1)})
		}
	})
	return fields
}
