package sentinel

import (
	"fmt"
	"math"
	"strings"
	"time"
	"unicode/utf8"

	"baton/internal/config"
	"baton/internal/glob"
	"baton/internal/resp"
	"baton/sentinel/internal/decide"
)

// namingPatience is how long a question for the primary's address waits for a failover to end. An answer a few
// milliseconds late spares the client a dead address and its own back-off.
const namingPatience = 250 * time.Millisecond

func sentinelCommands() []command {
	const name = "<master-name>"
	return []command{
		{name: "get-master-addr-by-name", arity: 3, run: (*client).primaryAddress, usage: name},
		{name: "master", arity: 3, run: aboutGroup((*client).writePrimary), usage: name},
		{name: "masters", arity: 2, run: (*client).primaries},
		{name: "replicas", arity: 3, run: aboutGroup((*client).writeReplicas), usage: name},
		{name: "slaves", arity: 3, run: aboutGroup((*client).writeReplicas), usage: name},
		{name: "sentinels", arity: 3, run: aboutGroup((*client).writeSentinels), usage: name},
		{name: "ckquorum", arity: 3, run: aboutGroup((*client).checkQuorum), usage: name},
		{name: "status", arity: 2, run: (*client).writeReport},
		{name: "myid", arity: 2, run: func(c *client, _ []string) { c.out.BulkString(c.sentinel.store.ID()) }},
		{name: "failover", arity: -3, run: forcible(requestFailover), usage: name + " [FORCE]"},
		{name: "adopt", arity: -3, run: forcible(requestAdopt), usage: name + " [FORCE]"},
		{name: "monitor", arity: 6, run: (*client).monitorGroup, usage: "<name> <ip> <port> <quorum>"},
		{name: "remove", arity: 3, run: (*client).removeGroup, usage: name},
		{name: "set", arity: -5, run: (*client).setOptions, usage: name + " <option> <value> [<option> <value> ...]"},
		{name: "reset", arity: 3, run: (*client).resetGroups, usage: "<pattern>"},
		{name: "flushconfig", arity: 2, run: (*client).flushConfig},
		// No script is ever run.
		{name: "pending-scripts", arity: 2, run: func(c *client, _ []string) { c.out.Array(0) }},
	}
}

// aboutGroup makes a handler that writes about the named group, under the monitor's mutex.
func aboutGroup(write func(*client, *watched)) func(*client, []string) {
	return func(c *client, args []string) {
		c.sentinel.monitor.view(func() {
			if group := c.sentinel.monitor.group(args[0]); group != nil {
				write(c, group)
			} else {
				c.conclude(errNoSuchGroup)
			}
		})
	}
}

func (c *client) conclude(err error) {
	if err != nil {
		c.out.Error(err.Error())
	} else {
		c.out.OK()
	}
}

func (c *client) primaryAddress(args []string) {
	m := c.sentinel.monitor
	var address, host, port string
	m.await(namingPatience, func() (settled bool) {
		group := m.group(args[0])
		if group == nil {
			address = ""
			return true
		}
		address, settled = group.Name(m.ledger.Leader() != "")
		host, port = group.NodeEndpoint(c.side, address)
		return settled
	})
	if address == "" {
		c.out.NullArray()
	} else {
		c.out.BulkStrings(host, port)
	}
}

func (c *client) primaries([]string) {
	c.sentinel.monitor.view(func() {
		groups := c.sentinel.monitor.sortedGroups()
		c.out.Array(len(groups))
		for _, group := range groups {
			c.writePrimary(group)
		}
	})
}

func (c *client) checkQuorum(group *watched) {
	m := c.sentinel.monitor
	voters := m.ledger.Voters()
	usable := max(1, len(voters)-len(m.roster.Absent(voters)))
	var lacks []string
	if usable < group.Entry().Record.Settings.Quorum {
		lacks = append(lacks, "Not enough available Sentinels to reach the specified quorum for this master")
	}
	if usable <= len(voters)/2 || m.ledger.Leader() == "" {
		lacks = append(lacks, "Not enough available Sentinels to reach the majority and authorize a failover")
	}
	if lacks != nil {
		c.out.Error(fmt.Sprintf("NOQUORUM %d usable Sentinels. %s", usable, strings.Join(lacks, ". ")))
		return
	}
	c.out.Status(fmt.Sprintf("OK %d usable Sentinels. Quorum and failover authorization can be reached", usable))
}

