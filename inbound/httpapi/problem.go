package httpapi

import (
	"log/slog"
	"net/http"

	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/reply"
)

var problemf = reply.Problemf

func (a *API) fail(c *call, err error) {
	p := reply.Explain(err)
	level := slog.LevelDebug
	switch {
	case p.Status >= http.StatusInternalServerError && c.Context().Err() == nil:
		level = slog.LevelError
	case c.Method == http.MethodPost, p.Status == http.StatusUnauthorized:
		// A refused file leaves no record, so this line is the operator's only trace of it.
		level = slog.LevelWarn
	}
	log := a.Log
	if c.caller.Partner != nil {
		log = log.With("partner", c.caller.Partner.Name)
	}
	log.Log(c.Context(), level, "request refused", "method", c.Method, "path", c.URL.Path, "from", c.RemoteAddr, "status", p.Status, "error", err)

	if p.Status == http.StatusServiceUnavailable || p.Status == http.StatusTooManyRequests {
		c.reply.Header().Set("Retry-After", inbound.RetryAfter(err))
	}
	if p.Status != http.StatusRequestEntityTooLarge {
		c.drain()
	}
	c.writeJSON(p.Status, "application/problem+json", p)
}
