package ledger_test

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit/store"
	"example.com/edibridge/transport/bus"
)

func finish(s *store.Store, sender, payload string, edit ...func(*ledger.Draft)) ledger.ID {
	return s.Change(s.Put(sender, payload, edit...).ID, to(ledger.Acknowledged)).ID
}

// instant returns a time after every event so far, and not after any to come.
func instant() time.Time {
	time.Sleep(2 * time.Millisecond)
	return time.Now()
}

func expire(t *testing.T, s *store.Store, before time.Time, want int) {
	t.Helper()
	if removed, err := s.Expire(t.Context(), before); err != nil || removed != want {
		t.Fatalf("removed %d, %v; want %d", removed, err, want)
	}
}

func listed(t *testing.T, l *ledger.Ledger) []ledger.ID {
	t.Helper()
	ids, err := l.Search(t.Context(), ledger.Filter{}, 1<<30)
	if err != nil {
		t.Fatal(err)
	}
	slices.Sort(ids)
	return ids
}

// complaintsAtStart reads the store once more, and returns what that logs.
func complaintsAtStart(t *testing.T, s *store.Store) string {
	t.Helper()
	var log bytes.Buffer
	l, err := ledger.Open(t.Context(), s.Bus, slog.New(slog.NewTextHandler(&log, nil)))
	if err != nil {
		t.Fatal(err)
	}
	l.Close()
	return log.String()
}

func TestRetentionTakesOnlyWhatIsFinishedAndUnneeded(t *testing.T) {
	t.Parallel()
	s, large := store.New(t), strings.Repeat("x", bus.MaxBody+1)
	key, message := ledger.NewKey("test", "old"), ledger.Message{Channel: ledger.ViaAS2, From: "alder", ID: "old"}
	old := finish(s, "ALDER", large, func(d *ledger.Draft) { d.Keys, d.Message = []ledger.Key{key}, &message })
	queued := s.Put("ALDER", large+"queued").ID
	overdue := s.Change(s.Put("ALDER", "overdue").ID, func(c *ledger.Change) { c.Submitted(); c.Late("late") }).ID
	owing := s.Change(finish(s, "ALDER", "owing"), func(c *ledger.Change) { c.Owe(ledger.TaskAck) }).ID
	numbered := s.Change(finish(s, "ALDER", "numbered"), (*ledger.Change).KeepForGood).ID
	ordered := finish(s, "ALDER", "ordered", func(d *ledger.Draft) { d.Terms.Turn = &ledger.Turn{Starts: true} })
	named, slow := finish(s, "ALDER", "named"), s.Put("ALDER", "slow").ID
	plan, err := ledger.ReceiptPlan{Records: []ledger.ID{named}}.Document()
	if err != nil {
		t.Fatal(err)
	}
	errand, err := s.AddErrand(t.Context(), ledger.Draft{ID: ledger.NewID(), Documents: []ledger.Document{plan}, Tasks: []ledger.TaskKind{ledger.TaskOutcome}})
	if err != nil {
		t.Fatal(err)
	}
	before := instant()
	s.Change(slow, to(ledger.Acknowledged))

	expire(t, s, before, 1)
	for range 2 {
		if got, want := listed(t, s.Ledger), []ledger.ID{queued, overdue, owing, numbered, ordered, named, slow}; !slices.Equal(got, want) {
			t.Errorf("left %v, want %v", got, want)
		}
		_, err := s.Get(t.Context(), old)
		byKey, keyErr := s.Find(t.Context(), key)
		byMessage, messageErr := s.FindMessage(t.Context(), message, time.Hour)
		blobs, blobErr := openLog(t, s, "blobs").Keys(t.Context())
		if !errors.Is(err, ledger.ErrNotFound) || byKey != "" || byMessage != nil || len(blobs) != 1 || errors.Join(keyErr, messageErr, blobErr) != nil {
			t.Errorf("of the old record there is still %v, %q, %v, with the blobs %v", err, byKey, byMessage, blobs)
		}
		if _, err := s.Read(t.Context(), s.Record(queued), ledger.DocPayload); err != nil {
			t.Error(err)
		}
		s = s.Reopen()
	}
	if said := complaintsAtStart(t, s); said != "" {
		t.Error(said)
	}

	s.Change(errand.ID, func(c *ledger.Change) { c.Done(ledger.TaskOutcome) })
	s.Change(owing, func(c *ledger.Change) { c.Done(ledger.TaskAck) })
	expire(t, s, before, 2)
	if again := s.Put("ALDER", large); again.Duplicate {
		t.Error("a removed record has a duplicate")
	}
}

