package sentinel

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"strings"
	"time"

	"baton/internal/acl"
	"baton/internal/resp"
	"baton/internal/wake"
	"baton/sentinel/internal/decide"
)

const (
	helloChannel  = acl.HelloChannel
	helloInterval = 2 * time.Second
	helloRedial   = 100 * time.Millisecond
	// helloFields counts Redis's: host, port, id, epoch, group, the primary's host and port, the group's epoch.
	helloFields = 8
)

// greet starts or stops hello messages through the link's node. It needs the monitor's mutex.
func (l *link) greet(wanted bool) {
	switch {
	case wanted && l.stopHello == nil:
		ctx, cancel := context.WithCancel(l.monitor.sentinel.ctx)
		l.stopHello = cancel
		l.monitor.spawn(func(context.Context) {
			var refused refusals
			for ok := true; ok; ok = wake.After(ctx, helloRedial) {
				err := l.exchangeHellos(ctx)
				l.monitor.log.Debug("hello connection ended", "node", l.address, "cause", err)
				refused.note(l.monitor.log, "node", l.address, err)
			}
		})
	case !wanted && l.stopHello != nil:
		l.stopHello()
		l.stopHello = nil
	}
}

// exchangeHellos has a connection of its own, because a paused node holds up PUBLISH.
func (l *link) exchangeHellos(ctx context.Context) error {
	client, hangUp, err := l.monitor.sentinel.dialAs(ctx, l.currentDuty().credentials, l.address, maxLinkTimeout)
	if err != nil {
		return err
	}
	defer hangUp()
	session := listen(ctx, client)
	defer session.end(nil)
	// RESP3 lets a subscriber publish.
	for _, command := range [][]string{{"HELLO", "3"}, {"SUBSCRIBE", helloChannel}} {
		if reply, err := session.do(command...); err != nil || isRefusal(reply.Err()) {
			return cmp.Or(err, reply.Err())
		}
	}
	due, heardAt := time.After(0), time.Now()
	for time.Since(heardAt) < maxLinkTimeout {
		select {
		case <-due:
			due = time.After(helloInterval)
			if err := client.Send("PUBLISH", helloChannel, l.hello(client)); err != nil {
				return err
			}
		case reply := <-session.replies:
			heardAt = time.Now()
			if isRefusal(reply.Err()) {
				return reply.Err()
			}
			if reply.Kind == resp.Push && len(reply.Items) == 3 {
				l.monitor.hearHello(reply.Items[2].Text)
			}
		case <-session.ctx.Done():
			return context.Cause(session.ctx)
		}
	}
	return errNoReply
}

func (l *link) hello(conn net.Conn) (message string) {
	host, port, _ := net.SplitHostPort(l.monitor.sentinel.announcedOn(conn))
	l.monitor.view(func() {
		record := l.group.Entry().Record
		primaryHost, primaryPort := l.group.NodeEndpoint(decide.Inside, l.group.Named())
		message = fmt.Sprintf("%s,%s,%s,%d,%s,%s,%s,%d",
			host, port, l.monitor.roster.Self, record.Epoch, record.Name, primaryHost, primaryPort, record.Epoch)
	})
	return message
}

// hearHello takes only the sender's address from a hello: who is primary is for the ledger to say.
func (m *monitor) hearHello(message string) {
	fields := strings.Split(message, ",")
	m.view(func() {
		if len(fields) == helloFields && fields[2] != m.roster.Self && m.group(fields[4]) != nil {
			m.contact(net.JoinHostPort(fields[0], fields[1]))
		}
	})
}
