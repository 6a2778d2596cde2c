package config

import (
	"strings"
	"time"
)

// Cluster holds a server's settings for sharding.
type Cluster struct {
	ClusterEnabled                  bool
	Sentinels                       []Address
	SentinelsUser, SentinelsPass    string
	ClusterNodeTimeout              time.Duration
	ClusterAnnounceIP               string
	ClusterAnnouncePort             int
	ClusterAnnounceTLSPort          int
	ClusterAnnounceHostname         string
	ClusterEndpointType             string
	ClusterRequireFullCoverage      bool
	ClusterAllowReadsWhenDown       bool
	ClusterAllowPubSubShardWhenDown bool
}

func (c *Cluster) table() table {
	return table{
		{"cluster-enabled", "no", boolean(&c.ClusterEnabled), effective | immutable},
		{"sentinels", "", addressList(&c.Sentinels), effective | immutable},
		{"sentinels-user", "", text(&c.SentinelsUser), effective | secret},
		{"sentinels-pass", "", text(&c.SentinelsPass), effective | secret},
		{"cluster-node-timeout", "15000", duration(&c.ClusterNodeTimeout, time.Millisecond, 0, maxInt64), effective},
		{"cluster-announce-ip", "", text(&c.ClusterAnnounceIP), effective},
		{"cluster-announce-port", "0", integer(&c.ClusterAnnouncePort, 0, maxPort), effective},
		{"cluster-announce-tls-port", "0", integer(&c.ClusterAnnounceTLSPort, 0, maxPort), effective},
		{"cluster-announce-hostname", "", text(&c.ClusterAnnounceHostname), effective},
		{"cluster-preferred-endpoint-type", "ip", enum(&c.ClusterEndpointType, "ip", "hostname", "unknown-endpoint"), effective},
		{"cluster-require-full-coverage", "yes", boolean(&c.ClusterRequireFullCoverage), effective},
		{"cluster-allow-reads-when-down", "no", boolean(&c.ClusterAllowReadsWhenDown), effective},
		{"cluster-allow-pubsubshard-when-down", "yes", boolean(&c.ClusterAllowPubSubShardWhenDown), effective},
		{"cluster-config-file", "nodes.conf", anyText(), noEffect | immutable},
		{"cluster-port", "0", anyInteger(0, maxPort), noEffect | immutable},
		{"cluster-ping-interval", "0", anyInteger(0, maxInt64), noEffect | hidden},
		{"cluster-announce-human-nodename", "", anyText(), noEffect},
		{"cluster-announce-bus-port", "0", anyInteger(0, maxPort), noEffect},
		{"cluster-allow-replica-migration", "yes", anyBoolean(), noEffect},
		{"cluster-migration-barrier", "1", anyInteger(0, maxInt32), noEffect},
		{"cluster-link-sendbuf-limit", "0", anyMemory(0), noEffect},
		{"cluster-replica-no-failover|cluster-slave-no-failover", "no", anyBoolean(), noEffect},
		{"cluster-replica-validity-factor|cluster-slave-validity-factor", "10", anyInteger(0, maxInt32), noEffect},
	}
}

// addressList is peerAddresses for a server, whose CONFIG shows and rewrites it.
func addressList(field *[]Address) value {
	list := peerAddresses(field)
	list.set = func(addresses []string) error {
		*field = nil
		return list.add(addresses)
	}
	list.get = func() string {
		var words []string
		for _, address := range *field {
			words = append(words, address.String())
		}
		return strings.Join(words, " ")
	}
	return list
}
