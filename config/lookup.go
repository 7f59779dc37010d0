package config

import (
	"crypto/x509"
	"slices"
	"strings"
	"time"
)

// Caller is who stands behind a set of credentials.
type Caller struct {
	// Partner is nil for the operator.
	Partner *Partner
	// SeesAll is true for the operator, and for everyone in the sandbox.
	SeesAll bool
}

// Identify finds the caller with a bearer token or, if there is none, with a
// client certificate.
func (c *Config) Identify(token string, certificate *x509.Certificate, now time.Time) (Caller, bool) {
	if c.sandbox {
		return Caller{Partner: &c.Partners[0], SeesAll: true}, true
	}
	isToken := func(s Secret) bool { return s.matches(token) }
	isCertificate := func(known Certificate) bool { return token == "" && known.matches(certificate, now) }
	if slices.ContainsFunc(c.Operator.Tokens, isToken) {
		return Caller{SeesAll: true}, true
	}
	for i := range c.Partners {
		p := &c.Partners[i]
		if slices.ContainsFunc(p.Tokens, isToken) || slices.ContainsFunc(p.Certificates, isCertificate) {
			return Caller{Partner: p}, true
		}
	}
	return Caller{}, false
}

// MaySendAs reports whether the partner may use a sender id.
func (p *Partner) MaySendAs(sender Party) bool { return p.anySender || p.lists(sender) }

func (p *Partner) lists(id Party) bool {
	return slices.ContainsFunc(p.IDs, func(own Party) bool { return own.covers(id) })
}

// RouteTo returns the route with the recipient's id and qualifier, else the one
// with its id alone, else the default route, else nil.
func (c *Config) RouteTo(recipient Party) *Route {
	if r := c.ExplicitRouteTo(recipient); r != nil {
		return r
	}
	if i := slices.IndexFunc(c.Routes, func(r Route) bool { return r.Default }); i >= 0 {
		return &c.Routes[i]
	}
	return nil
}

// ExplicitRouteTo is [Config.RouteTo] without the default route.
func (c *Config) ExplicitRouteTo(recipient Party) *Route {
	var byID *Route
	for i := range c.Routes {
		switch r := &c.Routes[i]; {
		case r.Default:
		case *r.Recipient == recipient:
			return r
		case *r.Recipient == Party{ID: recipient.ID}:
			byID = r
		}
	}
	return byID
}

// FindMTA returns the MTA with a name, in any letter case, or nil.
func (c *Config) FindMTA(name string) *MTA {
	for i := range c.MTAs {
		if strings.EqualFold(c.MTAs[i].Name, name) {
			return &c.MTAs[i]
		}
	}
	return nil
}
