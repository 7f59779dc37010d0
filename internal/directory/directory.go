// Package directory finds the recipient of an interchange in LDAP, by its EDI
// name, and says what it can take (X.435 Annexes H, J and M). The schema is in
// deploy/ldap.
//
//	d, err := directory.New(settings) // opens no connection
//	defer d.Close()
//
//	entry, err := d.LookupAt(ctx, recipient.ID, recipient.Qualifier, recipient.Routing)
//	if err == nil {
//		err = entry.Accepts(directory.Offer{...})
//	}
//	switch {
//	case err == nil: // send to entry.Addresses[0]
//	case errors.Is(err, directory.ErrNotFound): // take the default route
//	case directory.Permanent(err): // refuse the interchange
//	default: // ask the partner to try again later
//	}
//
// A failure never means that the name is absent, so it must not lead to the
// default route. [Directory.Check] tries the settings.
package directory

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"time"

	"github.com/go-ldap/ldap/v3"
	lru "github.com/hashicorp/golang-lru/v2"
)

// The permanent errors.
var (
	ErrNotFound    = errors.New("the directory has no entry")
	ErrAmbiguous   = errors.New("the directory has more than one entry")
	ErrUnusable    = errors.New("the directory's entry cannot be used")
	ErrNotAccepted = errors.New("the recipient does not take this interchange")
)

// Permanent reports whether err is the directory's answer, which stays the same
// until an entry is changed, and not a failure to get one.
func Permanent(err error) bool {
	return errors.Is(err, ErrNotFound) || errors.Is(err, ErrAmbiguous) || errors.Is(err, ErrUnusable) || errors.Is(err, ErrNotAccepted)
}

const (
	defaultTimeout = 10 * time.Second
	cacheSize      = 10_000
	// negativeCache is short, since someone who is refused will mend the entry and try again.
	negativeCache = 10 * time.Second
)

// Settings say which server to ask, and how.
type Settings struct {
	// URL is ldap:// or ldaps://, a host, and perhaps a port.
	URL      string
	StartTLS bool
	// Roots vouch for the server's certificate. Nil means the system's.
	Roots *x509.CertPool
	// BindDN and Password are both empty for anonymous searches.
	BindDN, Password string
	// Base is the entry under which names are searched.
	Base string
	// Timeout bounds a whole lookup. Zero means 10 seconds.
	Timeout time.Duration
	// Cache is how long an entry is kept, and zero keeps none. That a name has
	// no usable entry is kept for at most 10 seconds.
	Cache time.Duration
}

// Directory is one LDAP server. It is safe for concurrent use.
type Directory struct {
	server  *server
	base    string
	timeout time.Duration
	keep    time.Duration
	cache   *lru.Cache[name, answer]
	now     func() time.Time
}

type answer struct {
	entry *Entry
	err   error
	until time.Time
}

// New checks the settings. It connects only when there is something to ask.
func New(s Settings) (*Directory, error) {
	server, err := newServer(s)
	if err != nil {
		return nil, err
	}
	if _, err := ldap.ParseDN(s.Base); err != nil || s.Base == "" {
		return nil, fmt.Errorf("the directory's base %q is not a distinguished name, such as ou=edi,dc=example,dc=com", s.Base)
	}
	cache, err := lru.New[name, answer](cacheSize)
	if err != nil {
		return nil, fmt.Errorf("make the directory's cache: %w", err)
	}
	if s.Timeout <= 0 {
		s.Timeout = defaultTimeout
	}
	return &Directory{server: server, base: s.Base, timeout: s.Timeout, keep: s.Cache, cache: cache, now: time.Now}, nil
}

// Lookup is [Directory.LookupAt] for an interchange with no routing address.
func (d *Directory) Lookup(ctx context.Context, id, qualifier string) (*Entry, error) {
	return d.LookupAt(ctx, id, qualifier, "")
}

// LookupAt returns the entry for an interchange's recipient, which the caller
// must not change. An entry with the qualifier goes before one with none, and
// then one with the routing address before one with none. See [Permanent].
func (d *Directory) LookupAt(ctx context.Context, id, qualifier, routingAddress string) (*Entry, error) {
	n := name{id, qualifier, routingAddress}
	if !n.possible() {
		return nil, fmt.Errorf("%w for %v, which cannot be an EDI name", ErrNotFound, n)
	}
	if a, ok := d.cached(n); ok {
		return a.entry, a.err
	}
	var a answer
	err := d.ask(ctx, func(conn *ldap.Conn) error {
		// Whoever had the connection before may have asked the same.
		var ok bool
		if a, ok = d.cached(n); ok {
			return nil
		}
		if a.entry, a.err = d.find(conn, n); a.err != nil && !Permanent(a.err) {
			return a.err
		}
		d.remember(n, a)
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("look up %v: %w", n, err)
	}
	return a.entry, a.err
}

func (d *Directory) cached(n name) (answer, bool) {
	a, ok := d.cache.Get(n)
	return a, ok && d.now().Before(a.until)
}

func (d *Directory) remember(n name, a answer) {
	keep := d.keep
	if a.err != nil {
		keep = min(keep, negativeCache)
	}
	if keep > 0 {
		a.until = d.now().Add(keep)
		d.cache.Add(n, a)
	}
}

// Check connects, binds, and sees that an EDI name can be read under the base.
// Its error says which step failed and what to change.
func (d *Directory) Check(ctx context.Context) error {
	return d.ask(ctx, func(conn *ldap.Conn) error {
		result, err := search(conn, d.base, ldap.ScopeWholeSubtree, "("+attributeName+"=*)", 1)
		switch {
		case result != nil && len(result.Entries) > 0:
			return nil
		case err != nil:
			return d.searchFailure(err)
		}
		return fmt.Errorf("no entry with an %s can be seen under %q: load the schema and the entries, and let the account read them", attributeName, d.base)
	})
}

func (d *Directory) ask(ctx context.Context, question func(*ldap.Conn) error) error {
	ctx, cancel := context.WithTimeoutCause(ctx, d.timeout,
		fmt.Errorf("no answer within %v, so check the host, the port and any firewall: %w", d.timeout, context.DeadlineExceeded))
	defer cancel()
	if err := d.server.use(ctx, question); err != nil {
		return fmt.Errorf("the directory at %s: %w", d.server.address, err)
	}
	return nil
}

// Close ends the connection and any lookup under way.
func (d *Directory) Close() error {
	d.server.close()
	d.cache.Purge()
	return nil
}
