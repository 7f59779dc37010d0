// Package nats offers the operations of an access unit (T.330 §10) to services on NATS.
//
// Each partner has an account, with a micro service and streams of its own. The
// account tells who is asking, so no request names its sender. An account is made
// at the partner's first login, or once something is to be delivered to it, and a
// partner that never uses NATS costs no writes.
package nats

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"slices"
	"strings"
	"sync"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/transport/bus"
)

// Server runs the partners' accounts. Its exported fields must be set.
type Server struct {
	Bus    *bus.Services
	Ledger *ledger.Ledger
	// Current returns the intake of the configuration in force.
	Current func() *inbound.Intake
	// Publish fills an account's streams until ctx ends.
	Publish func(ctx context.Context, a *bus.Account, partner string, delivers bool)
	Log     *slog.Logger

	mu sync.Mutex
	// running is nil before Serve.
	running context.Context
	// accounts are by the partner's name in lower case.
	accounts map[string]*account
	tls      *tls.Config
}

// Serve runs until ctx ends, and lets the requests in hand finish.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	s.mu.Lock()
	s.running, s.accounts = ctx, map[string]*account{}
	err := s.follow()
	s.mu.Unlock()
	if err != nil {
		s.closeAccounts()
		if ctx.Err() != nil {
			return nil //nolint:nilerr // a stop during the start is an orderly end
		}
		return err
	}
	// The connections end last, so that they get their replies.
	connected, disconnect := context.WithCancel(context.WithoutCancel(ctx))
	var door sync.WaitGroup
	door.Go(func() { s.Bus.Serve(connected, listener, s) })
	<-ctx.Done()
	s.closeAccounts()
	disconnect()
	door.Wait()
	return nil
}

func (s *Server) closeAccounts() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for key, a := range s.accounts {
		a.close()
		delete(s.accounts, key)
	}
}

// Reload makes the accounts follow the configuration in force. It closes only
// the connections whose credentials no longer hold.
func (s *Server) Reload() error {
	s.mu.Lock()
	var err error
	if s.running != nil && s.running.Err() == nil {
		err = s.follow()
	}
	s.mu.Unlock()
	s.Bus.Review()
	return err
}

// follow runs under the lock.
func (s *Server) follow() error {
	c := s.Current().Config()
	if c.NATS != nil {
		s.tls = tlsConfig(c)
	}
	for key, a := range s.accounts {
		if c.FindPartner(key) == nil {
			a.close()
			delete(s.accounts, key)
		}
	}
	var failures []error
	for i := range c.Partners {
		if p := &c.Partners[i]; p.DeliverBy == config.ByNATS || s.Bus.HasStored(p.Name) {
			a, err := s.accountOf(c, p)
			if err == nil {
				err = a.follow(s, c, p)
			}
			failures = append(failures, err)
		}
	}
	return errors.Join(failures...)
}

func (s *Server) accountOf(c *config.Config, p *config.Partner) (*account, error) {
	key := strings.ToLower(p.Name)
	if a := s.accounts[key]; a != nil {
		return a, nil
	}
	a, err := s.open(c, p)
	if err == nil {
		s.accounts[key] = a
	}
	return a, err
}

func tlsConfig(c *config.Config) *tls.Config {
	if c.NATS.TLS == nil {
		return nil
	}
	settings := &tls.Config{Certificates: []tls.Certificate{c.NATS.TLS.KeyPair()}, MinVersion: tls.VersionTLS12}
	if slices.ContainsFunc(c.Partners, func(p config.Partner) bool { return len(p.Certificates) > 0 }) {
		// The certificate is compared with the partners' own, so no authority is asked.
		settings.ClientAuth = tls.RequestClientCert
	}
	return settings
}

// TLS is for [bus.Door].
func (s *Server) TLS() *tls.Config {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.tls
}

// MaxConnections is for [bus.Door].
func (s *Server) MaxConnections() int { return s.Current().Config().Limits.Connections.NATS }

// Admit is for [bus.Door]. It takes the credentials that the HTTP API takes from a partner.
func (s *Server) Admit(login bus.Login) *bus.Account {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.running.Err() != nil {
		return nil
	}
	c := s.Current().Config()
	caller, known := c.Identify(login.Secret, login.Certificate, time.Now())
	var reason string
	switch p := caller.Partner; {
	case !known:
		reason = "no partner has this token or certificate"
	case p == nil:
		reason = "the operator's token has no account; use a partner's"
	case login.User != "" && !c.IsSandbox() && c.FindPartner(login.User) != p:
		reason = "the user's name is not that of the partner with these credentials"
	default:
		a, err := s.accountOf(c, p)
		if err == nil {
			return a.Account
		}
		reason = err.Error()
	}
	s.Log.Warn("NATS login refused", "from", login.From.String(), "reason", reason)
	return nil
}
