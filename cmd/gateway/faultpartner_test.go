//go:build long && linux

package main

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"example.com/edibridge/internal/backoff"
	"example.com/edibridge/internal/ledger"
)

// faultPartner is the webhook that gets the acknowledgements, and what comes from X.400.
type faultPartner struct {
	site  *faultSite
	book  *faultBook
	hangs atomic.Bool
}

func startFaultPartner(s *faultSite, book *faultBook) *faultPartner {
	s.t.Helper()
	listener, err := new(net.ListenConfig).Listen(s.t.Context(), "tcp", s.webhook)
	if err != nil {
		s.t.Fatal(err)
	}
	p := &faultPartner{site: s, book: book}
	server := &http.Server{Handler: p, ReadHeaderTimeout: faultTimeout}
	var serving sync.WaitGroup
	serving.Go(func() { _ = server.Serve(listener) }) // it ends with its listener
	s.t.Cleanup(func() { server.Close(); serving.Wait() })
	return p
}

func (p *faultPartner) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		w.WriteHeader(http.StatusServiceUnavailable)
		return
	}
	if id := ledger.ID(r.Header.Get("Edi-Record")); r.Header.Get("Edi-Kind") == "acknowledgement" {
		p.book.answered(id, string(body))
	} else if it := p.book.find(body); it != nil && p.book.arrive(it, id) == 2 {
		p.book.count("interchanges that reached the partner again under the same identifier")
	}
	if p.hangs.Load() {
		<-r.Context().Done()
	}
}

// hang answers no post for a while, and falls silent in two requests of its own,
// each a byte short. Those must never be sent on.
func (p *faultPartner) hang(ctx context.Context, span time.Duration) {
	file := order("NEVER", 1)
	for address, text := range map[string]string{
		p.site.http: fmt.Sprintf("POST /v1/interchanges HTTP/1.1\r\nHost: gateway\r\nAuthorization: Bearer %s\r\nContent-Length: %d\r\n\r\n%s", faultSecret, len(file)+1, file),
		p.site.smtp: fmt.Sprintf("EHLO alderbrook.example\r\nMAIL FROM:<%s>\r\nRCPT TO:<%s>\r\nDATA\r\n%s\r\n", alderMailbox, gatewayMailbox, alderMail(file)),
	} {
		if conn, err := new(net.Dialer).DialContext(ctx, "tcp", address); err == nil {
			defer conn.Close()
			_, _ = io.WriteString(conn, text) // the gateway may have been killed
		}
	}
	p.hangs.Store(true)
	backoff.Sleep(ctx, span)
	p.hangs.Store(false)
}