func forcible(kind requestKind) func(*client, []string) {
	return func(c *client, args []string) {
		force := len(args) == 2 && strings.EqualFold(args[1], "force")
		if len(args) > 1 && !force {
			c.out.Error(syntaxError)
			return
		}
		c.conclude(c.sentinel.monitor.perform(request{Kind: kind, Name: args[0], Force: force}))
	}
}

func (c *client) monitorGroup(args []string) {
	configured, err := c.sentinel.parseMonitor(args[0], args[1], args[2], args[3])
	m, name := c.sentinel.monitor, args[0]
	m.view(func() {
		if group := m.group(name); err == nil && group != nil && group.told {
			err = errDuplicateGroup
		}
	})
	if err == nil {
		err = m.perform(request{Kind: requestMonitor, Name: name, Entry: newEntry(configured)})
	}
	m.view(func() {
		if group := m.group(name); err == nil && group != nil {
			group.told = true
		}
	})
	c.conclude(err)
}

func (s *Sentinel) parseMonitor(name, host, port, quorum string) (config.Group, error) {
	_, quorumIsNumber := resp.ParseInt([]byte(quorum))
	portNumber, portIsNumber := resp.ParseInt([]byte(port))
	switch configured, err := config.NewGroup(name, host, port, quorum); {
	case !quorumIsNumber:
		return configured, resp.ReplyError("ERR Invalid quorum")
	case !portIsNumber:
		return configured, resp.ReplyError("ERR Invalid port")
	case portNumber < 1 || portNumber > math.MaxUint16:
		return configured, resp.ReplyError("ERR Invalid port number.")
	case err != nil:
		return configured, fmt.Errorf("ERR %w", err)
	case !s.acceptsHost(host):
		return configured, resp.ReplyError("ERR Invalid IP address or hostname specified")
	default:
		return configured, nil
	}
}

func (c *client) removeGroup(args []string) {
	c.conclude(c.sentinel.monitor.perform(request{Kind: requestRemove, Name: args[0]}))
}

func (c *client) setOptions(args []string) {
	asked := request{Kind: requestSet, Name: args[0]}
	for args = args[1:]; len(args) >= 2; args = args[2:] {
		if !utf8.ValidString(args[1]) { // requests travel as JSON, which would change it
			c.out.Error(fmt.Sprintf("ERR SENTINEL SET '%.128s' takes only UTF-8 text", args[0]))
			return
		}
		asked.Options = append(asked.Options, option{args[0], args[1]})
	}
	if len(args) > 0 {
		c.conclude(unknownOption(args[0]))
		return
	}
	c.conclude(c.sentinel.monitor.perform(asked))
}

func (c *client) resetGroups(args []string) {
	m, count := c.sentinel.monitor, 0
	for _, name := range m.names() {
		if !glob.Match(args[0], name) {
			continue
		}
		if err := m.perform(request{Kind: requestReset, Name: name}); err != nil {
			c.conclude(err)
			return
		}
		count++
		m.view(func() {
			if group := m.group(name); group != nil {
				story := decide.Story{Sentence: "absent nodes and sentinels are forgotten"}
				m.announce(group, decide.Event{Channel: "+reset-master", Payload: group.Title(), Story: story})
			}
		})
	}
	c.out.Count(count)
}

func (m *monitor) names() (names []string) {
	m.view(func() {
		for _, group := range m.sortedGroups() {
			names = append(names, group.name())
		}
	})
	return names
}

func (c *client) role([]string) {
	c.out.Array(2)
	c.out.BulkString("sentinel")
	c.out.BulkStrings(c.sentinel.monitor.names()...)
}
