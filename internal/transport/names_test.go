package transport

import (
	"context"
	"errors"
	"net"
	"sync/atomic"
	"testing"
	"time"

	"baton/internal/testkit"
)

// nameService resolves every name to one IP, or fails while that is empty.
type nameService struct {
	*Names
	t  *testing.T
	ip atomic.Pointer[string]
}

func newNameService(t *testing.T) *nameService {
	n := &nameService{Names: NewNames(t.Context()), t: t}
	n.lookup = func(context.Context, string) ([]string, error) {
		if ip := *n.ip.Load(); ip != "" {
			return []string{ip}, nil
		}
		return nil, errors.New("no such host")
	}
	return n
}

// point returns once the name has been looked up anew.
func (n *nameService) point(ip string) {
	n.ip.Store(&ip)
	testkit.Eventually(n.t, "node1 is looked up", func() bool {
		name := n.refresh("node1", lookupInterval)
		return (ip == "" && name.err != nil) || (name.err == nil && len(name.addresses) == 1 && name.addresses[0] == ip)
	})
}

func (n *nameService) accepts(ip, id string) bool {
	n.refresh("node1", lookupInterval)
	return n.Vouch("node1:6379", &net.TCPAddr{IP: net.ParseIP(ip), Port: 6379}, id) == nil
}

func TestALastKnownIPIsGoodOnlyForItsOwner(t *testing.T) {
	t.Parallel()
	names := newNameService(t)
	names.point("192.0.2.1")
	testkit.Eventually(t, "the first process is accepted", func() bool { return names.accepts("192.0.2.1", "first") })

	names.point("")
	if names.accepts("192.0.2.1", "neighbour") {
		t.Error("a process that took the IP over passes for a name that no longer resolves")
	}
	if !names.accepts("192.0.2.1", "first") {
		t.Error("a failing resolver cuts off a known process")
	}

	names.point("192.0.2.2")
	if names.accepts("192.0.2.1", "first") {
		t.Error("a connection to the former IP stands")
	}
	testkit.Eventually(t, "a replacement is accepted at the new IP", func() bool { return names.accepts("192.0.2.2", "second") })
}

func TestHangingResolverDelaysNoKnownName(t *testing.T) {
	answers := make(chan []string, 1)
	answers <- []string{"127.0.0.1"}
	names := NewNames(t.Context())
	names.lookup = func(ctx context.Context, _ string) ([]string, error) {
		select {
		case addresses := <-answers:
			return addresses, nil
		case <-t.Context().Done():
			return nil, ctx.Err()
		}
	}
	testkit.Eventually(t, "a lookup hangs, and the name still resolves", func() bool {
		addresses, err := names.resolve(t.Context(), "node")
		testkit.Must(t, err)
		return len(addresses) == 1 && names.refresh("node", lookupInterval).pending != nil
	})
	_, err := names.resolve(t.Context(), "node")
	testkit.Must(t, err)
	if _, err := names.Through(DialPlain).Client(t.Context(), "unknown:1", time.Millisecond); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("an unknown name gave %v", err)
	}
}
