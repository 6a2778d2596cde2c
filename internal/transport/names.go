package transport

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync"
	"time"
)

const (
	lookupTimeout  = 10 * time.Second
	lookupInterval = 250 * time.Millisecond
	// freshLookupAge is how old a lookup may be to vouch for a newcomer.
	freshLookupAge = 2 * lookupInterval
	// recheckInterval is how often a name is looked up while nobody dials it.
	recheckInterval = 5 * time.Second
	// maxHostNames bounds the names that are remembered.
	maxHostNames = 4096
)

// Names remembers the last known addresses of host names and looks them up on the side, so that a resolver that
// hangs delays nothing.
type Names struct {
	ctx    context.Context
	lookup func(ctx context.Context, host string) ([]string, error)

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

// NewNames asks the system's resolver until the context ends.
func NewNames(ctx context.Context) *Names {
	return &Names{ctx: ctx, lookup: net.DefaultResolver.LookupHost, names: map[string]*hostName{}}
}

// Through returns a Dialer that hands a name's addresses to reach, one after another.
func (n *Names) Through(reach Dialer) Dialer {
	return func(ctx context.Context, address string) (net.Conn, error) {
		host, port, err := net.SplitHostPort(address)
		if err != nil {
			return nil, err
		}
		ips, err := n.resolve(ctx, host)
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
}

// Keep looks up an address's name now and then, for a dial that may come. It does not wait.
func (n *Names) Keep(address string) {
	if host, _, err := net.SplitHostPort(address); err == nil && net.ParseIP(host) == nil {
		n.refresh(host, recheckInterval)
	}
}

func (n *Names) resolve(ctx context.Context, host string) ([]string, error) {
	if net.ParseIP(host) != nil {
		return []string{host}, nil
	}
	for name := n.refresh(host, lookupInterval); ; name = n.refresh(host, lookupInterval) {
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
func (n *Names) refresh(host string, maxAge time.Duration) hostName {
	n.mutex.Lock()
	defer n.mutex.Unlock()
	name := n.names[host]
	if name == nil {
		if len(n.names) >= maxHostNames {
			clear(n.names)
		}
		name = &hostName{owners: map[string]string{}}
		n.names[host] = name
	}
	if name.pending == nil && time.Since(name.endedAt) >= maxAge {
		name.pending = make(chan struct{})
		go n.lookUp(host, name)
	}
	return *name
}

func (n *Names) lookUp(host string, name *hostName) {
	ctx, cancel := context.WithTimeout(n.ctx, lookupTimeout)
	defer cancel()
	addresses, err := n.lookup(ctx, host)
	n.mutex.Lock()
	defer n.mutex.Unlock()
	if name.err = err; err == nil {
		name.addresses = addresses
	}
	close(name.pending)
	name.pending, name.endedAt = nil, time.Now()
}

// Vouch reports an error unless the process with this id, which answered at remote, is the one that the address
// names. A name's last known IP may have passed to another process, as it does between containers. So that IP is
// good only for whoever answered there before, and only until a lookup names another.
func (n *Names) Vouch(address string, remote net.Addr, id string) error {
	host, port, _ := net.SplitHostPort(address)
	if net.ParseIP(host) != nil {
		return nil
	}
	ip, _, _ := net.SplitHostPort(remote.String())
	name := n.refresh(host, recheckInterval)
	n.mutex.Lock()
	defer n.mutex.Unlock()
	switch {
	case len(name.addresses) > 0 && !slices.Contains(name.addresses, ip):
		return fmt.Errorf("%s has moved from %s", host, ip)
	case name.owners[port] != id && (name.err != nil || time.Since(name.endedAt) > freshLookupAge):
		return fmt.Errorf("another process answers at %s, which was last known as %s", ip, host)
	}
	name.owners[port] = id
	return nil
}
