package inbound_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit/store"
)

var receipts atomic.Int64

// as2 is a message whose receipt differs each time that it is made.
func (f *fixture) as2(id string, files ...string) inbound.Message {
	m := inbound.Message{
		Partner: &f.config.Partners[0], Channel: ledger.ViaAS2, ID: id, Evidence: []byte("signed"),
		Receipt: func() ([]byte, error) { return fmt.Append(nil, "receipt ", receipts.Add(1)), nil },
	}
	for _, file := range files {
		m.Files = append(m.Files, inbound.File{Content: []byte(file)})
	}
	return m
}

func (f *fixture) take(m inbound.Message) (receipt string) {
	f.t.Helper()
	taken, err := f.intake.Take(f.t.Context(), m)
	if err != nil {
		f.t.Fatal(err)
	}
	return string(taken.Receipt)
}

func TestARepeatGetsTheFirstReceipt(t *testing.T) {
	f := newFixture(t)
	first, fresh := f.take(f.as2("<1>", order(1), order(2))), f.take(f.as2("<2>", order(1), order(2)))
	f.Store = f.Reopen()
	f.intake = inbound.New(f.config, f.Ledger, f.spool, store.Quiet)
	if f.take(f.as2("<1>", order(1), order(2))) != first || f.take(f.as2("<2>", order(1), order(2))) != fresh || fresh == first {
		t.Error("a message did not get its own receipt")
	}
	otherwise := f.as2("<1>", order(1), order(2))
	if otherwise.Form = "signed"; f.take(otherwise) == first {
		t.Error("a repeat that asks for another receipt got the first")
	}
	for _, id := range []string{"<1>", "<2>"} {
		if _, err := f.intake.Take(t.Context(), f.as2(id, order(3))); !errors.Is(err, inbound.ErrReusedID) {
			t.Errorf("other bytes as %s: %v", id, err)
		}
	}
	if n := f.count(); n != 2 {
		t.Errorf("%d records", n)
	}
}

func TestARefusalDoesNotUseUpTheID(t *testing.T) {
	f := newFixture(t)
	if _, err := f.intake.Take(t.Context(), f.as2("<1>", order(1), "UNB+")); !errors.As(err, new(*inbound.Refusal)) || f.count() != 0 {
		t.Fatalf("got %v", err)
	}
	if f.take(f.as2("<1>", order(1))); f.count() != 1 {
		t.Error("the mended message was not stored")
	}
}

func TestCopiesOfAMessageAtOnceGetOneReceipt(t *testing.T) {
	f := newFixture(t)
	got := make([]string, 8)
	var posts sync.WaitGroup
	for i := range got {
		posts.Go(func() { got[i] = f.take(f.as2("<1>", order(1))) })
	}
	posts.Wait()
	if len(slices.Compact(got)) != 1 || f.count() != 1 {
		t.Errorf("receipts %q, %d records", got, f.count())
	}
}

func TestAReceiptThatTravelsAloneKnowsItsRecords(t *testing.T) {
	f := newFixture(t)
	known := f.accept(order(2))[0].ID
	m := f.as2("<1>", order(1), order(2))
	m.Task, m.Request = ledger.TaskOutcome, []byte(`"there"`)
	for attempt := range 2 {
		f.take(m)
		f.take(m) // its receipt is still owed
		owing := slices.DeleteFunc(f.owing(), func(id ledger.ID) bool { return !f.Record(id).Owes(ledger.TaskOutcome) })
		if len(owing) == 0 || attempt == 0 && len(owing) != 1 {
			t.Fatalf("attempt %d: %d receipts are owed", attempt, len(owing))
		}
		plan, err := f.ReceiptPlan(t.Context(), f.Record(owing[0]))
		if err != nil || len(plan.Records) != 2 || plan.Records[1] != known || string(plan.Request) != `"there"` {
			t.Errorf("attempt %d: %+v, %v", attempt, plan, err)
		}
		f.Change(owing[0], func(c *ledger.Change) { c.Done(ledger.TaskOutcome) })
	}
}

func TestNegativeReceiptsCannotFillTheStore(t *testing.T) {
	f := newFixture(t)
	for range 1000 {
		if err := f.intake.SendAnswer(t.Context(), f.as2("<1>"), []byte("no")); errors.Is(err, inbound.ErrBusy) {
			if len(f.owing()) < 100 || f.count() != 0 {
				t.Errorf("%d are owed, and %d listed", len(f.owing()), f.count())
			}
			return
		}
	}
	t.Error("there was no end to them")
}

func TestMessagesInMemoryAreBounded(t *testing.T) {
	const limit = 1 << 20
	f := newFixture(t, func(c *config.Config) { c.Limits.MessageSize, c.Limits.MessageMemory = limit, limit })
	large := strings.Repeat("x", limit)
	if _, _, err := f.intake.ReadWhole(t.Context(), strings.NewReader(large+"x")); err == nil || !strings.Contains(err.Error(), "limits.message_size") {
		t.Errorf("past the limit: %v", err)
	}
	got, release, err := f.intake.ReadWhole(t.Context(), strings.NewReader(large))
	if err != nil || string(got) != large {
		t.Fatalf("at the limit: %v", err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	if _, _, err := f.intake.ReadWhole(ctx, strings.NewReader("x")); !errors.Is(err, inbound.ErrBusy) {
		t.Errorf("beside it: %v", err)
	}
	release()
	if got, _, err := f.intake.ReadWhole(t.Context(), strings.NewReader("x")); err != nil || string(got) != "x" {
		t.Errorf("after it: %v", err)
	}
}
