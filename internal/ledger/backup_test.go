package ledger_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"example.com/edibridge/internal/backup"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/internal/testkit/store"
	"example.com/edibridge/transport/bus"
)

func backUp(tb testing.TB, s *store.Store) (*ledger.Backup, []byte) {
	tb.Helper()
	var file bytes.Buffer
	if err := s.Backup(tb.Context(), &file, "tests"); err != nil {
		tb.Fatal(err)
	}
	b, err := ledger.CheckBackup(bytes.NewReader(file.Bytes()))
	if err != nil {
		tb.Fatal(err)
	}
	return b, file.Bytes()
}

func restored(tb testing.TB, b *ledger.Backup, file []byte) *store.Store {
	tb.Helper()
	s := store.New(tb)
	s.Ledger.Close()
	if err := b.Restore(tb.Context(), s.Bus, bytes.NewReader(file)); err != nil {
		tb.Fatal(err)
	}
	return s.Reopen()
}

func TestARestoredStoreHasTheSameRecords(t *testing.T) {
	t.Parallel()
	s, large := store.New(t), strings.Repeat("large ", bus.MaxBody/2)
	finish(s, "ALDER", large+"removed")
	expire(t, s, instant(), 1)
	done := finish(s, "ALDER", large)
	s.Put("ELM", "first")
	second := s.Put("ELM", "second").ID
	deferred := s.Put("OAK", "deferred", func(d *ledger.Draft) { d.Terms.DeferUntil = time.Now().Add(time.Hour).UTC() }).ID
	b, file := backUp(t, s)
	again := restored(t, b, file)

	if ids := listed(t, again.Ledger); b.Interchanges != 4 || b.Unfinished != 3 || !slices.Equal(ids, listed(t, s.Ledger)) {
		t.Fatalf("%+v gives %v", b.Header, ids)
	}
	for _, id := range listed(t, s.Ledger) {
		_, err := again.Read(t.Context(), again.Record(id), ledger.DocPayload)
		if diff := cmp.Diff(s.Record(id), again.Record(id), cmpopts.IgnoreUnexported(ledger.Record{})); diff != "" || err != nil {
			t.Error(diff, err)
		}
	}
	if said := complaintsAtStart(t, again); said != "" || again.Put("ALDER", large).ID != done {
		t.Errorf("the duplicate is not known, or the start says %q", said)
	}
	if err := again.Cancel(t.Context(), second, "A test"); !errors.Is(err, ledger.ErrTooLate) {
		t.Errorf("one that the old gateway may have sent: %v", err)
	}
	if err := errors.Join(again.Cancel(t.Context(), deferred, "A test"), again.Cancel(t.Context(), again.Put("ELM", "new").ID, "A test")); err != nil {
		t.Error(err)
	}
	if err := b.Restore(t.Context(), s.Bus, bytes.NewReader(file)); !errors.Is(err, ledger.ErrNotEmpty) {
		t.Errorf("into a store in use: %v", err)
	}
}

func TestABackupHoldsOneMomentOfEveryShard(t *testing.T) {
	t.Parallel()
	s, stop := store.New(t), make(chan struct{})
	var writing sync.WaitGroup
	writing.Go(func() {
		for i := 0; ; i++ {
			select {
			case <-stop:
				return
			default:
			}
			if _, err := s.Add(t.Context(), store.Draft(fmt.Sprint("SENDER", i), fmt.Append(nil, i)), time.Hour); err != nil {
				t.Error(err)
			}
		}
	})
	testkit.Eventually(t, "records", func() bool { return len(listed(t, s.Ledger)) > 50 })
	b, file := backUp(t, s)
	close(stop)
	writing.Wait()
	if got := listed(t, restored(t, b, file).Ledger); len(got) != b.Interchanges || !slices.Equal(got, listed(t, s.Ledger)[:len(got)]) {
		t.Errorf("the %d records of %d are not the first that were stored", len(got), b.Interchanges)
	}
}

func TestARestoreThatBreaksOffLeavesNoStoreToStartFrom(t *testing.T) {
	t.Parallel()
	s, into := store.New(t), store.New(t)
	s.Put("ALDER", "payload")
	b, file := backUp(t, s)
	if err := b.Restore(t.Context(), into.Bus, io.LimitReader(bytes.NewReader(file), int64(len(file)-1))); !errors.Is(err, backup.ErrCutShort) {
		t.Fatal(err)
	}
	if _, err := ledger.Open(t.Context(), into.Bus, store.Quiet); err == nil || !strings.Contains(err.Error(), "broken off") {
		t.Errorf("got %v", err)
	}
}

func TestControlNumbersSkipThoseUsedSinceTheBackup(t *testing.T) {
	t.Parallel()
	const first, last, since = 1000, 9999, 450
	// Earlier ranges leave spans, and holes between them.
	for _, earlier := range [][]int64{nil, {first}, {1, 1200, 1450}} {
		s := store.New(t)
		used := map[int64]bool{}
		take := func(s *store.Store, from int64, count int) {
			for range count {
				n, err := s.NextControlNumber(t.Context(), from, min(from+8999, last))
				if err != nil || used[n] {
					t.Fatalf("after %v: %d again, %v", earlier, n, err)
				}
				used[n] = true
			}
		}
		for _, from := range earlier {
			take(s, from, 1)
		}
		b, file := backUp(t, s)
		take(s.Reopen(), first, since)
		if _, err := b.SkipNumbers(first, last, last); !errors.Is(err, ledger.ErrNumbersUsedUp) {
			t.Errorf("past the range: %v", err)
		}
		next, err := b.SkipNumbers(first, last, since)
		if take(restored(t, b, file), first, 1000); err != nil || !used[next] || next > first+3*since {
			t.Errorf("after %v: the next is %d, %v", earlier, next, err)
		}
	}
}

func TestDamagedControlNumbersAreNotLeftOutOfABackup(t *testing.T) {
	t.Parallel()
	s := store.New(t)
	if _, err := s.NextControlNumber(t.Context(), 1, 1000); err != nil {
		t.Fatal(err)
	}
	if err := s.Reopen(corrupt(t, "spans")).Backup(t.Context(), io.Discard, "tests"); !errors.Is(err, ledger.ErrDamaged) {
		t.Errorf("got %v", err)
	}
}
