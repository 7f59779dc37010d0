package console

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"example.com/edibridge/config"
	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/lifecycle"
	"example.com/edibridge/internal/testkit/store"
)

// BenchmarkPages renders among 200,000 records. Its baseline is one pass over the index.
func BenchmarkPages(b *testing.B) {
	const senders, each = 50, 4000
	s := store.New(b)
	writers, ctx := errgroup.WithContext(b.Context())
	for sender := range senders {
		writers.Go(func() (err error) {
			for i := 1; i <= each && err == nil; i++ {
				d := store.Draft(fmt.Sprint("S", sender), fmt.Append(nil, sender, "-", i))
				d.Arrival.ControlReference, d.Tasks = fmt.Sprintf("%09d", i), nil
				d.Refusal = &ledger.Event{Kind: ledger.EventRefused} // so that one write makes it final
				_, err = s.Add(ctx, d, time.Hour)
			}
			return err
		})
	}
	if err := writers.Wait(); err != nil {
		b.Fatal(err)
	}
	intake := inbound.New(config.Sandbox(), s.Ledger, b.TempDir(), store.Quiet)
	c := New(Parts{Current: func() *inbound.Intake { return intake }, Ledger: s.Ledger, Life: new(lifecycle.State), Log: store.Quiet})
	var baseline float64
	b.Run("baseline", func(b *testing.B) {
		for b.Loop() {
			if ids, err := s.Search(b.Context(), ledger.Filter{Party: "none"}, 1); len(ids) > 0 || err != nil {
				b.Fatal(ids, err)
			}
		}
		baseline = b.Elapsed().Seconds() / float64(b.N)
	})
	for name, path := range map[string]string{"search": "/interchanges?q=1237", "overview": "/"} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				w := httptest.NewRecorder()
				if c.ServeHTTP(w, httptest.NewRequestWithContext(b.Context(), http.MethodGet, site+path, nil)); !rowLink.Match(w.Body.Bytes()) {
					b.Fatal(w)
				}
			}
			if baseline > 0 {
				b.ReportMetric(b.Elapsed().Seconds()/float64(b.N)/baseline, "x-baseline")
			}
		})
	}
}
