package httpapi

import (
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"example.com/edibridge/internal/backoff"
	"example.com/edibridge/internal/connlimit"
	"example.com/edibridge/internal/httpserve"
	"example.com/edibridge/internal/lifecycle"
)

const (
	// shutdownGrace is how long requests under way may take once the gateway stops.
	shutdownGrace = 10 * time.Second
	// closeGrace is for the last replies to leave.
	closeGrace    = time.Second
	drainInterval = 10 * time.Millisecond
	idleTimeout   = 2 * time.Minute
	maxHeaderSize = 64 << 10
)

// Server is the listener, which lasts from before the store is read until the
// gateway has stopped. Each request goes to the [API] in use when it begins.
type Server struct {
	// Life must be running for any route to be served but the two of health.
	Life *lifecycle.State
	// Writable, unless nil, reports whether the disk takes a write.
	Writable func() error

	current  atomic.Pointer[mounted]
	underWay atomic.Int64
}

type mounted struct {
	*API
	// open has every route, and closed turns all away but those of health.
	open, closed http.Handler
	tls          *tls.Config
}

// Use gives new requests and handshakes to an API. Until the gateway runs, that
// needs only its configuration and log. Waits for a final state end with ctx.
func (s *Server) Use(ctx context.Context, a *API) {
	a.running, a.server = ctx, s
	m := &mounted{API: a, open: a.routes(), closed: a.closedRoutes()}
	if settings := a.Config.HTTP.TLS; settings != nil {
		m.tls = a.tlsConfig(settings)
	}
	s.current.Store(m)
}

func (s *Server) handle(w http.ResponseWriter, r *http.Request) {
	s.underWay.Add(1)
	defer s.underWay.Add(-1)
	switch {
	case connlimit.IsSurplus(w, r) && r.URL.Path != "/healthz" && r.URL.Path != "/readyz":
		s.current.Load().turnAway(w, r)
	case s.Life.Phase() == lifecycle.Running:
		s.current.Load().open.ServeHTTP(w, r)
	default:
		s.current.Load().closed.ServeHTTP(w, r)
	}
}

func (a *API) turnAway(w http.ResponseWriter, r *http.Request) {
	a.fail(newCall(w, r, &a.Config.Limits), problemf(http.StatusServiceUnavailable,
		"%d connections are open, the limit (limits.connections.http); try again", a.Config.Limits.Connections.HTTP))
}

// Serve answers on the listener until ctx ends. The first API given to
// [Server.Use] decides whether there is TLS, and how long a header may take.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	first := s.current.Load()
	server := &http.Server{
		Handler:           http.HandlerFunc(s.handle),
		ReadHeaderTimeout: first.Config.Limits.SenderTimeout,
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    maxHeaderSize,
		ErrorLog:          slog.NewLogLogger(first.Log.Handler(), slog.LevelWarn),
	}
	connlimit.Apply(server, func() int { return s.current.Load().Config.Limits.Connections.HTTP })
	if first.tls != nil {
		listener = tls.NewListener(listener, &tls.Config{
			GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) { return s.current.Load().tls, nil },
		})
	}
	if err := httpserve.Run(ctx, server, listener, closeGrace); err != nil {
		return fmt.Errorf("serve HTTP: %w", err)
	}
	return nil
}

// Drain gives the requests under way some seconds to finish. From then on no new
// one is taken, and /readyz says why.
func (s *Server) Drain(ctx context.Context) {
	s.Life.Enter(lifecycle.Stopping)
	ctx, cancel := context.WithTimeout(ctx, shutdownGrace)
	defer cancel()
	for s.underWay.Load() > 0 {
		if !backoff.Sleep(ctx, drainInterval) {
			s.current.Load().Log.Warn("cutting off the HTTP requests that are still under way")
			return
		}
	}
}
