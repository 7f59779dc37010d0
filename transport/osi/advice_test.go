package osi_test

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"strings"
	"testing"
	"time"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/internal/acse"
	"example.com/edibridge/transport/internal/dial"
	"example.com/edibridge/transport/internal/session"
	"example.com/edibridge/transport/osi"
	"example.com/edibridge/transport/p1"
)

func wantAdvice(t *testing.T, err error, layer osi.Layer, words string) {
	t.Helper()
	failure, ok := errors.AsType[*osi.Error](err)
	if !ok {
		t.Fatalf("got %v", err)
	}
	if failure.Layer != layer || !strings.Contains(failure.Advice(), words) {
		t.Errorf("%v\ngot %s: %s\nwant %s: %s", err, failure.Layer, failure.Advice(), layer, words)
	}
	credentials := strings.Contains(words, "credentials")
	if errors.Is(err, osi.ErrAuthentication) != credentials || errors.Is(err, osi.ErrUnreachable) == credentials {
		t.Errorf("%v is of the wrong kind", err)
	}
}

func TestAdvice(t *testing.T) {
	t.Parallel()
	const brief = 200 * time.Millisecond
	gateway, partner := testkit.Keys(t, "gateway"), testkit.Keys(t, "partner")
	expired := func(id testkit.Identity) testkit.Identity {
		return id.Reissue(t, time.Now().Add(-48*time.Hour), time.Now().Add(-time.Hour))
	}
	at := func(s osi.Server) string {
		address, _ := serve(t, s)
		return address
	}
	right := osi.Selectors{Transport: []byte("T"), Session: []byte("S"), Presentation: []byte("P")}
	plain, strict, full := at(osi.Server{}), at(osi.Server{Selectors: right}), at(osi.Server{MaxAssociations: 1})
	secure := at(osi.Server{TLS: &tls.Config{Certificates: presenting(gateway)}})
	mutual := at(osi.Server{TLS: &tls.Config{Certificates: presenting(gateway), ClientAuth: tls.RequireAndVerifyClientCert, ClientCAs: trusting(partner)}})
	old := expired(gateway)
	outdated := at(osi.Server{TLS: &tls.Config{Certificates: presenting(old)}})
	trust := trusting(gateway)

	for _, d := range []p1.Dialer{{Address: full}, {Address: strict, Called: right}} {
		d.Local, d.Remote = alder, birch
		a, err := d.Dial(t.Context())
		must(t, err)
		defer a.Close(t.Context())
	}
	// While this connection lasts, its port is ours and nothing listens on it.
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", plain)
	must(t, err)
	defer conn.Close()
	const confirm = "\x03\x00\x00\x0b\x06\xd0\x00\x01\x00\x01\x00"

	for name, c := range map[string]struct {
		dialer p1.Dialer
		layer  osi.Layer
		words  string
	}{
		"no port":   {p1.Dialer{Address: "127.0.0.1"}, osi.LayerSettings, "setting is invalid"},
		"TPDU size": {p1.Dialer{Address: plain, TPDUSize: 1000}, osi.LayerSettings, "setting is invalid"},
		// The resolver turns this name down without asking anyone.
		"no such name":   {p1.Dialer{Address: "two..dots:102"}, osi.LayerLookup, "could not be looked up"},
		"refused":        {p1.Dialer{Address: conn.LocalAddr().String()}, osi.LayerTCP, "nothing listens on that port"},
		"TCP timeout":    {p1.Dialer{Address: plain, Timeout: time.Nanosecond}, osi.LayerTCP, "timed out"},
		"TLS timeout":    {p1.Dialer{Address: stranger(t, ""), TLS: &tls.Config{}, Timeout: brief}, osi.LayerTLS, "timed out"},
		"untrusted":      {p1.Dialer{Address: secure, TLS: &tls.Config{RootCAs: trusting(partner)}}, osi.LayerTLS, "not trusted"},
		"another name":   {p1.Dialer{Address: secure, TLS: &tls.Config{RootCAs: trust, ServerName: "mta.example"}}, osi.LayerTLS, "for another name"},
		"expired":        {p1.Dialer{Address: outdated, TLS: &tls.Config{RootCAs: trusting(old)}}, osi.LayerTLS, "has expired"},
		"none of ours":   {p1.Dialer{Address: mutual, TLS: &tls.Config{RootCAs: trust}}, osi.LayerTLS, "wants a TLS client certificate"},
		"none, TLS 1.2":  {p1.Dialer{Address: mutual, TLS: &tls.Config{RootCAs: trust, MaxVersion: tls.VersionTLS12}}, osi.LayerTLS, "client certificate"},
		"ours expired":   {p1.Dialer{Address: mutual, TLS: &tls.Config{RootCAs: trust, Certificates: presenting(expired(partner))}}, osi.LayerTLS, "did not accept our"},
		"TLS to plain":   {p1.Dialer{Address: plain, TLS: &tls.Config{RootCAs: trust}}, osi.LayerTLS, "Turn TLS off"},
		"plain to TLS":   {p1.Dialer{Address: secure}, osi.LayerTLS, "Turn TLS on"},
		"not RFC 1006":   {p1.Dialer{Address: stranger(t, "220 mail.example ready\r\n")}, osi.LayerTransport, "not an X.400 service"},
		"silent":         {p1.Dialer{Address: stranger(t, ""), Timeout: brief}, osi.LayerTransport, "timed out"},
		"turned away":    {p1.Dialer{Address: stranger(t, "\x03\x00\x00\x0b\x06\x80\x00\x01\x00\x01\x00")}, osi.LayerTransport, "whether the port needs TLS"},
		"silent later":   {p1.Dialer{Address: stranger(t, confirm), Timeout: brief}, osi.LayerSession, "bind timed out"},
		"T-selector":     {p1.Dialer{Address: strict}, osi.LayerTransport, "called transport selector"},
		"S-selector":     {p1.Dialer{Address: strict, Called: osi.Selectors{Transport: right.Transport}}, osi.LayerSession, "called session selector"},
		"P-selector":     {p1.Dialer{Address: strict, Called: osi.Selectors{Transport: right.Transport, Session: right.Session}}, osi.LayerPresentation, "called presentation selector"},
		"our password":   {p1.Dialer{Address: plain, Local: birch}, osi.LayerBind, "failed on credentials"},
		"in X.410 mode":  {p1.Dialer{Address: plain, Local: birch, Mode: p1.ModeX410}, osi.LayerBind, "failed on credentials"},
		"its password":   {p1.Dialer{Address: plain, Local: alder, Remote: alder}, osi.LayerBind, "failed on credentials"},
		"busy":           {p1.Dialer{Address: full, Local: alder}, osi.LayerBind, "is busy"},
		"busy, in X.410": {p1.Dialer{Address: full, Local: alder, Mode: p1.Mode1984}, osi.LayerBind, "is busy"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := c.dialer.Dial(t.Context())
			wantAdvice(t, err, c.layer, c.words)
		})
	}

	request := acse.Request{Context: acse.Context{Name: "2.6.0.1.4", Bind: "2.6.0.2.9"}, Units: session.Duplex}
	_, _, err = dial.Open(t.Context(), osi.Endpoint{Address: plain}, request, ber.Null(ber.TagNull))
	wantAdvice(t, err, osi.LayerACSE, "does not offer this application context")

	ended, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = (&p1.Dialer{Address: plain}).Dial(ended)
	wantAdvice(t, err, osi.LayerTCP, "cancelled")
}
