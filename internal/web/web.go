// Package web serves a server's or a sentinel's http-address: health checks and metrics. Nothing here changes anything.
package web

import (
	"cmp"
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"golang.org/x/net/netutil"

	"baton/internal/transport"
)

const (
	maxConnections = 128
	maxHeaderBytes = 16 << 10
	// timeout bounds reading a request, writing a response, and idling between them.
	timeout = 30 * time.Second
)

// Subject is the process that a site tells of.
type Subject struct {
	// Unready says why the process should get no clients now, or returns "".
	Unready func() string
	// Measure is called at every scrape.
	Measure func(*Samples)
	// Pages, if set, gets all other paths.
	Pages http.Handler
}

// Site is an open http-address. The nil Site is one that is turned off.
type Site struct {
	listener net.Listener
	log      *slog.Logger
}

// Listen returns nil for an empty address.
func Listen(address string, log *slog.Logger) (*Site, error) {
	if address == "" {
		return nil, nil
	}
	listener, err := transport.ListenOn("http-address", address)
	if err != nil {
		return nil, err
	}
	return &Site{netutil.LimitListener(listener, maxConnections), log}, nil
}

// Address returns where the site listens, or "".
func (s *Site) Address() string {
	if s == nil {
		return ""
	}
	return s.listener.Addr().String()
}

// pageURL is one that a browser on this machine can open, which that of all interfaces is not.
func pageURL(address net.Addr) string {
	if tcp, isTCP := address.(*net.TCPAddr); isTCP && tcp.IP.IsUnspecified() {
		address = &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: tcp.Port}
	}
	return "http://" + address.String()
}

// Serve answers until the context ends. It returns once no handler runs, so the subject may then be taken apart.
func (s *Site) Serve(ctx context.Context, subject Subject) {
	if s == nil {
		return
	}
	var connections sync.WaitGroup
	server := &http.Server{
		Handler: routes(subject, s.log), MaxHeaderBytes: maxHeaderBytes,
		ReadTimeout: timeout, WriteTimeout: timeout, ErrorLog: slog.NewLogLogger(s.log.Handler(), slog.LevelWarn),
		ConnState: func(_ net.Conn, state http.ConnState) {
			switch state {
			case http.StateNew:
				connections.Add(1)
			case http.StateClosed:
				connections.Done()
			default:
			}
		},
	}
	defer context.AfterFunc(ctx, func() { s.listener.Close() })()
	s.log.Info("serving HTTP", "url", pageURL(s.listener.Addr()))
	if err := server.Serve(s.listener); !errors.Is(err, net.ErrClosed) {
		s.log.Error("http-address no longer answers", "cause", err.Error())
	}
	_ = server.Close() // it has only sockets to close
	connections.Wait()
}

func routes(subject Subject, log *slog.Logger) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { answerCheck(w, "") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) { answerCheck(w, subject.Unready()) })
	mux.Handle("GET /metrics", metricsHandler(subject.Measure, log))
	if subject.Pages != nil {
		mux.Handle("GET /", subject.Pages)
	}
	return http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		mux.ServeHTTP(w, request)
	})
}

func answerCheck(w http.ResponseWriter, problem string) {
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	if problem != "" {
		w.WriteHeader(http.StatusServiceUnavailable)
	}
	_, _ = io.WriteString(w, cmp.Or(problem, "ok")+"\n") // a caller that has gone needs no answer
}
