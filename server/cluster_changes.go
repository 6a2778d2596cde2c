package server

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net"
	"slices"
	"strings"
	"time"

	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/resp"
	"baton/internal/slots"
	"baton/replication"
	"baton/server/internal/peers"
)

// Asking the sentinels, and the commands that change which nodes there are. Each frees the lock while it waits.

// joinPatience is how long CLUSTER REPLICATE waits for the node to become a member, which a small shard takes.
const joinPatience = time.Second

// errDoubt marks the failure of a request that the sentinels may yet carry out.
var errDoubt = errors.New("ERR the change may or may not have been made")

func (s *Server) ask(request slots.Request) error { return s.send(s.cluster.router.Sign(request)) }

func (s *Server) fetch() error { return s.ask(slots.Request{Kind: slots.Fetch}) }

// send has the sentinels carry out a signed request, and learns the map that they answer with.
func (s *Server) send(request slots.Request) error {
	var sentinels []peers.Peer
	for _, address := range s.settings.Sentinels {
		credentials := resp.Credentials{User: s.settings.SentinelsUser, Password: s.settings.SentinelsPass}
		sentinels = append(sentinels, peers.Peer{Address: address.String(), Credentials: credentials})
	}
	var answer slots.Answer
	var err error
	if s.unlocked(func() { answer, err = s.cluster.sentinels.Ask(sentinels, request) }); answer.Map != nil {
		err = s.learnMap(answer.Map)
	}
	switch {
	case answer.Doubt != "":
		return fmt.Errorf("%w: %s", errDoubt, answer.Doubt)
	case answer.Refusal != "":
		return answer.Refusal
	}
	return err
}

func (s *Server) profile() slots.Profile {
	settings := &s.settings
	host := cmp.Or(settings.ClusterAnnounceIP, settings.ReplicaAnnounceIP)
	if host == "" {
		host = s.reachableHost(s.cluster.sentinels.LocalHost())
	}
	address := config.Address{Host: host, Port: cmp.Or(settings.ClusterAnnouncePort, s.announcedPort())}
	if settings.TLS.Replication {
		address.Port = cmp.Or(settings.ClusterAnnounceTLSPort, address.Port)
	}
	timeout := min(max(settings.ClusterNodeTimeout, time.Millisecond), math.MaxInt32*time.Millisecond)
	return slots.Profile{Address: address.String(), Hostname: settings.ClusterAnnounceHostname, Timeout: timeout}
}

// reachableHost prefers the address from which the node reaches the sentinels, if it also listens there.
func (s *Server) reachableHost(local string) string {
	bound := strings.TrimPrefix(s.settings.Bind[0], "-")
	for _, each := range s.settings.Bind {
		if each = strings.TrimPrefix(each, "-"); each == local || strings.HasSuffix(each, "*") || net.ParseIP(each).IsUnspecified() {
			return local
		}
	}
	return bound
}

// register enters the node in the map, or brings its entry up to date.
func (s *Server) register() error {
	router, profile := s.cluster.router, s.profile()
	if router.Introduce(profile); router.Shard() == nil && s.cluster.registered || router.Shard() != nil && router.Self().Profile == profile {
		return nil
	}
	return s.ask(slots.Request{Kind: slots.Register, Profile: profile})
}

// awaitPlace gives a node that has just started the time to register, and to be made its empty shard's primary.
func (s *Server) awaitPlace(c *client) error {
	cl := s.cluster
	if c.ctx.MayBlock {
		s.awaitCluster(clusterPatience, func() bool {
			return cl.registered && (cl.router.Shard() == nil || s.membership.node.Managed() || len(cl.router.Shard().Nodes) > 1)
		})
	}
	switch {
	case !cl.registered:
		return command.Error("CLUSTERDOWN this node has not registered with the sentinels yet: its log says why")
	case cl.router.Shard() == nil:
		return slots.ErrNotInMap
	}
	return nil
}

// retry repeats an attempt that the map has overtaken, while patience lasts. Each one brings a newer map.
func (s *Server) retry(attempt func() error) error {
	for deadline := time.Now().Add(clusterPatience); ; {
		err := attempt()
		if overtaken := errors.Is(err, slots.ErrOutdated) || errors.Is(err, slots.ErrUnclosed); !overtaken || time.Now().After(deadline) {
			return err
		}
	}
}

