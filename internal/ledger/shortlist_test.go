package ledger_test

import (
	"fmt"
	"slices"
	"testing"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit/store"
)

func TestSearchByReferenceThroughRetentionAndAStart(t *testing.T) {
	t.Parallel()
	s := store.New(t)
	// Ids are made before their writes, so they need not be stored in order.
	ids := []ledger.ID{ledger.NewID(), ledger.NewID(), ledger.NewID(), ledger.NewID()}
	for _, i := range []int{2, 0, 3, 1} {
		s.Put("ALDER", fmt.Sprint(i), func(d *ledger.Draft) {
			d.ID, d.Arrival.ControlReference, d.Arrival.Reference = ids[i], []string{"7", "007", "07", "000"}[i], []string{"", "7", "R", "R"}[i]
		})
	}
	finds := func(f ledger.Filter, want ...ledger.ID) {
		t.Helper()
		if got, err := s.Search(t.Context(), f, 10); err != nil || !slices.Equal(got, want) {
			t.Errorf("%+v finds %v, %v; want %v", f, got, err, want)
		}
	}
	finds(ledger.Filter{ControlReference: "0007"}, ids[2], ids[1], ids[0])
	finds(ledger.Filter{ControlReference: "7", Cursor: ids[2]}, ids[1], ids[0])
	finds(ledger.Filter{ControlReference: "0"}, ids[3])
	finds(ledger.Filter{Reference: "7"}, ids[1])
	finds(ledger.Filter{Reference: "R", ControlReference: "7"}, ids[2])
	s.Change(ids[1], to(ledger.Acknowledged))
	expire(t, s, instant(), 1)
	for range 2 {
		finds(ledger.Filter{ControlReference: "7"}, ids[2], ids[0])
		finds(ledger.Filter{Reference: "7"})
		s = s.Reopen()
	}
}
