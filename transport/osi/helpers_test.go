package osi_test

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"io"
	"net"
	"sync"
	"testing"

	"go.uber.org/goleak"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/osi"
	"example.com/edibridge/transport/p1"
	"example.com/edibridge/x400/mts"
)

func TestMain(m *testing.M) {
	testkit.SeedRapid()
	goleak.VerifyTestMain(m)
}

var (
	alder = p1.Credentials{Name: "ALDER", Password: "alder-secret"}
	birch = p1.Credentials{Name: "BIRCH", Password: "birch-secret"}
)

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func listen(tb testing.TB) net.Listener {
	tb.Helper()
	ln, err := new(net.ListenConfig).Listen(tb.Context(), "tcp", "127.0.0.1:0")
	must(tb, err)
	tb.Cleanup(func() { _ = ln.Close() })
	return ln
}

// birchMTA knows alder and takes everything.
func birchMTA() *p1.Server {
	return &p1.Server{
		Authenticate: func(c p1.Credentials) (p1.Credentials, bool) { return birch, c.Match(alder) },
		Handle:       func(context.Context, p1.Credentials, mts.APDU) error { return nil },
	}
}

// serve runs the server, with birch unless it has a protocol, until stop or the end of the test.
func serve(tb testing.TB, s osi.Server) (address string, stop func()) {
	tb.Helper()
	if s.Protocols == nil {
		s.Protocols = []osi.Protocol{birchMTA()}
	}
	ln, done := listen(tb), make(chan error)
	ctx, cancel := context.WithCancel(tb.Context())
	go func() { done <- s.Serve(ctx, ln) }()
	stop = sync.OnceFunc(func() {
		cancel()
		must(tb, <-done)
	})
	tb.Cleanup(stop)
	return ln.Addr().String(), stop
}

// stranger answers one connection with the greeting, and then only listens.
func stranger(tb testing.TB, greeting string) string {
	tb.Helper()
	ln := listen(tb)
	go func() {
		if conn, err := ln.Accept(); err == nil {
			defer conn.Close()
			_, _ = io.WriteString(conn, greeting)
			_, _ = io.Copy(io.Discard, conn)
		}
	}()
	return ln.Addr().String()
}

func presenting(id testkit.Identity) []tls.Certificate {
	return []tls.Certificate{{Certificate: [][]byte{id.Certificate.Raw}, PrivateKey: id.Key}}
}

func trusting(id testkit.Identity) *x509.CertPool {
	pool := x509.NewCertPool()
	pool.AddCert(id.Certificate)
	return pool
}
