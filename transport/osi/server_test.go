package osi_test

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"os"
	"testing"
	"time"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/internal/acse"
	"example.com/edibridge/transport/internal/dial"
	"example.com/edibridge/transport/internal/service"
	"example.com/edibridge/transport/internal/session"
	"example.com/edibridge/transport/osi"
	"example.com/edibridge/transport/p1"
)

var echoContext = acse.Context{Name: "2.999.1", Bind: "2.999.2", Others: []ber.OID{"2.999.3", "2.999.4"}}

const echoLimit = 66 << 20

// echo is a protocol right on ACSE that sends each value back.
type echo struct{}

func (echo) Service() (service.Service, error) {
	return service.Service{Contexts: []ber.OID{echoContext.Name}, Serve: func(ctx context.Context, call *service.Call) {
		if call.Incoming.Require(ctx, echoContext, session.Duplex) != nil || call.Admit() != nil {
			return
		}
		a, err := call.Incoming.Accept(ctx, session.Duplex, ber.Null(ber.TagNull))
		for err == nil {
			a.SetLimit(echoLimit)
			event, failure := a.Receive(ctx)
			if err = failure; len(event.Values) > 0 {
				err = a.SendData(ctx, event.Values[0].Syntax, ber.Raw(event.Values[0].Encoded))
			}
		}
	}}, nil
}

func openEcho(t *testing.T, e osi.Endpoint) *acse.Association {
	t.Helper()
	a, _, err := dial.Open(t.Context(), e, acse.Request{Context: echoContext, Units: session.Duplex}, ber.Null(ber.TagNull))
	must(t, err)
	t.Cleanup(func() { _ = a.Close() })
	return a
}

func TestOnePortServesEachProtocolOverTLS(t *testing.T) {
	t.Parallel()
	gateway, partner := testkit.Keys(t, "gateway"), testkit.Keys(t, "partner")
	mta := birchMTA()
	mta.AuthenticateCaller = func(c p1.Caller) (p1.Credentials, bool) { return birch, partner.Certificate.Equal(c.Certificate) }
	address, _ := serve(t, osi.Server{
		Protocols: []osi.Protocol{echo{}, mta},
		TLS:       &tls.Config{Certificates: presenting(gateway), ClientAuth: tls.VerifyClientCertIfGiven, ClientCAs: trusting(partner)},
	})
	anonymous, known := &tls.Config{RootCAs: trusting(gateway)}, &tls.Config{RootCAs: trusting(gateway), Certificates: presenting(partner)}
	openEcho(t, osi.Endpoint{Address: address, TLS: anonymous})
	for _, mode := range []p1.Mode{p1.ModeNormal, p1.ModeX410} {
		a, err := (&p1.Dialer{Address: address, TLS: known, Mode: mode, Remote: birch}).Dial(t.Context())
		must(t, err)
		must(t, a.Close(t.Context()))
	}
	if _, err := (&p1.Dialer{Address: address, TLS: anonymous, Remote: birch}).Dial(t.Context()); !errors.Is(err, osi.ErrAuthentication) {
		t.Errorf("without a certificate: %v", err)
	}
}

func TestX410ModeIsRefusedWithoutP1(t *testing.T) {
	t.Parallel()
	address, _ := serve(t, osi.Server{Protocols: []osi.Protocol{echo{}}})
	_, err := (&p1.Dialer{Address: address, Mode: p1.ModeX410}).Dial(t.Context())
	wantAdvice(t, err, osi.LayerBind, "did not accept the bind")
}

func TestLargeDataBothWaysAtOnce(t *testing.T) {
	t.Parallel()
	echoBothWays(t, 5<<20)
}

func echoBothWays(t *testing.T, size int) {
	t.Helper()
	address, _ := serve(t, osi.Server{Protocols: []osi.Protocol{echo{}}})
	a := openEcho(t, osi.Endpoint{Address: address})
	a.SetLimit(echoLimit)
	// The second is written while the first comes back.
	values := [][]byte{bytes.Repeat([]byte("0123456"), size/7), make([]byte, size)}
	sent := make(chan error, len(values))
	go func() {
		for i, value := range values {
			sent <- a.SendData(t.Context(), echoContext.Others[i], ber.Octets(ber.TagOctetString, value))
		}
	}()
	for i, value := range values {
		event, err := a.Receive(t.Context())
		must(t, errors.Join(err, <-sent))
		if got := event.Values[0]; got.Syntax != echoContext.Others[i] || !bytes.Equal(ber.Decode(got.Encoded, "").Octets(), value) {
			t.Errorf("value %d changed", i)
		}
	}
	a.SetLimit(1000)
	must(t, a.SendData(t.Context(), echoContext.Others[0], ber.Octets(ber.TagOctetString, make([]byte, 1000))))
	if _, err := a.Receive(t.Context()); err == nil {
		t.Error("a value past the limit was taken")
	}
}

// slowLine lets a kilobyte through after each pause, once it is set.
type slowLine struct {
	net.Conn
	pause time.Duration
	stall bool
}

func (l *slowLine) Trace(conn net.Conn, _ bool) net.Conn {
	l.Conn = conn
	return l
}

func (l *slowLine) Read(p []byte) (int, error) {
	time.Sleep(l.pause)
	if l.stall { // after the first packet header, as if the rest never came
		if len(p) < 1<<16-1 {
			_, err := io.Copy(io.Discard, l.Conn)
			return 0, err
		}
		p = p[:4]
	}
	return l.Conn.Read(p[:min(len(p), 1000)])
}

func TestTimeoutBoundsEachSilence(t *testing.T) {
	t.Parallel()
	const timeout = time.Second
	address, _ := serve(t, osi.Server{Protocols: []osi.Protocol{echo{}}})
	line := &slowLine{}
	a := openEcho(t, osi.Endpoint{Address: address, Timeout: timeout, Trace: line})
	roundTrip := func() error {
		must(t, a.SendData(t.Context(), echoContext.Others[0], ber.Octets(ber.TagOctetString, make([]byte, 30_000))))
		_, err := a.Receive(t.Context())
		return err
	}
	line.pause = timeout / 20
	must(t, roundTrip())
	line.stall = true
	if err := roundTrip(); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}
