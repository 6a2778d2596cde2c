package local

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"os"
	"slices"
	"sync"
	"time"
)

// relayBufferBytes is how much a relay holds of each direction of a connection.
const relayBufferBytes = 32 << 10

// relay carries connections from a process's announced port to its hidden one, for one run.
type relay struct {
	network *Network
	target  *run
}

// openRelay listens until closeRelay. Connections that a cut holds outlast the run,
// since nobody across the cut could know of its end, but not the claim on the port.
func (n *Network) openRelay(target *run) (err error) {
	n.mutex.Lock()
	defer n.mutex.Unlock()
	if target.dying {
		return nil
	}
	if target.listener, err = net.Listen("tcp", target.process.Address()); err == nil {
		go (&relay{n, target}).accept(target.process.Port.claimed)
	}
	return err
}

// closeRelay makes the announced port of a process's latest run refuse. It works without a network too.
func (n *Network) closeRelay(process *Process) {
	if n == nil {
		return
	}
	n.mutex.Lock()
	defer n.mutex.Unlock()
	latest := n.runs[process]
	if latest.dying = true; latest.listener != nil {
		latest.listener.Close()
	}
}

func (r *relay) accept(ctx context.Context) {
	for {
		conn, err := r.target.listener.Accept()
		switch {
		case err == nil:
			go r.carry(ctx, conn.(*net.TCPConn))
		case errors.Is(err, net.ErrClosed):
			return
		default:
			<-time.After(pollPeriod) // out of descriptors, until a connection ends
		}
	}
}

func (r *relay) carry(ctx context.Context, outerConn *net.TCPConn) {
	defer outerConn.Close()
	live := r.network.live()
	pid, err := owner(outerConn, slices.Collect(maps.Keys(live)))
	source := live[pid]
	if err != nil || !r.network.pass(ctx, source, r.target) {
		return
	}
	innerConn, err := new(net.Dialer).DialContext(ctx, "tcp", r.target.process.Port.hidden.address())
	if err != nil {
		return
	}
	defer innerConn.Close()
	var directions sync.WaitGroup
	directions.Go(func() { r.pump(ctx, source, innerConn.(*net.TCPConn), outerConn) })
	r.pump(ctx, source, outerConn, innerConn.(*net.TCPConn))
	directions.Wait()
}

// pump copies one direction. Its end is passed on as a half close, which spares what the other direction carries.
func (r *relay) pump(ctx context.Context, source *run, fromConn, toConn *net.TCPConn) {
	buffer := make([]byte, relayBufferBytes)
	for {
		count, readErr := fromConn.Read(buffer)
		if !r.network.pass(ctx, source, r.target) {
			fromConn.Close()
			toConn.Close()
			return
		}
		if _, err := toConn.Write(buffer[:count]); err != nil || readErr != nil {
			_ = toConn.CloseWrite() // it fails only on a connection that has already ended
			return
		}
	}
}

// CheckPartitions fails on a system where a cut would silently cut nothing.
func CheckPartitions() error {
	listener, err := net.Listen("tcp", net.JoinHostPort(Host, "0"))
	if err != nil {
		return err
	}
	defer listener.Close()
	dialedConn, err := net.Dial("tcp", listener.Addr().String())
	if err != nil {
		return err
	}
	defer dialedConn.Close()
	conn, err := listener.Accept()
	if err != nil {
		return err
	}
	defer conn.Close()
	pid, err := owner(conn, []int{os.Getpid()})
	if err == nil && pid != os.Getpid() {
		err = errors.New("it names none")
	}
	if err != nil {
		return fmt.Errorf("partitions need the system to name a connection's process: %w", err)
	}
	return nil
}
