package local

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"strconv"
)

// Ports are picked below the range that the system gives to outgoing connections, one of which could
// otherwise take a port while its process restarts. Those 10,000 higher, on which Redis Cluster has its bus, are
// below it too, and never picked.
const (
	lowestPort, highestPort = 12_700, 22_700
	maxPortTries            = 200
)

// Port is a TCP port on loopback. Holding the UDP port of that number claims it against other users
// of this package, in any process.
type Port struct {
	Number int
	claim  net.PacketConn
	// hidden is where the process really listens, when a Network's relay has this port.
	hidden *Port
	// claimed ends with Release.
	claimed context.Context
	release context.CancelFunc
}

// ClaimPort takes the preferred port if that is not zero and free, and otherwise any free one.
func ClaimPort(preferred int) (*Port, error) {
	var err error
	for number, tries := preferred, 0; tries < maxPortTries; number, tries = 0, tries+1 {
		if number == 0 {
			number = lowestPort + rand.IntN(highestPort-lowestPort)
		}
		var port *Port
		if port, err = claim(number); err == nil {
			return port, nil
		}
	}
	return nil, fmt.Errorf("no free port on loopback: %w", err)
}

func claim(number int) (*Port, error) {
	address := net.JoinHostPort(Host, strconv.Itoa(number))
	conn, err := net.ListenPacket("udp", address)
	if err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		conn.Close()
		return nil, err
	}
	listener.Close()
	claimed, release := context.WithCancel(context.Background())
	return &Port{Number: number, claim: conn, claimed: claimed, release: release}, nil
}

// Release gives up the claim.
func (p *Port) Release() {
	p.release()
	_ = p.claim.Close()
	if p.hidden != nil {
		p.hidden.Release()
	}
}

func (p *Port) address() string { return net.JoinHostPort(Host, strconv.Itoa(p.Number)) }

// direct returns the port on which the process itself listens.
func (p *Port) direct() *Port { return cmp.Or(p.hidden, p) }

// OnlyTLS returns the config lines that make this the TLS port of a process with no plain one.
func (p *Port) OnlyTLS() []string {
	return []string{"port 0", "tls-port " + strconv.Itoa(p.direct().Number)}
}
