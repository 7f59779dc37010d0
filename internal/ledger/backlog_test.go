package ledger_test

import (
	"testing"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit/store"
)

func TestABacklogCountsWhatHasNotLeft(t *testing.T) {
	s := store.New(t)
	sent, cancelled := s.Put("ALDER", "1"), s.Put("ELM", "22")
	s.Put("ALDER", "1")
	s.Put("OAK", "4444", func(d *ledger.Draft) { d.Arrival.Attachments = []ledger.Attachment{{Size: 100}} })
	taken := s.Put("BIRCH", "88888888", store.FromX400)
	s.Put("BIRCH", "forwarded", store.FromX400, func(d *ledger.Draft) {
		d.Tasks, d.Terms.Forward = []ledger.TaskKind{ledger.TaskReport, ledger.TaskForward}, &ledger.Forward{MTA: "OTHER"}
	})
	if _, err := s.AddErrand(t.Context(), store.Draft("PROBE", nil)); err != nil {
		t.Fatal(err)
	}
	want := func(mta, partner ledger.Backlog) {
		t.Helper()
		if _, err := s.Census(t.Context()); err != nil { // it waits for the index
			t.Fatal(err)
		}
		for peer, want := range map[ledger.Peer]ledger.Backlog{ledger.MTA("mta"): mta, ledger.Partner("alder"): partner, ledger.MTA("OTHER"): {Interchanges: 1, Bytes: 9}, ledger.Partner("MTA"): {}} {
			if got := s.Backlog(peer); got != want {
				t.Errorf("for %s: %+v, want %+v", peer, got, want)
			}
		}
	}
	want(ledger.Backlog{Interchanges: 3, Bytes: 107}, ledger.Backlog{Interchanges: 1, Bytes: 8})
	s.Change(sent.ID, func(c *ledger.Change) { c.SubmittedTo("MTA", "") })
	s.Change(taken.ID, func(c *ledger.Change) { c.Done(ledger.TaskHandOver) })
	if err := s.Cancel(t.Context(), cancelled.ID, "The test"); err != nil {
		t.Fatal(err)
	}
	want(ledger.Backlog{Interchanges: 1, Bytes: 104}, ledger.Backlog{})
	s = s.Reopen()
	want(ledger.Backlog{Interchanges: 1, Bytes: 104}, ledger.Backlog{})
}
