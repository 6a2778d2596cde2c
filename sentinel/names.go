package sentinel

import (
	"fmt"
	"net"
	"slices"
	"time"
)

const (
	// freshLookupAge is how old a lookup may be to vouch for a newcomer.
	freshLookupAge = 2 * lookupInterval
	// recheckInterval is how often a name is looked up while a connection to it stands.
	recheckInterval = 5 * time.Second
)

// vouch reports an error unless the process with this id, which answered at remote, is the one that the address
// names. A name's last known IP may have passed to another process, as it does between containers. So that IP is
// good only for whoever answered there before, and only until a lookup names another.
func (d *dialer) vouch(address string, remote net.Addr, id string) error {
	host, port, _ := net.SplitHostPort(address)
	if net.ParseIP(host) != nil {
		return nil
	}
	name, ip := d.refresh(host, recheckInterval), hostOf(remote.String())
	d.mutex.Lock()
	defer d.mutex.Unlock()
	switch {
	case len(name.addresses) > 0 && !slices.Contains(name.addresses, ip):
		return fmt.Errorf("%s has moved from %s", host, ip)
	case name.owners[port] != id && (name.err != nil || time.Since(name.endedAt) > freshLookupAge):
		return fmt.Errorf("another process answers at %s, which was last known as %s", ip, host)
	}
	name.owners[port] = id
	return nil
}
