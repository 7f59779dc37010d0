// Package osi holds what P1, P3 and P7 share: the OSI layers over TCP (RFC 1006),
// with or without TLS.
//
// An [Endpoint] says where a peer listens. When no association comes of it, the
// error is an [*Error], whose [Error.Advice] says what to change.
//
// A [Server] answers any of the three protocols on one port.
//
// Either takes a [Tracer], which records associations for Wireshark.
package osi

import (
	"crypto/tls"
	"fmt"
	"net"
	"time"

	"example.com/edibridge/transport/internal/cotp"
	"example.com/edibridge/transport/internal/session"
)

// Selectors address an application at each OSI layer. Any may be empty.
type Selectors struct{ Transport, Session, Presentation []byte }

// Endpoint says how to reach a peer.
type Endpoint struct {
	// Address is its host and TCP port.
	Address string
	// TLS, unless nil, secures the connection. An empty ServerName stands for
	// the host in Address.
	TLS             *tls.Config
	Called, Calling Selectors
	// TPDUSize is the transport packet size to propose: a power of two from 128
	// to 8192. Zero, or 65531, proposes none, which means 65531.
	TPDUSize int
	// Timeout bounds connecting and binding, and then each silence, however long
	// a whole transfer takes. Zero means one minute.
	Timeout time.Duration
	// Trace may be nil.
	Trace Tracer
}

// Check reports a setting that cannot work, without connecting.
func (e Endpoint) Check() error {
	if _, _, err := net.SplitHostPort(e.Address); err != nil {
		return fmt.Errorf("%q is not a host and port: %w", e.Address, err)
	}
	if max(len(e.Calling.Session), len(e.Called.Session)) > session.MaxSelector {
		return fmt.Errorf("session: a selector is longer than %d octets", session.MaxSelector)
	}
	return cotp.Request{Calling: e.Calling.Transport, Called: e.Called.Transport, TPDUSize: e.TPDUSize}.Check()
}

// Tracer records connections.
type Tracer interface {
	// Trace is given each connection, above any TLS, and returns the one to use
	// in its place. Outgoing says that this side made it. One goroutine reads
	// while another writes or closes.
	Trace(conn net.Conn, outgoing bool) net.Conn
}
