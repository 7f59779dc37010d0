// Package mail takes partners' interchanges by SMTP, as plain mail or with the
// S/MIME and receipts of AS1 (RFC 3335).
//
// [Serve] runs the server. A session learns what the connection proves about its
// caller; each mail is then opened, given to its partner, searched for
// interchanges, and passed to [inbound.Intake.Take]. The verdict is the SMTP
// reply, so the gateway never writes a bounce.
package mail

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/emersion/go-smtp"
	"golang.org/x/sync/semaphore"

	"example.com/edibridge/config"
	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/backoff"
)

// maxRecipients is the least that RFC 5321 §4.5.3.1.8 allows.
const maxRecipients = 100

// receiver is what the sessions of one configuration share.
type receiver struct {
	*office
	config *config.Config
	intake *inbound.Intake
	// unpacking bounds the mails that may have grown to limits.message_size.
	unpacking *semaphore.Weighted
}

// office is what all sessions share.
type office struct {
	current func() *inbound.Intake
	log     *slog.Logger
	logins  *logins

	mu     sync.Mutex
	latest *receiver
}

// inForce returns the receiver of the configuration in force, which may have no mail section.
func (o *office) inForce() *receiver {
	o.mu.Lock()
	defer o.mu.Unlock()
	if intake := o.current(); o.latest == nil || o.latest.intake != intake {
		c := intake.Config()
		o.latest = &receiver{office: o, config: c, intake: intake, unpacking: semaphore.NewWeighted(int64(c.Limits.MessageMemory / c.Limits.MessageSize))}
	}
	return o.latest
}

// Serve takes mail until ctx ends, and returns once its sessions have ended. A
// mail that is under way then has a few seconds to arrive. current gives the intake
// of the configuration in force; each mail goes by that of its MAIL command.
func Serve(ctx context.Context, listener net.Listener, current func() *inbound.Intake, log *slog.Logger) error {
	logins, err := newLogins()
	if err != nil {
		return err
	}
	var sessions sync.WaitGroup
	defer sessions.Wait()
	running, stop := context.WithCancel(ctx)
	defer stop()
	context.AfterFunc(running, func() { listener.Close() })
	door := newDoor(running, listener, &office{current: current, log: log, logins: logins})
	for failures := 0; ; {
		conn, r, err := door.admit()
		switch {
		case err == nil:
			failures = 0
			sessions.Go(func() { r.serve(context.WithoutCancel(ctx), conn) })
		case ctx.Err() != nil:
			return nil // the stop has closed the listener
		case errors.Is(err, net.ErrClosed):
			return fmt.Errorf("take mail: %w", err)
		default: // such as a lack of file descriptors
			failures++
			log.Warn("cannot accept a mail connection", "error", err)
			backoff.Sleep(ctx, backoff.Delay(failures, time.Second))
		}
	}
}

// serve gives the connection a server of its own, as the library's settings cannot
// change while it serves.
func (r *receiver) serve(ctx context.Context, conn net.Conn) {
	c := r.config
	server := smtp.NewServer(smtp.BackendFunc(func(conn *smtp.Conn) (smtp.Session, error) { return r.newSession(ctx, conn) }))
	server.Domain = c.Mail.Hostname
	server.MaxMessageBytes, server.MaxRecipients = int64(c.Limits.MessageSize), maxRecipients
	server.ErrorLog = slog.NewLogLogger(r.log.Handler(), slog.LevelDebug)
	// The library's own bounds on lines and waits would also cut off a mail with
	// long lines, or a large one. A connection keeps them in its place.
	server.MaxLineLength = 0
	// A session decides, since loopback needs no TLS.
	server.AllowInsecureAuth = true
	if c.Mail.TLS != nil {
		server.TLSConfig = &tls.Config{
			Certificates: []tls.Certificate{c.Mail.TLS.KeyPair()}, MinVersion: tls.VersionTLS12,
			ClientAuth: tls.RequestClientCert, // it is matched whole, not by its issuer
		}
	}
	_ = server.Serve(&oneCaller{conn: conn}) // it ends with the listener's second answer
	_ = server.Shutdown(ctx)                 // it only waits
}

// oneCaller is a listener that gives one connection.
type oneCaller struct {
	conn  net.Conn
	given bool
}

func (l *oneCaller) Accept() (net.Conn, error) {
	if l.given {
		return nil, net.ErrClosed
	}
	l.given = true
	return l.conn, nil
}

func (l *oneCaller) Addr() net.Addr { return l.conn.LocalAddr() }
func (*oneCaller) Close() error     { return nil }