func (s *Server) clusterMeet(c *client) error {
	args := c.ctx.Args
	if len(args) > 5 {
		return errSubcommandSyntax(c)
	}
	for i, kind := range []string{"base", "bus"}[:len(args)-3] {
		if _, err := command.Int(args[3+i]); err != nil {
			return command.Errorf("ERR Invalid TCP %s port specified: %.128s", kind, args[3+i])
		}
	}
	if _, err := command.IntBetween(args[3], 1, maxPort); err != nil || net.ParseIP(string(args[2])) == nil {
		return command.Errorf("ERR Invalid node address specified: %.128s:%s", args[2], args[3])
	}
	peer := s.peerAt(net.JoinHostPort(string(args[2]), string(args[3])))
	var id resp.Value
	var err error
	s.unlocked(func() {
		// That answers once the other node has registered.
		if _, err = s.cluster.pool.Do(peer, 2*clusterPatience, "CLUSTER", "MYSHARDID"); err == nil {
			id, err = s.cluster.pool.Do(peer, clusterPatience, "CLUSTER", "MYID")
		}
	})
	if err != nil {
		return command.Errorf("ERR cannot meet %s: %v", peer.Address, err)
	}
	return s.ask(slots.Request{Kind: slots.Meet, Other: id.Text})
}

func (s *Server) clusterForget(c *client) error {
	return s.ask(slots.Request{Kind: slots.Forget, Other: string(c.ctx.Args[2])})
}

func (s *Server) clusterReplicate(c *client) error {
	router, id := s.cluster.router, string(c.ctx.Args[2])
	if other := router.Map().ShardOf(id); router.Leads() && s.slotted().Len() > 0 && other != nil && other.Primary == id && id != router.Self().ID {
		return slots.ErrNotEmpty
	}
	if err := s.ask(slots.Request{Kind: slots.Replicate, Other: id}); err != nil {
		return err
	}
	s.awaitCluster(joinPatience, func() bool { return s.cluster.router.Self().Health == slots.Online })
	return nil
}

// option returns a command's optional last word, which must be one of the choices.
func option(c *client, choices ...string) (string, error) {
	switch args := c.ctx.Args[2:]; {
	case len(args) == 0:
		return "", nil
	case len(args) > 1:
		return "", errSubcommandSyntax(c)
	case !slices.Contains(choices, lower(args[0])):
		return "", command.ErrSyntax
	default:
		return lower(args[0]), nil
	}
}

func (s *Server) clusterFailover(c *client) error {
	switch mode, err := option(c, "force", "takeover"); {
	case err != nil:
		return err
	case s.cluster.router.Leads():
		return command.Error("ERR You should send CLUSTER FAILOVER to a replica")
	case mode == "takeover":
		return s.ask(slots.Request{Kind: slots.Takeover})
	}
	return s.ask(slots.Request{Kind: slots.Failover})
}

func (s *Server) clusterReset(c *client) error {
	mode, err := option(c, "soft", "hard")
	if err != nil {
		return err
	}
	cl := s.cluster
	err = s.retry(s.leaveCluster)
	latest, id := cl.router.Map(), cl.router.Self().ID
	if errors.Is(err, slots.ErrOtherSentinels) && mode == "hard" {
		latest, err = &slots.Map{}, nil
	}
	if err != nil {
		return err
	}
	if mode == "hard" {
		id = replication.NewID()
	}
	s.startRouter(id, latest)
	if err := s.takePlace(); err != nil {
		return err
	}
	s.dropData()
	cl.registered = false
	if err := cmp.Or(s.saveCluster(), s.register()); err != nil {
		return err
	}
	if err := s.awaitPlace(c); err != nil {
		return err
	}
	c.reply.OK()
	return nil
}

func (s *Server) leaveCluster() error {
	router, request := s.cluster.router, slots.Request{Kind: slots.Leave}
	switch {
	case (router.Leads() || !s.cluster.registered) && s.slotted().Len() > 0:
		return command.Error("ERR CLUSTER RESET can't be called with master nodes containing keys")
	case router.Leads():
		return s.yield(request, slots.Ranges{{0, slots.Count - 1}}, nil)
	}
	return s.ask(request)
}
