package outbound_test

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
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/internal/testkit/store"
	"example.com/edibridge/outbound"
)

// destination takes what its verdict lets through.
type destination struct {
	verdict func(*ledger.Record) error

	mu     sync.Mutex
	taken  []ledger.ID
	closed bool
}

func (d *destination) Send(_ context.Context, r *outbound.Parcel) (outbound.Result, error) {
	err := d.verdict(r.Record)
	d.mu.Lock()
	defer d.mu.Unlock()
	if err == nil {
		d.taken = append(d.taken, r.ID)
	}
	return outbound.Result{}, err
}

func (d *destination) Close(context.Context) error {
	d.closed = true
	return nil
}

// run dispatches to the MTA "MTA" until stop, which returns what it took.
func run(t *testing.T, s *store.Store, verdict func(*ledger.Record) error) (stop func() []ledger.ID) {
	t.Helper()
	d := &destination{verdict: verdict}
	ctx, cancel := context.WithCancel(t.Context())
	running := outbound.NewDispatcher(s.Ledger, store.Quiet)
	running.Use(ctx, config.Sandbox(), []outbound.Destination{outbound.ToMTA(&config.MTA{Name: "mta", MaxRetryDelay: 20 * time.Millisecond}, d)})
	stop = func() []ledger.ID {
		cancel()
		running.Wait()
		if !d.closed {
			t.Error("the sender was left open")
		}
		return d.taken
	}
	t.Cleanup(func() { stop() })
	return stop
}

func await(t *testing.T, s *store.Store, id ledger.ID, state ledger.State) *ledger.Record {
	t.Helper()
	testkit.Eventually(t, "the state "+string(state), func() bool { return s.Record(id).State == state })
	return s.Record(id)
}

func TestInterchangesWaitOutAnOutageAndKeepTheirOrder(t *testing.T) {
	s := store.New(t)
	var up atomic.Bool
	var attempts atomic.Int64
	stop := run(t, s, func(*ledger.Record) error {
		if attempts.Add(1); !up.Load() {
			return outbound.Unreachable(errors.New("connection refused"))
		}
		return nil
	})
	var want []ledger.ID
	for i := range 20 {
		want = append(want, s.Put("ALDER", fmt.Sprint(i)).ID)
	}
	testkit.Eventually(t, "retries", func() bool { return attempts.Load() > 3 })
	if last := s.Record(want[19]); last.State != ledger.Accepted || !strings.Contains(last.Detail, "connection refused") {
		t.Errorf("a waiting record is %s: %q", last.State, last.Detail)
	}
	up.Store(true)
	await(t, s, want[19], ledger.Submitted)
	if got := stop(); !slices.Equal(got, want) {
		t.Errorf("sent %v, want %v", got, want)
	}
	if got := store.Kinds(s.Record(want[0])); !slices.Equal(got, []ledger.EventKind{ledger.EventAccepted, ledger.EventAttemptFailed, ledger.EventSubmitted}) {
		t.Errorf("the same failure should be noted once: %v", got)
	}
}

func TestARefusedInterchangeHoldsUpOnlyItsOwnLane(t *testing.T) {
	s := store.New(t)
	stuck, behind, other := s.Put("ALDER", "1"), s.Put("ALDER", "2"), s.Put("ELM", "3")
	var relent atomic.Bool
	stop := run(t, s, func(r *ledger.Record) error {
		if r.ID == stuck.ID && !relent.Load() {
			return errors.New("transfer refused")
		}
		return nil
	})
	await(t, s, other.ID, ledger.Submitted)
	relent.Store(true)
	await(t, s, behind.ID, ledger.Submitted)
	if got, want := stop(), []ledger.ID{other.ID, stuck.ID, behind.ID}; !slices.Equal(got, want) {
		t.Errorf("sent %v, want %v", got, want)
	}
}

func TestADamagedInterchangeIsGivenUp(t *testing.T) {
	s := store.New(t)
	damaged, next := s.Put("ALDER", "1"), s.Put("ALDER", "2")
	run(t, s, func(r *ledger.Record) error {
		if r.ID == damaged.ID {
			return fmt.Errorf("read: %w", ledger.ErrDamaged)
		}
		return nil
	})
	await(t, s, next.ID, ledger.Submitted)
	if r := s.Record(damaged.ID); r.State != ledger.Undeliverable || !strings.Contains(r.Detail, "damaged") {
		t.Errorf("it is %s: %q", r.State, r.Detail)
	}
}

func TestAnAnswerEndsTheRetries(t *testing.T) {
	s := store.New(t)
	unconfirmed, next := s.Put("ALDER", "1"), s.Put("ALDER", "2")
	stop := run(t, s, func(r *ledger.Record) error {
		if r.ID == unconfirmed.ID {
			return errors.New("the link dropped before the confirmation")
		}
		return nil
	})
	s.Change(unconfirmed.ID, (*ledger.Change).Submitted)
	await(t, s, next.ID, ledger.Submitted)
	if got := stop(); !slices.Equal(got, []ledger.ID{next.ID}) {
		t.Errorf("sent %v", got)
	}
}

func TestAStopLetsATransferFinish(t *testing.T) {
	s := store.New(t)
	record, begun := s.Put("ALDER", "1"), make(chan struct{})
	stop := run(t, s, func(*ledger.Record) error {
		close(begun)
		time.Sleep(100 * time.Millisecond)
		return nil
	})
	<-begun
	stop()
	if r := s.Record(record.ID); r.Owes(ledger.TaskSubmit) {
		t.Error("it would be sent again")
	}
}

func TestOverdueSaysWhomToAsk(t *testing.T) {
	s := store.New(t)
	soon := func(d *ledger.Draft) { d.Terms.OverdueAfter = time.Millisecond }
	elsewhere := func(d *ledger.Draft) { d.Arrival.X400.MTA = "GONE" }
	queued, submitted, delivered := s.Put("A", "1", soon, elsewhere), s.Put("B", "2", soon), s.Put("C", "3", soon)
	patient := s.Put("D", "4")
	s.Change(submitted.ID, (*ledger.Change).Submitted)
	s.Change(delivered.ID, func(c *ledger.Change) {
		c.Submitted()
		c.Advance(ledger.Delivered, ledger.Event{Kind: ledger.EventDeliveryReport})
	})
	run(t, s, func(*ledger.Record) error { return nil })
	for id, want := range map[ledger.ID]string{queued.ID: "not in the configuration", submitted.ID: "Ask the operator of the MTA", delivered.ID: "Ask the recipient"} {
		if r := await(t, s, id, ledger.Overdue); !strings.Contains(r.Detail, want) || r.Owes(ledger.TaskSubmit) != (id == queued.ID) {
			t.Errorf("queued %v, %q; want %q", r.Owes(ledger.TaskSubmit), r.Detail, want)
		}
	}
	await(t, s, patient.ID, ledger.Submitted)
}
