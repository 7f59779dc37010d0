package ledger_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/internal/testkit/store"
)

type fedStep struct {
	name   string
	cursor ledger.Cursor
}

func openFeed(t *testing.T, s *store.Store, after ledger.Cursor, since time.Time) *ledger.Feed {
	t.Helper()
	feed, err := s.Feed(t.Context(), "ALDER", after, since)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(feed.Close)
	return feed
}

// drain reads up to a record that it adds, which comes after all that waited.
func drain(t *testing.T, s *store.Store, feed *ledger.Feed) (steps []fedStep) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	defer cancel()
	end := s.Put("END", string(ledger.NewID()))
	for {
		news, err := feed.Next(ctx)
		if err != nil {
			t.Fatal(err)
		}
		if news.Record.ID == end.ID {
			return steps
		}
		for _, step := range news.Steps {
			if news.Record.Sender.ID != "END" {
				steps = append(steps, fedStep{fmt.Sprint(news.Record.Sender.ID, " ", step.Number, " ", step.State), step.Cursor})
			}
		}
	}
}

func stepNames(steps []fedStep) (names []string) {
	for _, step := range steps {
		names = append(names, step.name)
	}
	return names
}

func TestAFeedGoesOnFromAnyCursor(t *testing.T) {
	t.Parallel()
	s := store.New(t)
	live := openFeed(t, s, ledger.Cursor{}, time.Time{})
	var want []string
	for _, sender := range []string{"A", "B", "C"} {
		id := s.Put(sender, sender).ID
		s.Put(sender, "another's "+sender, func(d *ledger.Draft) { d.Arrival.Partner = "birch" })
		s.Change(id, func(c *ledger.Change) { c.AttemptFailed(ledger.TaskSubmit, "the MTA", errors.New("down")) })
		s.Change(id, func(c *ledger.Change) {
			c.Submitted()
			c.Advance(ledger.Delivered, ledger.Event{Kind: ledger.EventDeliveryReport})
		})
		s.Change(id, func(c *ledger.Change) { c.Advance(ledger.Acknowledged, ledger.Event{Kind: ledger.EventPN}) })
		want = append(want, sender+" 1 accepted", sender+" 3 submitted", sender+" 4 delivered", sender+" 5 acknowledged")
	}
	// Reading waits for each shard's index, so that the last record cannot overtake these.
	if _, err := s.Search(t.Context(), ledger.Filter{}, 1); err != nil {
		t.Fatal(err)
	}
	steps := drain(t, s, live)
	if got := stepNames(steps); !slices.Equal(got, want) {
		t.Fatalf("the live feed gave %q, want %q", got, want)
	}

	s = s.Reopen()
	for i, step := range steps {
		cursor, err := ledger.ParseCursor(step.cursor.String())
		if err != nil {
			t.Fatal(err)
		}
		got := stepNames(drain(t, s, openFeed(t, s, cursor, time.Time{})))
		slices.SortStableFunc(got, func(a, b string) int { return int(a[0]) - int(b[0]) })
		if !slices.Equal(got, want[i+1:]) {
			t.Errorf("after %q came %q", step.name, got)
		}
	}

	if got := drain(t, s, openFeed(t, s, ledger.Cursor{}, time.Now().Add(time.Hour))); len(got) > 0 {
		t.Errorf("steps before the feed's time came: %q", stepNames(got))
	}
	ahead, err := ledger.ParseCursor("v1 999.1 999.1 999.1 999.1 999.1 999.1 999.1 999.1")
	if got := drain(t, s, openFeed(t, s, ahead, time.Time{})); err != nil || len(got) != len(want) {
		t.Errorf("a cursor from a later ledger gave %q, %v; want everything", stepNames(got), err)
	}
}

func TestACursorIsReadWholeOrNotAtAll(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := rapid.StringMatching(`v1( [1-9][0-9]{0,8}\.[0-9]){8}`).Draw(t, "cursor")
		if cursor, err := ledger.ParseCursor(text); err != nil || cursor.String() != text {
			t.Fatalf("%q came back as %q, %v", text, cursor, err)
		}
		for _, bad := range []string{text[:rapid.IntRange(0, len(text)-1).Draw(t, "cut")], text + " 1.1", "v2" + text[2:]} {
			if _, err := ledger.ParseCursor(bad); err == nil {
				t.Fatalf("%q passed", bad)
			}
		}
	})
}
