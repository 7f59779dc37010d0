//go:build long

package outbound_test

import (
	"context"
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

// stalling holds each transfer until it is broken off, or until it is told to relent.
type stalling struct {
	begun, brokenOff atomic.Int64
	relent           atomic.Bool
}

func (d *stalling) Send(ctx context.Context, _ *outbound.Parcel) (outbound.Result, error) {
	if d.begun.Add(1); d.relent.Load() {
		return outbound.Result{}, nil
	}
	<-ctx.Done()
	d.brokenOff.Add(1)
	return outbound.Result{}, ctx.Err()
}

func (*stalling) Close(context.Context) error { return nil }

func TestNothingIsSentWithoutTheLease(t *testing.T) {
	s, wire := store.Shared(t, 6*time.Second)
	busy, idle := &stalling{}, &stalling{}
	idle.relent.Store(true)
	first := s.Put("ALDER", "1")
	// It falls due in the outage, and its record is in memory.
	later := s.Put("ELM", "2", func(d *ledger.Draft) {
		d.Arrival.X400.MTA, d.Terms.DeferUntil = "OTHER", time.Now().Add(8*time.Second)
	})
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	running.Go(func() {
		d := outbound.NewDispatcher(s.Ledger, store.Quiet)
		d.Use(t.Context(), config.Sandbox(), []outbound.Destination{
			outbound.ToMTA(&config.MTA{Name: "MTA", MaxRetryDelay: 20 * time.Millisecond}, busy),
			outbound.ToMTA(&config.MTA{Name: "OTHER", MaxRetryDelay: 20 * time.Millisecond}, idle),
		})
		<-t.Context().Done()
		d.Wait()
	})
	testkit.Eventually(t, "a transfer", func() bool { return busy.begun.Load() > 0 })
	wire.Cut(true)
	testkit.Eventually(t, "the transfer's end", func() bool { return s.Ready(t.Context()) != nil && busy.brokenOff.Load() == busy.begun.Load() })
	busy.relent.Store(true)
	before := busy.begun.Load() + idle.begun.Load()
	time.Sleep(time.Until(later.Terms.DeferUntil) + time.Second)
	if busy.begun.Load()+idle.begun.Load() != before {
		t.Error("a transfer began without the lease")
	}
	wire.Cut(false)
	testkit.Eventually(t, "the lease", func() bool { return s.Ready(t.Context()) == nil })
	await(t, s, first.ID, ledger.Submitted)
	await(t, s, later.ID, ledger.Submitted)
}