func TestRetentionTakesTheEarlierTriesOfAThread(t *testing.T) {
	t.Parallel()
	s := store.New(t)
	try := func() ledger.ID { return s.Change(s.Put("ALDER", "same").ID, to(ledger.Refused)).ID }
	try()
	second := try()
	last := s.Put("ALDER", "same").ID
	// This entry lies among those of the record that stays.
	s.Change(second, func(c *ledger.Change) { c.Note(ledger.Event{Kind: ledger.EventIgnored}) })
	expire(t, s, instant(), 1)
	s = s.Reopen()
	if got := listed(t, s.Ledger); !slices.Equal(got, []ledger.ID{second, last}) || len(s.Record(second).History) != 3 || s.Put("ALDER", "same").ID != last {
		t.Errorf("left %v", got)
	}
	if said := complaintsAtStart(t, s); said != "" {
		t.Error(said)
	}
}

func TestDamageIsStillToldAfterRetention(t *testing.T) {
	t.Parallel()
	s := store.New(t)
	finish(s, "ALDER", "old")
	s.Put("ALDER", "damaged payload")
	s.Put("ALDER", "later")
	expire(t, s, instant(), 1)
	if said := complaintsAtStart(t, s.Reopen(corrupt(t, "damaged payload"))); !strings.Contains(said, "missing from the store") || !strings.Contains(said, "count=1") {
		t.Errorf("the start says %q", said)
	}
}

func TestAStartFinishesARemovalThatWasOnlyNoted(t *testing.T) {
	t.Parallel()
	s := store.New(t)
	finish(s, "ALDER", strings.Repeat("x", bus.MaxBody+1))
	kept, blobs := s.Put("ALDER", "kept").ID, openLog(t, s, "blobs")
	names, err := blobs.Keys(t.Context())
	for i := range 8 {
		name := fmt.Sprint("ledger_", i)
		if first, missing := openLog(t, s, name).Get(t.Context(), 1); missing == nil && err == nil {
			note := fmt.Appendf(nil, `{"entries":2,"threads":{%q:2},"blobs":[%q]}`, first.Key, names[0])
			_, err = openLog(t, s, "numbers").Append(t.Context(), bus.Entry{Key: "removal_" + name, Meta: []byte(`{"v":1}`), Body: note}, 0)
		}
	}
	if err != nil {
		t.Fatal(err)
	}
	said := complaintsAtStart(t, s)
	names, err = blobs.Keys(t.Context())
	if got := listed(t, s.Reopen().Ledger); !slices.Equal(got, []ledger.ID{kept}) || len(names) > 0 || err != nil || said != "" {
		t.Errorf("left %v and the blobs %v, %v; the start says %q", got, names, err, said)
	}
}

func TestWritersAndRetentionMeetWithoutHarm(t *testing.T) {
	t.Parallel()
	s := store.New(t)
	var mu sync.Mutex
	var owing []ledger.ID
	var writers sync.WaitGroup
	for writer := range 4 {
		writers.Go(func() {
			for round := range 25 {
				r, err := s.Add(t.Context(), store.Draft("ALDER", fmt.Append(nil, writer, round/5)), time.Hour)
				if err == nil {
					err = s.Update(t.Context(), r.ID, func(_ *ledger.Record, c *ledger.Change) error { to(ledger.Refused)(c); return nil })
				}
				if err != nil {
					t.Error(err)
					return
				}
				if round%5 != 4 {
					continue
				}
				// As a resend does, which either comes too late or keeps the record.
				switch err := s.Update(t.Context(), r.ID, func(_ *ledger.Record, c *ledger.Change) error { c.Owe(ledger.TaskAck); return nil }); {
				case err == nil:
					mu.Lock()
					owing = append(owing, r.ID)
					mu.Unlock()
				case !errors.Is(err, ledger.ErrNotFound):
					t.Error(err)
				}
			}
		})
	}
	done := make(chan struct{})
	go func() { writers.Wait(); close(done) }()
	for last := false; !last; time.Sleep(time.Millisecond) {
		select {
		case <-done:
			last = true
		default:
		}
		if _, err := s.Expire(t.Context(), time.Now().Add(time.Hour)); err != nil {
			t.Error(err)
		}
	}
	slices.Sort(owing)
	s = s.Reopen()
	if got := listed(t, s.Ledger); !slices.Equal(got, owing) {
		t.Errorf("left %v, want %v", got, owing)
	}
	if said := complaintsAtStart(t, s); said != "" {
		t.Error(said)
	}
}
