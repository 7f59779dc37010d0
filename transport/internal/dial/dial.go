// Package dial connects to an [osi.Endpoint] for P1, P3 and P7, and turns what
// goes wrong into an [*osi.Error].
//
// [Open] does it all for a protocol that sits right on ACSE. When that fails
// with an [*acse.RejectedError] inside that holds a bind error, give the decoded
// error to [Refused].
package dial

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"time"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/acse"
	"example.com/edibridge/transport/internal/presentation"
	"example.com/edibridge/transport/internal/tpkt"
	"example.com/edibridge/transport/osi"
)

// Timeout returns the endpoint's timeout, or its default.
func Timeout(e osi.Endpoint) time.Duration {
	if e.Timeout > 0 {
		return e.Timeout
	}
	return time.Minute
}

// Open connects and binds within the endpoint's timeout, and returns the answer
// to the bind. The selectors and TPDU size in r are taken from e. Every error
// is an [*osi.Error].
func Open(ctx context.Context, e osi.Endpoint, r acse.Request, bind *ber.Node) (*acse.Association, []byte, error) {
	ctx, cancel := tpkt.Within(ctx, Timeout(e))
	defer cancel()
	packets, err := Connect(ctx, e)
	if err != nil {
		return nil, nil, err
	}
	association, answer, err := acse.Open(ctx, packets, Request(e, r), bind)
	if err != nil {
		_ = packets.Close()
		return nil, nil, Explain(e, err)
	}
	return association, answer, nil
}

// Request returns r with the endpoint's selectors and TPDU size.
func Request(e osi.Endpoint, r acse.Request) acse.Request {
	r.Calling, r.Called, r.TPDUSize = acse.Selectors(e.Calling), acse.Selectors(e.Called), e.TPDUSize
	return r
}

// Connect returns a connection that is ready for [acse.Open]: TCP, then TLS and
// the trace if they are set. Every error is an [*osi.Error].
func Connect(ctx context.Context, e osi.Endpoint) (*tpkt.Conn, error) {
	if err := e.Check(); err != nil {
		return nil, failure(e, osi.LayerSettings, err)
	}
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", e.Address)
	if _, lookup := errors.AsType[*net.DNSError](err); lookup {
		return nil, failure(e, osi.LayerLookup, err)
	} else if err != nil {
		return nil, failure(e, osi.LayerTCP, err)
	}
	if e.TLS != nil {
		if conn, err = secure(ctx, conn, e); err != nil {
			return nil, failure(e, osi.LayerTLS, err)
		}
	}
	if e.Trace != nil {
		conn = e.Trace.Trace(conn, true)
	}
	return tpkt.New(conn, Timeout(e)), nil
}

func secure(ctx context.Context, conn net.Conn, e osi.Endpoint) (net.Conn, error) {
	config := e.TLS
	if config.ServerName == "" {
		config = config.Clone()
		config.ServerName, _, _ = net.SplitHostPort(e.Address) // Check has split it
	}
	client := tls.Client(conn, config)
	if err := client.HandshakeContext(ctx); err != nil {
		_ = conn.Close()
		if ended := tpkt.Ended(ctx); ended != nil {
			return nil, ended
		}
		return nil, err
	}
	return tpkt.OverTLS(client), nil
}

// Explain returns the [*osi.Error] for a failure of [acse.Open].
func Explain(e osi.Endpoint, err error) error {
	if rejected, ok := errors.AsType[*acse.RejectedError](err); ok {
		switch {
		case rejected.Diagnostic == acse.AuthenticationFailure, rejected.Diagnostic == acse.AuthenticationRequired:
			return Refused(e, osi.ErrAuthentication, err)
		case rejected.Transient:
			err = markedError{err, osi.ErrBusy}
		}
		return failure(e, osi.LayerACSE, err)
	}
	return failure(e, layerOf(err), err)
}

func layerOf(err error) osi.Layer {
	alert, _ := errors.AsType[*net.OpError](err)
	foreign, _ := errors.AsType[*tpkt.ForeignError](err)
	switch {
	// In TLS 1.3 the verdict on our certificate comes after the handshake.
	case alert != nil && alert.Op == "remote error", foreign != nil && foreign.IsTLS():
		return osi.LayerTLS
	case is[*acse.TransportError](err):
		return osi.LayerTransport
	case is[*acse.ContextError](err):
		return osi.LayerACSE
	case is[*presentation.RefusedError](err), is[*presentation.AbortError](err), is[*ber.Error](err),
		errors.Is(err, presentation.ErrX410Mode), errors.Is(err, presentation.ErrNormalMode):
		return osi.LayerPresentation
	}
	return osi.LayerSession
}

func is[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}

// Refused returns the [*osi.Error] for a bind that either side did not accept.
// The kind is [osi.ErrAuthentication], [osi.ErrBusy], or nil for any other.
func Refused(e osi.Endpoint, kind, cause error) error {
	if kind != nil {
		cause = markedError{cause, kind}
	}
	return failure(e, osi.LayerBind, cause)
}

func failure(e osi.Endpoint, layer osi.Layer, err error) error {
	return &osi.Error{Layer: layer, Address: e.Address, Err: err}
}

// markedError makes an error match a sentinel without changing its text.
type markedError struct{ cause, kind error }

func (m markedError) Error() string   { return m.cause.Error() }
func (m markedError) Unwrap() []error { return []error{m.cause, m.kind} }
