// Package sentinel runs a Baton sentinel: it watches replication groups, agrees with the other sentinels by Raft on
// each group's primary, fails over without losing a confirmed write, and speaks Redis's Sentinel protocol.
package sentinel

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"io"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"time"

	"baton/internal/config"
	"baton/internal/daemon"
	"baton/internal/logging"
	"baton/internal/transport"
	"baton/internal/web"
	"baton/sentinel/internal/ledger"
)

// Options say how to start a sentinel.
type Options struct {
	// Args are those of `baton sentinel`: [FILE] [--name value ...]. Port 0 picks a free port, unless tls-port is set.
	Args []string
	// UseEnvironment lets BATON_* variables count.
	UseEnvironment bool
	// Log takes the log unless logfile is set; nil means standard output.
	Log io.Writer
}

// Sentinel is a running sentinel.
type Sentinel struct {
	settings     config.Sentinel
	log          *slog.Logger
	transport    *transport.Transport
	externalPort *transport.Port // nil if there is none
	primaryPorts []*primaryPort
	presence     daemon.Presence
	startedAt    time.Time
	site         *web.Site
	store        *ledger.Store
	names        *transport.Names
	monitor      *monitor
	clients      *clients
	commands     commandSet

	// ctx ends when the sentinel is to stop; its cause is errStopped, or the failure.
	ctx     context.Context
	stop    context.CancelCauseFunc
	workers sync.WaitGroup
	done    chan struct{}
	err     error
}

var errStopped = errors.New("the sentinel is stopping")

// Start reads the settings and the state, and returns once the sentinel listens.
func Start(options Options) (*Sentinel, error) {
	settings, notices, err := config.LoadSentinel(config.Source{Arguments: options.Args, UseEnvironment: options.UseEnvironment})
	if err != nil {
		return nil, err
	}
	if err := daemon.Check(&settings.Process); err != nil {
		return nil, err
	}
	log, err := logging.Open(&settings.Process, options.Log, notices...)
	if err != nil {
		return nil, err
	}
	s := &Sentinel{settings: settings, log: log.Logger, startedAt: time.Now(), clients: newClients(), done: make(chan struct{})}
	if s.transport, err = transport.New(&settings.Process, s.log, s.workers.Go); err != nil {
		return nil, err
	}
	s.ctx, s.stop = context.WithCancelCause(context.Background())
	s.names = transport.NewNames(s.ctx)
	if err := s.open(); err != nil {
		s.stop(errStopped)
		return nil, errors.Join(err, s.release())
	}
	s.transport.Serve(s.serveClient)
	s.serveExtraPorts()
	go func() {
		<-s.ctx.Done()
		s.err = s.release()
		if cause := context.Cause(s.ctx); !errors.Is(cause, errStopped) {
			s.err = errors.Join(cause, s.err)
		}
		if s.err != nil {
			s.log.Error("sentinel failed: " + s.err.Error())
		}
		s.log.Info("sentinel stopped")
		close(s.done)
	}()
	s.presence.Ready()
	return s, nil
}

// Addr returns the first address on which the sentinel listens, as host:port.
func (s *Sentinel) Addr() string { return s.transport.Addrs()[0].String() }

// Done is closed once the sentinel has stopped: after SHUTDOWN, Close, or a failure that Close then returns.
func (s *Sentinel) Done() <-chan struct{} { return s.done }

// Close stops the sentinel and waits for it. A leader first passes its leadership on.
func (s *Sentinel) Close() error {
	s.shutDown()
	<-s.done
	return s.err
}

func (s *Sentinel) shutDown() {
	if s.ctx.Err() == nil {
		s.monitor.stepAside()
	}
	s.stop(errStopped)
}

func (s *Sentinel) open() (err error) {
	if err := s.takeSettings(); err != nil {
		return err
	}
	if err := s.transport.Listen(&s.settings.Process, transport.Plain{AnyIfZero: s.settings.TLS.Port == 0}); err != nil {
		return err
	}
	if err := s.openExtraPorts(); err != nil {
		return err
	}
	if s.store, err = s.openStore(); err != nil {
		return err
	}
	s.presence = daemon.Enter(&s.settings.Process, s.log)
	s.log.Info("sentinel ready", "address", s.Addr(), "id", s.store.ID())
	s.monitor = newMonitor(s)
	if err := s.monitor.start(); err != nil {
		return err
	}
	return s.serveHTTP()
}

func (s *Sentinel) acceptsHost(host string) bool {
	return s.settings.ResolveHostnames || net.ParseIP(host) != nil
}

// openStore keeps apart sentinels that share a dir: by port, and by address where they share that too.
func (s *Sentinel) openStore() (*ledger.Store, error) {
	byPort := filepath.Join(s.settings.Dir, "sentinel-"+strconv.Itoa(s.settings.MainPort()))
	byAddress := byPort + "-" + hostOf(s.Addr())
	if _, err := os.Stat(byAddress); err != nil {
		if store, err := ledger.Open(byPort, randomID()); !errors.Is(err, ledger.ErrInUse) {
			return store, err
		}
	}
	return ledger.Open(byAddress, randomID())
}

// release closes whatever is open, once ctx has ended.
func (s *Sentinel) release() (err error) {
	s.transport.Close()
	if s.monitor != nil && s.monitor.ledger != nil {
		err = s.monitor.stop()
	}
	s.workers.Wait()
	if s.store != nil {
		err = errors.Join(err, s.store.Close())
	}
	s.presence.Leave()
	return err
}

// announcedOn returns the address at which the other end of a connection can reach this sentinel.
func (s *Sentinel) announcedOn(conn net.Conn) string {
	host, port := s.settings.AnnounceIP, s.settings.AnnouncePort
	if port == 0 {
		port = s.settings.PeerPort()
	}
	if host == "" {
		host = hostOf(s.Addr())
		local, _ := conn.LocalAddr().(*net.TCPAddr)
		for _, address := range s.transport.Addrs() {
			if bound, _ := address.(*net.TCPAddr); local != nil && bound != nil && (bound.IP.IsUnspecified() || bound.IP.Equal(local.IP)) {
				host = local.IP.String()
			}
		}
	}
	return config.Address{Host: host, Port: port}.String()
}

func hostOf(address string) string {
	host, _, _ := net.SplitHostPort(address)
	return host
}

// randomID returns 40 hexadecimal digits, like Redis's ids.
func randomID() string {
	var id [20]byte
	rand.Read(id[:])
	return hex.EncodeToString(id[:])
}
