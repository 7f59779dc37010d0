package directory

import (
	"context"
	"crypto/x509"
	"errors"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"example.com/edibridge/internal/testkit"
)

func TestCheck(t *testing.T) {
	t.Parallel()
	id := testkit.Keys(t, "partner")
	url, tlsURL := testkit.SlapdTLS(t, testkit.SlapdSample(t), id)
	bare, _, _ := strings.Cut(testkit.SlapdSample(t), "# The id MILL")
	emptyURL := testkit.Slapd(t, bare)
	roots, strangers := x509.NewCertPool(), x509.NewCertPool()
	roots.AddCert(id.Certificate)
	strangers.AddCert(testkit.Keys(t, "stranger").Certificate)
	ln, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	must(t, err)
	silent := listen(t, "").url
	must(t, ln.Close())

	for _, s := range []Settings{
		{URL: url},
		{URL: url + "/", StartTLS: true, Roots: roots, BindDN: testkit.SlapdAdmin, Password: testkit.SlapdPassword},
		{URL: tlsURL, Roots: roots, BindDN: testkit.SlapdAdmin, Password: testkit.SlapdPassword},
	} {
		d := open(t, s)
		must(t, d.Check(t.Context()))
		_, err := d.Lookup(t.Context(), "MILL", "ZZZ")
		must(t, err)
	}
	const brief = 50 * time.Millisecond
	for _, c := range []struct {
		Settings
		words string
	}{
		{Settings{URL: "ldap://" + ln.Addr().String()}, "nothing listens"},
		{Settings{URL: url, BindDN: testkit.SlapdAdmin, Password: "wrong-secret"}, "check the bind DN and the password"},
		{Settings{URL: url, Base: "ou=gone," + testkit.SlapdBase}, "does not exist"},
		{Settings{URL: tlsURL, Roots: strangers}, "unknown authority"},
		{Settings{URL: url, StartTLS: true, Roots: strangers}, "unknown authority"},
		{Settings{URL: strings.Replace(url, "ldap", "ldaps", 1), Roots: roots}, "suits the port"},
		{Settings{URL: strings.Replace(tlsURL, "ldaps", "ldap", 1)}, "suits the port"},
		{Settings{URL: emptyURL, StartTLS: true}, "does not offer StartTLS"},
		{Settings{URL: silent, Timeout: brief}, "no answer within 50ms"},
		{Settings{URL: silent, Timeout: brief, StartTLS: true}, "no answer within 50ms"},
		{Settings{URL: silent, Timeout: brief, BindDN: "cn=a", Password: "secret"}, "no answer within 50ms"},
		{Settings{URL: strings.Replace(silent, "ldap", "ldaps", 1), Timeout: brief}, "no answer within 50ms"},
	} {
		c.Cache = time.Hour
		d := open(t, c.Settings)
		_, lookup := d.Lookup(t.Context(), "MILL", "ZZZ")
		for _, err := range []error{d.Check(t.Context()), lookup} {
			if err == nil || Permanent(err) || !strings.Contains(err.Error(), c.words) || strings.Contains(err.Error(), "secret") {
				t.Errorf("got %v, want a temporary error with %q", err, c.words)
			}
		}
		if d.cache.Len() != 0 {
			t.Errorf("%q was cached", c.words)
		}
	}
	if err := open(t, Settings{URL: emptyURL}).Check(t.Context()); err == nil || !strings.Contains(err.Error(), "no entry with an ediName") {
		t.Errorf("an empty directory gives %v", err)
	}
}

func TestConnectionIsKeptAndRedialled(t *testing.T) {
	t.Parallel()
	relay := listen(t, testkit.Slapd(t, testkit.SlapdSample(t)))
	d := open(t, Settings{URL: relay.url, BindDN: testkit.SlapdAdmin, Password: testkit.SlapdPassword})
	for round := 1; round <= 3; round++ {
		var lookups sync.WaitGroup
		for range 20 {
			lookups.Go(func() {
				if _, err := d.Lookup(t.Context(), "MILL", "ZZZ"); err != nil {
					t.Error(err)
				}
				if _, err := d.Lookup(t.Context(), "NONE", ""); !errors.Is(err, ErrNotFound) {
					t.Error(err)
				}
			})
		}
		lookups.Wait()
		if got := relay.connections(); got != round {
			t.Fatalf("%d connections in %d rounds", got, round)
		}
		relay.cut()
	}
}

func TestCancelAndCloseEndAWait(t *testing.T) {
	t.Parallel()
	silent := listen(t, "")
	d := open(t, Settings{URL: silent.url, Timeout: time.Hour})
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	result := make(chan error)
	wait := func(ctx context.Context, connections int) {
		go func() { result <- d.Check(ctx) }()
		testkit.Eventually(t, "a connection", func() bool { return silent.connections() == connections })
	}
	wait(ctx, 1)
	cancel()
	if err := <-result; !errors.Is(err, context.Canceled) {
		t.Errorf("after a cancel: %v", err)
	}
	wait(t.Context(), 2)
	must(t, d.Close())
	for _, err := range []error{<-result, d.Check(t.Context())} {
		if !errors.Is(err, errClosed) {
			t.Errorf("after Close: %v", err)
		}
	}
}

func TestBadSettings(t *testing.T) {
	const url = "ldap://127.0.0.1"
	for _, c := range []struct {
		Settings
		words string
	}{
		{Settings{URL: "http://127.0.0.1", Base: base}, "URL"},
		{Settings{URL: "ldap://", Base: base}, "URL"},
		{Settings{URL: "ldap://a:secret@127.0.0.1", Base: base}, "URL"},
		{Settings{URL: url + "/dc=example", Base: base}, "URL"},
		{Settings{URL: "ldaps://127.0.0.1", StartTLS: true, Base: base}, "choose one"},
		{Settings{URL: url, BindDN: "cn=a", Base: base}, "or neither"},
		{Settings{URL: url, Password: "secret", Base: base}, "or neither"},
		{Settings{URL: url}, "base"},
		{Settings{URL: url, Base: "example.com"}, "base"},
	} {
		if _, err := New(c.Settings); err == nil || !strings.Contains(err.Error(), c.words) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: got %v, want %q", c.URL, err, c.words)
		}
	}
}
