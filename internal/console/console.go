// Package console is the operator's web console: an overview, a search, and a
// page for each interchange.
//
// The server renders every page, and each works without the one small script.
// Every request passes guard.go. Outside the sandbox it then needs a session,
// from login.go, and each action needs that session's form token.
package console

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/gorilla/mux"

	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/connlimit"
	"example.com/edibridge/internal/httpserve"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/lifecycle"
)

const (
	shutdownGrace = 5 * time.Second
	idleTimeout   = 2 * time.Minute
	// patience bounds each silence of a browser.
	patience      = 30 * time.Second
	maxHeaderSize = 64 << 10
)

// Parts are what the console shows and acts on.
type Parts struct {
	// Current returns the intake of the configuration in force.
	Current func() *inbound.Intake
	Ledger  *ledger.Ledger
	Life    *lifecycle.State
	// Metrics answers at /metrics, to callers with a token for it.
	Metrics http.Handler
	Log     *slog.Logger
}

// Console is an [http.Handler].
type Console struct {
	Parts
	handler  http.Handler
	now      func() time.Time
	sessions *sessions
	brake    *brake
	// anyone is the sandbox's one session.
	anyone session
	// resending keeps two posts of one form from both passing the check of its count.
	resending sync.Mutex
}

// New returns a console on which no one is logged in.
func New(parts Parts) *Console {
	c := &Console{Parts: parts, now: time.Now, sessions: newSessions(), brake: newBrake(), anyone: newSession()}
	c.handler = c.guard(c.routes())
	return c
}

func (c *Console) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if connlimit.IsSurplus(w, r) {
		w.Header().Set("Retry-After", inbound.RetryAfter(nil))
		http.Error(w, "as many connections are open as limits.connections.console allows; try again", http.StatusServiceUnavailable)
		return
	}
	c.handler.ServeHTTP(w, r)
}

func (c *Console) routes() http.Handler {
	router := mux.NewRouter()
	get := func(path string, h http.Handler) { router.Handle(path, h).Methods(http.MethodGet, http.MethodHead) }
	post := func(path string, h http.Handler) { router.Handle(path, h).Methods(http.MethodPost) }
	get("/metrics", http.HandlerFunc(c.metrics))
	get("/static/{name}", http.HandlerFunc(serveStatic))
	get("/login", c.open(c.loginPage))
	post("/login", c.open(c.login))
	post("/logout", c.action(c.logout))
	get("/", c.private(c.overview))
	get("/interchanges", c.private(c.search))
	get("/interchanges/{id}", c.private(c.record))
	get("/interchanges/{id}/files/{name}", c.private(c.download))
	get("/interchanges/{id}/resend", c.private(c.confirmResend))
	post("/interchanges/{id}/resend", c.action(c.resend))
	get("/interchanges/{id}/cancel", c.private(c.confirmCancel))
	post("/interchanges/{id}/cancel", c.action(c.cancel))
	get("/send", c.private(c.sendPage))
	post("/send", c.private(c.send))
	router.NotFoundHandler = c.private(func(*visit) error { return errNoPage })
	router.MethodNotAllowedHandler = router.NotFoundHandler
	return router
}

func (c *Console) metrics(w http.ResponseWriter, r *http.Request) {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		token = ""
	}
	if !c.Current().Config().MayReadMetrics(strings.TrimSpace(token)) {
		w.Header().Set("WWW-Authenticate", `Bearer realm="edibridge"`)
		http.Error(w, "send the header Authorization: Bearer TOKEN, with one of operator.metrics_tokens", http.StatusUnauthorized)
		return
	}
	c.Metrics.ServeHTTP(w, r)
}

// Serve answers on the listener until ctx ends, and then lets the requests under way finish.
func (c *Console) Serve(ctx context.Context, listener net.Listener) error {
	server := &http.Server{
		Handler: c, MaxHeaderBytes: maxHeaderSize, ErrorLog: slog.NewLogLogger(c.Log.Handler(), slog.LevelDebug),
		// An upload or a download moves these two on as it goes.
		ReadTimeout: patience, WriteTimeout: patience, IdleTimeout: idleTimeout,
	}
	connlimit.Apply(server, func() int { return c.Current().Config().Limits.Connections.Console })
	if settings := c.Current().Config().Console; settings != nil && settings.TLS != nil {
		listener = tls.NewListener(listener, &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: c.certificate})
	}
	if err := httpserve.Run(ctx, server, listener, shutdownGrace); err != nil {
		return fmt.Errorf("serve the console: %w", err)
	}
	return nil
}

// certificate lets a reload renew it.
func (c *Console) certificate(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	settings := c.Current().Config().Console
	if settings == nil || settings.TLS == nil {
		return nil, errors.New("the configuration no longer has console.tls")
	}
	return new(settings.TLS.KeyPair()), nil
}
