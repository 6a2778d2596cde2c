package sentinel

import (
	"context"
	"errors"
	"net"
	"slices"
	"strings"
	"syscall"
	"time"

	"baton/internal/group"
	"baton/internal/resp"
	"baton/internal/wake"
	"baton/sentinel/internal/decide"
)

const (
	// A link waits down-after-milliseconds for a reply, within these bounds, and then connects anew.
	minLinkTimeout = 500 * time.Millisecond
	maxLinkTimeout = 5 * time.Second
	// firstRedialDelay doubles up to the link's interval. A dying process may still accept one connection.
	firstRedialDelay = 500 * time.Microsecond
)

// link asks one address for its status over and over, and carries the leader's orders.
type link struct {
	monitor *monitor
	group   *watched
	address string
	wake    wake.Signal
	cancel  context.CancelFunc

	// These need the monitor's mutex.
	duty      duty
	stopHello context.CancelFunc

	// These belong to the link's goroutine.
	redialDelay time.Duration
	refusal     string
	turnedAway  refusals
}

// duty is what a link should be doing.
type duty struct {
	dispatch          decide.Dispatch
	interval, timeout time.Duration
	credentials       resp.Credentials
	slotMap           *publishedMap
}

// steerLinks keeps a link to each of the group's addresses, with its duty. It needs the mutex.
func (m *monitor) steerLinks(watch *watched, orders []decide.Dispatch) {
	for address, link := range watch.links {
		if watch.At(address) == nil {
			link.close()
			delete(watch.links, address)
		}
	}
	timeout := min(max(watch.Entry().Record.Settings.DownAfter, minLinkTimeout), maxLinkTimeout)
	credentials := m.sentinel.nodeCredentials(watch.Entry())
	for _, sight := range watch.Sights() {
		current := watch.links[sight.Address]
		if current == nil {
			ctx, cancel := context.WithCancel(m.sentinel.ctx)
			current = &link{monitor: m, group: watch, address: sight.Address, wake: wake.NewSignal(), cancel: cancel}
			watch.links[sight.Address] = current
			m.spawn(func(context.Context) { current.run(ctx) })
		}
		next := duty{interval: watch.Interval(sight), timeout: timeout, credentials: credentials}
		if i := slices.IndexFunc(orders, func(order decide.Dispatch) bool { return order.Address == sight.Address }); i >= 0 {
			next.dispatch = orders[i]
		}
		next.slotMap = m.mapFor(watch, sight, next.dispatch.Address != "")
		if (next.dispatch != current.duty.dispatch && next.dispatch.Address != "") || next.interval < current.duty.interval ||
			next.slotMap != current.duty.slotMap {
			current.wake.Raise()
		}
		if credentials != current.duty.credentials {
			current.greet(false)
		}
		current.duty = next
		// A shard's node would pass each hello on to every other node.
		current.greet(watch.Answering(sight) && watch.Concerns(sight) && !watch.Entry().Removed && !watch.Entry().Shard)
	}
}

// close needs the monitor's mutex.
func (l *link) close() {
	l.cancel()
	l.greet(false)
}

func (l *link) currentDuty() (current duty) {
	l.monitor.view(func() { current = l.duty })
	return current
}

func (l *link) observe(ctx context.Context, answer decide.Answer) {
	l.monitor.update(func() {
		if ctx.Err() == nil {
			l.group.Advance(l.monitor.now)
			l.group.Observe(l.address, answer)
			l.monitor.react(l.group)
		}
	})
}

func (l *link) run(ctx context.Context) {
	for {
		err := l.converse(ctx)
		if errors.Is(err, syscall.ECONNREFUSED) {
			l.observe(ctx, decide.Answer{Problem: "its port refuses connections", Gone: true})
		} else if err != nil {
			l.turnedAway.note(l.monitor.log, "node", l.address, err)
			l.observe(ctx, decide.Answer{Problem: err.Error()})
		}
		if !l.wake.Wait(ctx, l.redialDelay) {
			return
		}
		l.redialDelay = min(max(2*l.redialDelay, firstRedialDelay), l.currentDuty().interval)
	}
}

// converse asks until the connection fails, or the credentials change.
func (l *link) converse(ctx context.Context) error {
	first := l.currentDuty()
	client, hangUp, err := l.monitor.sentinel.dialAs(ctx, first.credentials, l.address, first.timeout)
	if err != nil {
		return err
	}
	defer hangUp()
	session := listen(ctx, client)
	defer session.end(nil)
	shown := ""
	if !l.monitor.sentinel.settings.AnnounceHostnames {
		shown = hostOf(client.RemoteAddr().String())
	}
	for {
		current := l.currentDuty()
		if current.credentials != first.credentials {
			return nil
		}
		client.Timeout = current.timeout
		if hasMap, err := session.deliver(current.slotMap); err != nil {
			return err
		} else if !hasMap {
			current.dispatch = decide.Dispatch{}
		}
		answer, err := l.ask(session, current.dispatch)
		if err == nil && answer.Report != nil {
			err = l.monitor.sentinel.names.Vouch(l.address, client.RemoteAddr(), answer.Report.NodeID)
		}
		if err != nil {
			return err
		}
		if answer.Shown = shown; answer.Report != nil {
			l.redialDelay = 0
		}
		l.observe(ctx, answer)
		if !l.wake.Wait(session.ctx, l.currentDuty().interval) {
			return context.Cause(session.ctx)
		}
	}
}

// ask delivers an order. If there is none, or the node refuses it, it asks for the status.
func (l *link) ask(session *session, dispatch decide.Dispatch) (decide.Answer, error) {
	if dispatch.Address != "" {
		command := []string{group.Command, string(group.Encode(dispatch.Order))}
		if host, port, err := net.SplitHostPort(dispatch.Repoint); err == nil {
			command = []string{"SLAVEOF", host, port} // the name that ACL rules for Redis Sentinel allow
		}
		reply, err := session.do(command...)
		if err != nil {
			return decide.Answer{}, err
		}
		if reply.Kind == resp.Bulk {
			return readReport(reply), nil
		}
		if reply.Kind == resp.Error && reply.Text != l.refusal {
			l.refusal = reply.Text
			l.monitor.log.Info("a node refused an order", "node", l.address, "reply", reply.Text)
		}
	}
	reply, err := session.do(group.Command, string(group.Encode(group.Order{Kind: group.OrderStatus})))
	read := readReport
	if err == nil && reply.Kind == resp.Error && strings.HasPrefix(reply.Text, "ERR unknown command") {
		reply, err = session.do("ROLE")
		read = readRole
	}
	l.turnedAway.note(l.monitor.log, "node", l.address, reply.Err())
	return read(reply), err
}
