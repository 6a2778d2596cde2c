// Package server is Baton's data server: connections, dispatch, blocking, pause and the node's role.
//
// Commands run in one total order under one lock. Sockets are read, parsed and written outside it.
// Unless it says otherwise, every unexported method of Server needs that lock.
package server

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync"
	"time"

	"baton/internal/acl"
	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/daemon"
	"baton/internal/eviction"
	"baton/internal/group"
	"baton/internal/keyspace"
	"baton/internal/logging"
	"baton/internal/transport"
	"baton/internal/version"
	"baton/internal/vfs"
	"baton/internal/web"
	"baton/replication"
)

// Options say how to start a server.
type Options struct {
	// Args are the words after `baton server`: [FILE] [--name value ...].
	Args []string
	// UseEnvironment lets BATON_* variables override the file.
	UseEnvironment bool
	// Listener, if set, is served instead of the addresses in bind and port.
	Listener net.Listener
	// Log takes the log unless logfile is set. It defaults to standard output.
	Log io.Writer
}

// Server is a running server.
type Server struct {
	// These do not change after Start, and need no lock.
	log       *logging.Log
	files     vfs.FS
	table     *command.Table
	names     *transport.Names
	runID     string
	transport *transport.Transport
	// lifetime ends when the server begins to close, and done when it has.
	lifetime context.Context
	cancel   context.CancelFunc
	running  sync.WaitGroup
	done     chan struct{}
	closeErr error

	mutex    sync.Mutex
	clock    clock
	settings config.Server
	keys     *keyspace.Keyspace
	// replacedKeys wait for their last snapshots before they are closed.
	replacedKeys []*keyspace.Keyspace
	site         *web.Site
	clients      clients
	loops        loops
	users        *acl.Registry
	effects      effects
	blocked      blockedKeys
	waiters      []*client // in WAIT or WAITAOF
	acks         acknowledgements
	holds        heldReplies
	pause        pause
	channels     channels
	watched      keyIndex[[]*client]
	tracking     tracking
	stats        stats
	evictor      eviction.Evictor
	sweep        sweep
	script       script

	presence     daemon.Presence
	configDrafts vfs.Drafts
	folderLock   io.Closer
	loading      loading
	saves        saves
	journal      journal

	stream     *replication.Stream
	source     *replication.Source
	role       role
	handOver   *handOver
	membership membership
	stopping   *stopping
	// cluster is nil outside cluster mode. The pointer needs no lock.
	cluster *cluster
}

// Start listens, loads the data and returns the running server. Meanwhile clients get LOADING.
func Start(options Options) (*Server, error) { return start(options, vfs.OS{}) }

func start(options Options, files vfs.FS) (*Server, error) {
	settings, notices, err := config.LoadServer(config.Source{Arguments: options.Args, UseEnvironment: options.UseEnvironment})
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
	s := newServer(settings, log, files)
	if s.transport, err = transport.New(&settings.Process, log.Logger, s.running.Go); err != nil {
		return nil, errors.Join(err, s.keys.Close())
	}
	s.running.Add(1)
	go s.closeWhenCancelled()
	if err = s.open(options.Listener); err == nil {
		err = s.load()
	}
	s.running.Done()
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	s.log.Info("Ready to accept connections", "version", version.Baton, "address", s.Addr(), "pid", os.Getpid())
	s.presence.Ready()
	return s, nil
}

func newServer(settings config.Server, log *logging.Log, files vfs.FS) *Server {
	s := &Server{
		log: log, files: files, runID: replication.NewID(), clock: clock{start: time.Now()}, done: make(chan struct{}),
		settings: settings, stream: replication.NewStream(),
		clients: newClients(), effects: effects{streamDB: noDatabase}, channels: newChannels(),
		loading: loading{active: true, startedAt: time.Now()}, saves: saves{succeededAt: time.Now()}, role: role{kind: group.Primary},
		blocked: blockedKeys{queues: newKeyIndex[*waitQueue](settings.Databases)},
		watched: newKeyIndex[[]*client](settings.Databases),
	}
	s.lifetime, s.cancel = context.WithCancel(context.Background())
	s.names = transport.NewNames(s.lifetime)
	s.source = replication.NewSource(locker{s}, s.stream, s.snapshotForReplicas, log.Logger)
	if settings.ClusterEnabled {
		s.cluster = s.newCluster()
	}
	s.prepareScripts()
	s.table = s.newTable()
	s.adoptKeys(newKeyspace(&settings))
	s.spreadSettings()
	return s
}

// open claims the folder and the ports. It takes the lock.
func (s *Server) open(given net.Listener) error {
	s.lock()
	defer s.unlock()
	err := s.openUsers()
	if err != nil {
		return err
	}
	if err = s.transport.Listen(&s.settings.Process, transport.Plain{Given: given}); err != nil {
		return err
	}
	if s.folderLock, err = s.files.Lock(s.settings.Dir); err != nil {
		return fmt.Errorf("cannot use dir: %w", err)
	}
	s.warnOfUnwritableFolder()
	s.presence = daemon.Enter(&s.settings.Process, s.log.Logger)
	if err = s.startLoops(); err != nil {
		return err
	}
	s.transport.Serve(s.serve)
	return s.serveHTTP()
}

// Addr returns the first address that the server listens on.
func (s *Server) Addr() net.Addr { return s.transport.Addrs()[0] }

// Done is closed once the server has stopped, by Close, Shutdown or the SHUTDOWN command.
func (s *Server) Done() <-chan struct{} { return s.done }

// Close stops the server at once, without saving a snapshot, and waits until it has stopped.
func (s *Server) Close() error {
	s.cancel()
	<-s.done
	return s.closeErr
}

func (s *Server) closeWhenCancelled() {
	defer close(s.done)
	<-s.lifetime.Done()
	s.script.engine.Abort()
	s.lock()
	s.transport.Close()
	s.stopFollowing()
	s.source.DetachAll(errClosed)
	s.closeAllClients()
	s.pause.stopTimer()
	s.unlock()

	s.running.Wait()
	s.source.Wait()
	s.loops.stop()
	if s.journal.log != nil {
		s.locked(s.sealJournal)
		s.closeErr = s.journal.log.Close()
	}
	if s.folderLock != nil {
		s.closeErr = errors.Join(s.closeErr, s.folderLock.Close())
	}
	for _, keys := range append(s.replacedKeys, s.keys) {
		s.closeErr = errors.Join(s.closeErr, keys.Close())
	}
	s.presence.Leave()
}

var errClosed = errors.New("the server is shutting down")
