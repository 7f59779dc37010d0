// Package mta is the channel by which MTAs call the gateway over P1.
package mta

import (
	"cmp"
	"context"
	"crypto/tls"
	"log/slog"
	"math"
	"net"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/inbound"
	"example.com/edibridge/transport/osi"
	"example.com/edibridge/transport/p1"
	"example.com/edibridge/x400/mts"
)

// Responder answers the MTAs of the configuration.
type Responder struct {
	// Current gives the intake of the configuration in force. Each handshake, bind
	// and transfer goes by that of its own time.
	Current func() *inbound.Intake
	Log     *slog.Logger
}

// Serve takes associations on the listener until ctx ends.
func (r *Responder) Serve(ctx context.Context, listener net.Listener) error {
	c := r.Current().Config()
	server := &osi.Server{Logger: r.Log, Timeout: Timeout(c), MaxAssociations: c.Limits.Connections.P1, Trace: r, Protocols: []osi.Protocol{&p1.Server{
		AuthenticateCaller: r.authenticate,
		MaxAPDUSize:        math.MaxInt64, // the intake has the limit, and answers with a report
		Handle: func(ctx context.Context, caller p1.Credentials, apdu mts.APDU) error {
			return r.Current().Transfer(ctx, caller.Name, apdu)
		},
	}}}
	if c.X400.TLS != nil {
		server.TLS = &tls.Config{
			// The handshake proves that the caller has the key; the MTA's entry matches the certificate whole.
			ClientAuth: tls.RequestClientCert, MinVersion: tls.VersionTLS12,
			GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
				return new(cmp.Or(r.Current().Config().X400.TLS, c.X400.TLS).KeyPair()), nil
			},
		}
	}
	return server.Serve(ctx, listener)
}

// Timeout is the longest of any MTA, since which one calls is not known until its
// bind. [Responder.Serve] reads it once.
func Timeout(c *config.Config) (longest time.Duration) {
	for _, mta := range c.MTAs {
		longest = max(longest, mta.Timeout)
	}
	return longest
}

// Trace records a call in the first folder that an MTA names, if any does.
func (r *Responder) Trace(conn net.Conn, outgoing bool) net.Conn {
	for _, mta := range r.Current().Config().MTAs {
		if mta.Trace != "" && !mta.IsMailbox() {
			return (&osi.FileTracer{Dir: mta.Trace, Logger: r.Log}).Trace(conn, outgoing)
		}
	}
	return conn
}

func (r *Responder) authenticate(caller p1.Caller) (reply p1.Credentials, ok bool) {
	c := r.Current().Config()
	mta := c.FindMTA(caller.Credentials.Name)
	if mta == nil || !mta.Shows(caller.Certificate, time.Now()) || !caller.Credentials.Match(p1.Credentials{Name: mta.Name, Password: mta.TheirPassword.Reveal()}) {
		return p1.Credentials{}, false
	}
	return p1.Credentials{Name: c.X400.MTAName, Password: mta.OurPassword.Reveal()}, true
}
