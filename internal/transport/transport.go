// Package transport binds, accepts and dials for servers and sentinels: over TCP, TLS and Unix sockets.
//
// A plain TCP connection is handed over unwrapped, so that its descriptor can be written directly. Closing a
// connection never waits for the peer, under TLS either.
package transport

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"baton/internal/config"
)

// Transport is one process's ports, and its way to other processes. Any goroutine may use it.
type Transport struct {
	// Refusals counts the connections that were turned away for lack of file descriptors.
	Refusals atomic.Int64

	log   *slog.Logger
	spawn func(work func())
	// lifetime ends with Close.
	lifetime   context.Context
	end        context.CancelFunc
	profile    atomic.Pointer[Profile]
	handshakes chan struct{} // holds a token for each one in progress
	// handshakeComplaint is when a failed one was last warned of.
	handshakeComplaint atomic.Pointer[time.Time]

	mutex sync.Mutex
	// plain, secure and socket are what port, tls-port and unixsocket ask for. One that is off has no listeners.
	plain, secure, socket *Port
	others                []*Port
	serve                 func(net.Conn)
}

// New returns a transport with no port open. All its goroutines start through spawn, so that its owner can wait
// for them after Close.
func New(settings *config.Process, log *slog.Logger, spawn func(work func())) (*Transport, error) {
	profile, err := LoadProfile(settings)
	if err != nil {
		return nil, err
	}
	t := &Transport{log: log, spawn: spawn, handshakes: make(chan struct{}, maxHandshakes)}
	t.plain, t.secure, t.socket = t.newPort("port", false), t.newPort("tls-port", true), t.newPort("unixsocket", false)
	t.lifetime, t.end = context.WithCancel(context.Background())
	t.profile.Store(profile)
	return t, nil
}

// Plain says where the listeners of the plain port come from.
type Plain struct {
	// Given is served in place of port.
	Given net.Listener
	// AnyIfZero makes port 0 stand for a free port, rather than for none.
	AnyIfZero bool
}

// Listen opens port, tls-port and unixsocket, and writes the plain port's number back into the settings.
// After an error, too, the transport needs Close.
func (t *Transport) Listen(settings *config.Process, plain Plain) (err error) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if plain.Given != nil {
		t.plain.adopt(plain.Given, settings.Bind, settings.Port)
	} else if settings.Port != 0 || plain.AnyIfZero {
		err = t.plain.open(settings.Bind, settings.Port)
	}
	if err == nil && settings.TLS.Port != 0 {
		err = t.secure.open(settings.Bind, settings.TLS.Port)
	}
	if err == nil && settings.UnixSocket != "" {
		err = t.socket.openSocket(settings.InDir(settings.UnixSocket), settings.UnixSocketPerm)
	}
	if err != nil {
		return err
	}
	if len(t.addresses()) == 0 {
		return errNowhere
	}
	settings.Port = t.plain.number
	return nil
}

var errNowhere = errors.New("cannot listen: bind, port, tls-port and unixsocket name no address")

// Serve starts to accept on what Listen opened. Each connection gets a goroutine, in which serve owns it.
func (t *Transport) Serve(serve func(net.Conn)) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	t.serve = serve
	for _, port := range t.ownPorts() {
		port.Serve(serve)
	}
}

// Open opens a further port on each address of bind. The name is that of the setting that asks for it.
// A secure port takes only TLS, on the terms of tls-port.
func (t *Transport) Open(name string, bind []string, number int, secure bool) (*Port, error) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	port := t.newPort(name, secure)
	t.others = append(t.others, port)
	return port, port.open(bind, number)
}

// Addrs returns the addresses of port, then of tls-port, then of unixsocket. After Listen there is at least one.
func (t *Transport) Addrs() []net.Addr {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	return t.addresses()
}

func (t *Transport) addresses() (addresses []net.Addr) {
	for _, port := range t.ownPorts() {
		for _, listener := range port.listeners {
			addresses = append(addresses, listener.Addr())
		}
	}
	return addresses
}

func (t *Transport) ownPorts() []*Port { return []*Port{t.plain, t.secure, t.socket} }

// Close closes all ports, and ends the handshakes in progress. Connections that were handed over stay open.
func (t *Transport) Close() {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	t.end()
	for _, port := range slices.Concat(t.ownPorts(), t.others) {
		port.close()
	}
}
