package inbound

import (
	"errors"
	"maps"
	"net/url"
	"testing"

	"example.com/edibridge/internal/ledger"
)

// FuzzOptions wants whatever is taken to be read back the same, as a resend does.
func FuzzOptions(f *testing.F) {
	const id = "01KCYB0V4M8Q6T2W9X3Z5A7C1E"
	for _, seed := range []string{
		"reference=a&priority=URGENT&notifications=none", "defer_until=2026-03-12T09:00:00+01:00&expires=3d&notifications=fn,+pn",
		"obsoletes=" + id + "&obsoletes=" + id + "&related=" + id, "defer_until=0000-01-01T00:00:00%2B01:00", "expires=9999-01-01T00:00:00Z", "x=",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, query string) {
		values, _ := url.ParseQuery(query)
		first, err := ReadOptions(values)
		if err != nil {
			if !errors.Is(err, ErrBadOption) {
				t.Fatal(err)
			}
			return
		}
		again, err := optionsOf(&ledger.Record{Arrival: ledger.Arrival{Options: first.written()}})
		if err != nil || !maps.Equal(again.written(), first.written()) {
			t.Fatalf("%v came back as %v, %v", first.written(), again.written(), err)
		}
	})
}
