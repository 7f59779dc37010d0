// Package httpapi is the HTTP channel: partners post interchanges to it and read
// what became of them.
package httpapi

import (
	"context"
	"crypto/tls"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/gorilla/mux"

	"example.com/edibridge/config"
	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ledger"
)

// API serves the routes of one configuration.
type API struct {
	Config *config.Config
	Intake *inbound.Intake
	Ledger *ledger.Ledger
	Log    *slog.Logger
	// Posts are the other channels on this listener, by their path. Each
	// authenticates its callers, and gets a body and a reply that have deadlines.
	Posts map[string]http.Handler

	// running ends when the gateway begins to stop.
	running context.Context
	server  *Server
}

func (a *API) tlsConfig(settings *config.TLS) *tls.Config {
	c := &tls.Config{Certificates: []tls.Certificate{settings.KeyPair()}, MinVersion: tls.VersionTLS12}
	for _, partner := range a.Config.Partners {
		if len(partner.Certificates) > 0 {
			// The handshake proves that the caller has the key; Identify matches the certificate whole.
			c.ClientAuth = tls.RequestClientCert
		}
	}
	return c
}

func (a *API) router() *mux.Router {
	// A sender's reference in a path may hold a slash.
	router := mux.NewRouter().SkipClean(true).UseEncodedPath()
	get := func(path string, h http.Handler) { router.Handle(path, h).Methods(http.MethodGet, http.MethodHead) }
	get("/healthz", a.open(a.health))
	get("/readyz", a.open(a.readiness))
	get("/openapi.json", a.open(describeAPI))
	// A redirect would lose a POST's body, so the trailing slash is a route of its own.
	for _, path := range []string{"/v1/interchanges", "/v1/interchanges/"} {
		router.Handle(path, a.guarded(a.post)).Methods(http.MethodPost)
		get(path, a.guarded(a.list))
	}
	get("/v1/interchanges/{id}", a.guarded(a.show))
	get("/v1/interchanges/{id}/payload", a.guarded(a.payload))
	get("/v1/interchanges/{id}/edim", a.guarded(a.edim))
	get("/v1/interchanges/{id}/ack", a.guarded(a.ack))
	get("/v1/interchanges/{id}/evidence/{name}", a.guarded(a.evidence))
	get("/v1/interchanges/{id}/attachments/{number}", a.guarded(a.attachment))
	get("/v1/interchanges/{id}/proof", a.guarded(a.proof))
	router.Handle("/v1/interchanges/{id}/cancel", a.guarded(a.cancel)).Methods(http.MethodPost)
	router.Handle("/v1/interchanges/{id}/resend", a.guarded(a.resend)).Methods(http.MethodPost)
	router.Handle("/v1/probes", a.guarded(a.probe)).Methods(http.MethodPost)
	get("/v1/probes/{id}", a.guarded(a.showProbe))
	get("/v1/inbox", a.guarded(a.inbox))
	router.Handle("/v1/inbox/{id}/receipt", a.guarded(a.receipt)).Methods(http.MethodPost)
	for path, channel := range a.Posts {
		handler := a.open(func(c *call) error {
			c.passTo(channel)
			return nil
		})
		router.Handle(path, handler).Methods(http.MethodPost)
		router.Handle(path+"/", handler).Methods(http.MethodPost)
	}
	router.NotFoundHandler = a.open(func(*call) error {
		return problemf(http.StatusNotFound, "there is no such route; interchanges are posted to /v1/interchanges")
	})
	router.MethodNotAllowedHandler = a.open(func(c *call) error { return methodNotAllowed(router, c) })
	return router
}

func (a *API) routes() http.Handler {
	// Without this, any web page could post to a sandbox, or with the browser's client certificate.
	origins := http.NewCrossOriginProtection()
	origins.SetDenyHandler(a.open(func(*call) error {
		return problemf(http.StatusForbidden, "a web page of another origin may not post here")
	}))
	return origins.Handler(a.router())
}

func methodNotAllowed(router *mux.Router, c *call) error {
	var allowed []string
	for _, method := range []string{http.MethodGet, http.MethodHead, http.MethodPost} {
		var match mux.RouteMatch
		if router.Match(&http.Request{Method: method, URL: c.URL}, &match) && match.MatchErr == nil {
			allowed = append(allowed, method)
		}
	}
	c.reply.Header().Set("Allow", strings.Join(allowed, ", "))
	return problemf(http.StatusMethodNotAllowed, "this route takes %s", strings.Join(allowed, ", "))
}

// open serves a route that asks for no credentials.
func (a *API) open(handle func(*call) error) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		c := newCall(w, r, &a.Config.Limits)
		if err := handle(c); err != nil {
			a.fail(c, err)
		}
	})
}

// guarded serves a route to partners and the operator.
func (a *API) guarded(handle func(*call) error) http.Handler {
	return a.open(func(c *call) error {
		token, certificate := inbound.HTTPCredentials(c.Request)
		var known bool
		if c.caller, known = a.Config.Identify(token, certificate, time.Now()); known {
			return handle(c)
		}
		c.reply.Header().Set("WWW-Authenticate", `Bearer realm="edibridge"`)
		switch {
		case token != "":
			return problemf(http.StatusUnauthorized, "the bearer token is not known")
		case certificate != nil:
			return problemf(http.StatusUnauthorized, "the client certificate is not a partner's, or is not valid today")
		default:
			return problemf(http.StatusUnauthorized, "send the header Authorization: Bearer TOKEN, or a client certificate")
		}
	})
}
