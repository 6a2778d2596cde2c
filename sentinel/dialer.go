package sentinel

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"baton/internal/resp"
	"baton/internal/transport"
)

const (
	lookupTimeout  = 10 * time.Second
	lookupInterval = 250 * time.Millisecond
	// maxHostNames bounds the names that a dialer remembers.
	maxHostNames = 4096
)

// dialer connects to a name's last known addresses and looks the name up on the side, so that a resolver that
// hangs delays nothing.
type dialer struct {
	ctx    context.Context
	lookup func(ctx context.Context, host string) ([]string, error)
	// reach makes the sentinel's own connections.
	reach transport.Dialer

	mutex sync.Mutex
	names map[string]*hostName
}

type hostName struct {
	addresses []string
	err       error
	// pending is closed when the running lookup ends; nil if there is none.
	pending chan struct{}
	endedAt time.Time
	// owners has, by port, the id of the process that was last vouched for.
	owners map[string]string
}

func newDialer(ctx context.Context, lookup func(context.Context, string) ([]string, error), reach transport.Dialer) *dialer {
	return &dialer{ctx: ctx, lookup: lookup, reach: reach, names: map[string]*hostName{}}
}

// dial returns a client that is closed when ctx ends, and the function that closes it sooner.
func (d *dialer) dial(ctx context.Context, address string, timeout time.Duration) (*resp.Client, func(), error) {
	limited, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	conn, err := d.connect(limited, address)
	if err != nil {
		return nil, nil, err
	}
	unbind := context.AfterFunc(ctx, func() { conn.Close() })
	return resp.NewClient(conn, timeout), func() { unbind(); conn.Close() }, nil
}

func (d *dialer) connect(ctx context.Context, address string) (net.Conn, error) {
	return d.connectBy(ctx, d.reach, address)
}

func (d *dialer) connectBy(ctx context.Context, reach transport.Dialer, address string) (net.Conn, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return nil, err
	}
	ips, err := d.resolve(ctx, host)
	for _, ip := range ips {
		conn, failure := reach(ctx, net.JoinHostPort(ip, port))
		if failure == nil {
			return conn, nil
		}
		if err == nil {
			err = failure
		}
	}
	return nil, err
}

func (d *dialer) resolve(ctx context.Context, host string) ([]string, error) {
	if net.ParseIP(host) != nil {
		return []string{host}, nil
	}
	for name := d.refresh(host, lookupInterval); ; name = d.refresh(host, lookupInterval) {
		switch {
		case len(name.addresses) > 0:
			return name.addresses, nil
		case name.pending == nil:
			return nil, errors.Join(name.err, fmt.Errorf("%q has no address", host))
		}
		select {
		case <-name.pending:
		case <-ctx.Done():
			return nil, fmt.Errorf("looking up %q: %w", host, ctx.Err())
		}
	}
}

// refresh starts a lookup unless one is running or is younger than maxAge, and returns what is known now.
func (d *dialer) refresh(host string, maxAge time.Duration) hostName {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	name := d.names[host]
	if name == nil {
		if len(d.names) >= maxHostNames {
			clear(d.names)
		}
		name = &hostName{owners: map[string]string{}}
		d.names[host] = name
	}
	if name.pending == nil && time.Since(name.endedAt) >= maxAge {
		name.pending = make(chan struct{})
		go d.lookUp(host, name)
	}
	return *name
}

func (d *dialer) lookUp(host string, name *hostName) {
	ctx, cancel := context.WithTimeout(d.ctx, lookupTimeout)
	defer cancel()
	addresses, err := d.lookup(ctx, host)
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if name.err = err; err == nil {
		name.addresses = addresses
	}
	close(name.pending)
	name.pending, name.endedAt = nil, time.Now()
}

// signal wakes one goroutine without ever blocking; wake-ups that it has not seen yet merge.
type signal chan struct{}

func newSignal() signal { return make(signal, 1) }

func (s signal) raise() {
	select {
	case s <- struct{}{}:
	default:
	}
}

// wait returns at the signal or after the duration, and reports whether ctx is still live. A nil signal never comes.
func (s signal) wait(ctx context.Context, duration time.Duration) bool {
	select {
	case <-s:
	case <-time.After(duration):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}

func pause(ctx context.Context, duration time.Duration) bool { return signal(nil).wait(ctx, duration) }
