// Package mta is the channel by which MTAs call the gateway over P1.
package mta

import (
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
	Config *config.Config
	Intake *inbound.Intake
	Log    *slog.Logger
}

// Serve takes associations on the listener until ctx ends.
func (r *Responder) Serve(ctx context.Context, listener net.Listener) error {
	server := &osi.Server{Logger: r.Log, Protocols: []osi.Protocol{&p1.Server{
		AuthenticateCaller: r.authenticate,
		MaxAPDUSize:        math.MaxInt64, // the intake has the limit, and answers with a report
		Handle: func(ctx context.Context, caller p1.Credentials, apdu mts.APDU) error {
			return r.Intake.Transfer(ctx, caller.Name, apdu)
		},
	}}}
	if settings := r.Config.X400.TLS; settings != nil {
		// The handshake proves that the caller has the key; the MTA's entry matches the certificate whole.
		server.TLS = &tls.Config{Certificates: []tls.Certificate{settings.KeyPair()}, MinVersion: tls.VersionTLS12, ClientAuth: tls.RequestClientCert}
	}
	// Which MTA calls is not known until its bind.
	for _, mta := range r.Config.MTAs {
		if server.Timeout = max(server.Timeout, mta.Timeout); mta.Trace != "" && !mta.IsMailbox() && server.Trace == nil {
			server.Trace = &osi.FileTracer{Dir: mta.Trace, Logger: r.Log}
		}
	}
	return server.Serve(ctx, listener)
}

func (r *Responder) authenticate(caller p1.Caller) (reply p1.Credentials, ok bool) {
	mta := r.Config.FindMTA(caller.Credentials.Name)
	if mta == nil || !mta.Shows(caller.Certificate, time.Now()) || !caller.Credentials.Match(p1.Credentials{Name: mta.Name, Password: mta.TheirPassword.Reveal()}) {
		return p1.Credentials{}, false
	}
	return p1.Credentials{Name: r.Config.X400.MTAName, Password: mta.OurPassword.Reveal()}, true
}
