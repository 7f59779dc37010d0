// Package service is the joint between osi.Server and the protocols that it serves.
//
// A protocol's server has a method that returns a [Service]. Its Serve settles
// the context with Require, authenticates, calls [Call.Admit], and accepts or
// rejects, all under [Call.Binding]. Then it works until the association ends.
package service

import (
	"context"
	"crypto/x509"
	"log/slog"
	"net"
	"time"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/acse"
)

// Service is one protocol, for one run of a server.
type Service struct {
	// Contexts names the application contexts that it takes.
	Contexts []ber.OID
	// X410 says that it takes requests in X.410-1984 mode.
	X410 bool
	// Serve answers a call, and returns soon after ctx ends. The connection is
	// closed when it returns.
	Serve func(ctx context.Context, call *Call)
}

// Call is a request for an association that awaits its answer.
type Call struct {
	Incoming *acse.Incoming
	Remote   net.Addr
	// Certificate is the caller's TLS client certificate, or nil. The caller holds
	// its key; who vouches for it was checked as far as the TLS settings ask.
	Certificate *x509.Certificate
	// Timeout is the server's bound on each silence.
	Timeout time.Duration
	// Logger is never nil, and names the peer's address.
	Logger *slog.Logger
	// BindBy is when the time for the bind is up.
	BindBy time.Time

	// Admit takes one of the server's places. Call it once, after authentication,
	// and tell the caller that we are busy if it fails. Until then the connection
	// may be closed to make room for others.
	Admit func() error
	// Leave gives the place back, as the return of Serve does. Call it before
	// granting a release, since the caller may bind again at once.
	Leave func()
}

// Binding returns the context under which to answer the bind.
func (c *Call) Binding(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithDeadline(ctx, c.BindBy)
}
