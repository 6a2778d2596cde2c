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

// The commands that change the map. Each frees the lock while it waits for the sentinels.

// joinPatience is how long CLUSTER REPLICATE waits for the node to become a member, which a small shard takes.
const joinPatience = time.Second

// errDoubt marks the failure of a request that the sentinels may yet carry out.
var errDoubt = errors.New("ERR the change may or may not have been made")

func (s *Server) ask(request slots.Request) error { return s.send(s.cluster.router.Sign(request)) }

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

// retry repeats an attempt, after a pause, for as long as its error says to and patience lasts.
func (s *Server) retry(attempt func() error, isPassing func(error) bool) error {
	for deadline, pause := time.Now().Add(clusterPatience), time.Duration(0); ; pause = min(2*pause+time.Millisecond, upkeepPeriod) {
		s.awaitCluster(pause, func() bool { return false })
		if err := attempt(); err == nil || !isPassing(err) || time.Now().After(deadline) || s.lifetime.Err() != nil {
			return err
		}
	}
}

// cede carries out a request by which a shard may lose a claim: here, or by passing the command to that shard.
func (s *Server) cede(c *client, request slots.Request, closed slots.Ranges, check func() error) error {
	return s.retry(func() error {
		if err := s.ask(request); !errors.Is(err, slots.ErrUnclosed) {
			return err
		}
		router := s.cluster.router
		yielder := router.Map().Yielder(request)
		switch {
		case yielder == nil || router.Shard() == nil || router.Primary(yielder) == nil:
			return slots.ErrUnclosed
		case router.Primary(yielder).ID == router.Self().ID:
			return s.yield(request, closed, check)
		}
		if err := s.passOn(c, router.Primary(yielder)); err != nil {
			return err
		}
		if request.Kind == slots.Drop {
			return s.ask(slots.Request{Kind: slots.Fetch})
		}
		// Asking again brings the new map, and the source's own turn after a target's.
		return slots.ErrOutdated
	}, func(err error) bool { return errors.Is(err, slots.ErrOutdated) || errors.Is(err, slots.ErrUnclosed) })
}

func (s *Server) passOn(c *client, primary *slots.Node) (err error) {
	var words []string
	for _, arg := range c.ctx.Args {
		words = append(words, string(arg))
	}
	peer := s.peerAt(primary.Address)
	if s.unlocked(func() { _, err = s.cluster.pool.Do(peer, 2*clusterPatience, words...) }); err != nil && !peers.IsReply(err) {
		return fmt.Errorf("%w: node %s, which gives the slot up, does not answer: %w", errDoubt, primary.Address, err)
	}
	return err
}

// yield closes slots and has the sentinels take them away. If check is given, it must pass, and that be confirmed.
func (s *Server) yield(request slots.Request, closed slots.Ranges, check func() error) (err error) {
	cl := s.cluster
	if !s.awaitCluster(clusterPatience, func() bool { return !cl.yielding }) {
		return command.Error("TRYAGAIN an earlier change still waits for the sentinels")
	}
	router := cl.router
	if !router.Leads() {
		return slots.ErrNotLeading
	}
	request, cl.yielding = router.Close(closed, request), true
	if check != nil {
		if err = check(); err == nil {
			err = s.awaitConfirmation(clusterPatience)
		}
	}
	if err == nil {
		err = s.send(request)
	}
	settle := func() {
		router.Open()
		cl.yielding = false
		s.stirCluster()
	}
	if !errors.Is(err, errDoubt) {
		settle()
		return err
	}
	s.inBackground(func() {
		s.insist(request)
		settle()
	})
	return err
}

// insist repeats a request whose outcome is unknown, until it is known or can no longer be committed.
func (s *Server) insist(request slots.Request) {
	settled := func() bool { return !s.cluster.router.Pending(request) || s.lifetime.Err() != nil }
	for !s.awaitCluster(upkeepPeriod, settled) {
		err := s.send(request)
		if _, isRefusal := errors.AsType[slots.Refusal](err); isRefusal || err == nil {
			return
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

func parseSlot(arg []byte) (slots.Slot, error) {
	slot, err := command.IntBetween(arg, 0, slots.Count-1)
	if err != nil {
		return 0, slots.ErrSlot
	}
	return slots.Slot(slot), nil
}

// clusterAssign is ADDSLOTS and DELSLOTS, with or without RANGE.
func (s *Server) clusterAssign(c *client) error {
	name, args, width := c.ctx.Spec.Name, c.ctx.Args[2:], 1
	if strings.HasSuffix(name, "range") {
		width = 2
	}
	if len(args)%width != 0 {
		return command.ErrArity(name)
	}
	var ranges slots.Ranges
	for bounds := range slices.Chunk(args, width) {
		first, firstErr := parseSlot(bounds[0])
		last, lastErr := parseSlot(bounds[width-1])
		if err := cmp.Or(firstErr, lastErr); err != nil {
			return err
		}
		ranges = append(ranges, slots.Range{first, last})
	}
	if err := ranges.Check(); err != nil {
		return err
	}
	if strings.HasPrefix(name, "cluster|add") {
		return s.ask(slots.Request{Kind: slots.Add, Slots: ranges})
	}
	return s.cede(c, slots.Request{Kind: slots.Drop, Slots: ranges}, ranges, nil)
}

func (s *Server) clusterFlushSlots(c *client) error {
	owned := s.cluster.router.Shard().Slots
	switch {
	case s.slotted().Len() > 0:
		return command.Error("ERR DB must be empty to perform CLUSTER FLUSHSLOTS.")
	case len(owned) == 0 || !s.cluster.router.Leads():
		return nil
	}
	return s.cede(c, slots.Request{Kind: slots.Drop, Slots: owned}, owned, nil)
}

func (s *Server) clusterSetSlot(c *client) error {
	if !s.cluster.router.Leads() {
		return command.Error("ERR Please use SETSLOT only with masters.")
	}
	args := c.ctx.Args
	slot, err := parseSlot(args[2])
	if err != nil {
		return err
	}
	request := slots.Request{Slot: slot, Other: string(args[len(args)-1])}
	isEmpty := func(refusal string) func() error {
		return func() error {
			if s.slotted().SlotLen(slot) > 0 {
				return command.Errorf(refusal, slot)
			}
			return nil
		}
	}
	switch action := lower(args[3]); {
	case action == "migrating" && len(args) == 5:
		request.Kind = slots.Migrate
	case action == "importing" && len(args) == 5:
		request.Kind = slots.Import
	case action == "node" && len(args) == 5:
		request.Kind = slots.Give
		return s.cede(c, request, slots.Only(slot), isEmpty("ERR Can't assign hashslot %d to a different node while I still hold keys for this hash slot."))
	case action == "stable" && len(args) == 4:
		request.Kind, request.Other = slots.Stabilize, ""
		return s.cede(c, request, slots.Only(slot), func() error {
			if !s.cluster.router.Imports(slot) {
				return nil
			}
			return isEmpty("ERR keys of slot %d have reached the target, and would be lost: finish the move instead")()
		})
	default:
		return command.Error("ERR Invalid CLUSTER SETSLOT action or number of arguments. Try CLUSTER HELP")
	}
	return s.ask(request)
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
	err = s.retry(s.leaveCluster, func(err error) bool { return errors.Is(err, slots.ErrOutdated) })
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
	if err := cmp.Or(s.saveCluster(), s.register(), s.awaitPlace(c)); err != nil {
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
