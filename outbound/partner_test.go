package outbound_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/internal/testkit/store"
	"example.com/edibridge/outbound"
)

type senderFunc func(context.Context, *outbound.Parcel) (outbound.Result, error)

func (f senderFunc) Send(ctx context.Context, p *outbound.Parcel) (outbound.Result, error) {
	return f(ctx, p)
}

func (senderFunc) Close(context.Context) error { return nil }

func partner(name string, giveUpAfter time.Duration) *config.Partner {
	return &config.Partner{Name: name, DeliverBy: config.ByWebhook, GiveUpAfter: giveUpAfter, MaxRetryDelay: 10 * time.Millisecond}
}

func dispatch(t *testing.T, s *store.Store, destinations ...outbound.Destination) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	running := outbound.NewDispatcher(s.Ledger, store.Quiet)
	running.Use(ctx, config.Sandbox(), destinations)
	stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(stop)
	return stop
}

func TestHowAHandOverEnds(t *testing.T) {
	s, cause := store.New(t), errors.New("the cause")
	failures := map[string]error{"TAKES": nil, "REFUSES": outbound.Refused(cause), "SMALL": outbound.TooLarge(cause), "FAILS": cause, "DEAD": outbound.Unreachable(cause)}
	dispatch(t, s, outbound.ToPartner(partner("alder", 100*time.Millisecond), config.ByWebhook, senderFunc(func(_ context.Context, p *outbound.Parcel) (outbound.Result, error) {
		return outbound.Result{Evidence: []ledger.Document{ledger.Bytes(ledger.DocReceiptIn, nil)}}, failures[p.Sender.ID]
	})))
	for sender, code := range map[string]string{
		"TAKES": "", "REFUSES": "unspecified", "SMALL": "cannot-deliver-to-user/edim-too-large-for-application", "FAILS": "delivery-timeout", "DEAD": "delivery-timeout",
	} {
		state := ledger.Refused
		if code == "" {
			state = ledger.Acknowledged
		}
		r := await(t, s, s.Put(sender, sender, store.FromX400).ID, state)
		if r.Code != code || len(r.Pending) > 0 || !r.Has(ledger.DocReceiptIn) || strings.Contains(r.Detail, "the cause") != (code != "") {
			t.Errorf("%s: %+v", sender, r)
		}
	}
}

func TestAHangingPartnerDelaysNoOther(t *testing.T) {
	s, release := store.New(t), make(chan struct{})
	defer close(release)
	send := senderFunc(func(_ context.Context, p *outbound.Parcel) (outbound.Result, error) {
		if p.Partner == "alder" {
			<-release
		}
		return outbound.Result{}, nil
	})
	stuck := s.Put("BIRCH", "1", store.FromX400)
	other := s.Put("BIRCH", "2", store.FromX400, func(d *ledger.Draft) { d.Arrival.Partner = "elm" })
	dispatch(t, s, outbound.ToPartner(partner("alder", time.Hour), config.ByWebhook, send), outbound.ToPartner(partner("elm", time.Hour), config.ByWebhook, send))
	if await(t, s, other.ID, ledger.Acknowledged); s.Record(stuck.ID).State != ledger.Received {
		t.Error("the hanging partner's has ended")
	}
}

func TestAnAwaitedReceiptHoldsUpNothingAndOutlivesARestart(t *testing.T) {
	s := store.New(t)
	patient, hasty := s.Put("BIRCH", "1", store.FromX400), s.Put("BIRCH", "2", store.FromX400)
	var patientSends, hastySends atomic.Int64
	send := senderFunc(func(_ context.Context, p *outbound.Parcel) (outbound.Result, error) {
		if p.ID == patient.ID {
			patientSends.Add(1)
			return outbound.Result{Await: time.Hour}, nil
		}
		hastySends.Add(1)
		return outbound.Result{Await: 10 * time.Millisecond}, nil
	})
	stop := dispatch(t, s, outbound.ToPartner(partner("alder", time.Hour), config.ByWebhook, send))
	testkit.Eventually(t, "a second sending", func() bool { return hastySends.Load() > 1 })
	stop()
	s = s.Reopen()
	dispatch(t, s, outbound.ToPartner(partner("alder", time.Millisecond), config.ByWebhook, send))
	if r := await(t, s, hasty.ID, ledger.Refused); !strings.Contains(r.Detail, "no receipt") || patientSends.Load() != 1 {
		t.Errorf("%q, and the other was sent %d times", r.Detail, patientSends.Load())
	}
}

func TestAReceiptWaitsForEveryOutcome(t *testing.T) {
	s := store.New(t)
	first, second := s.Put("ALDER", "1"), s.Put("ELM", "2")
	plan, err := ledger.ReceiptPlan{Records: []ledger.ID{first.ID, second.ID}}.Document()
	if err != nil {
		t.Fatal(err)
	}
	errand, err := s.AddErrand(t.Context(), ledger.Draft{
		ID: ledger.NewID(), Arrival: ledger.Arrival{Partner: "alder", Channel: ledger.ViaAS2}, Documents: []ledger.Document{plan}, Tasks: []ledger.TaskKind{ledger.TaskOutcome},
	})
	if err != nil {
		t.Fatal(err)
	}
	var seen []ledger.State
	stop := dispatch(t, s, outbound.ReceiptsTo(partner("alder", time.Hour), ledger.ViaAS2, senderFunc(func(context.Context, *outbound.Parcel) (outbound.Result, error) {
		seen = append(seen, s.Record(first.ID).State, s.Record(second.ID).State)
		return outbound.Result{}, nil
	})))
	for id, state := range map[ledger.ID]ledger.State{first.ID: ledger.Acknowledged, second.ID: ledger.Refused} {
		time.Sleep(30 * time.Millisecond) // room for a receipt that does not wait
		s.Change(id, func(c *ledger.Change) { c.Advance(state, ledger.Event{}) })
	}
	testkit.Eventually(t, "the receipt", func() bool { return !s.Record(errand.ID).Owes(ledger.TaskOutcome) })
	if stop(); !slices.Equal(seen, []ledger.State{ledger.Acknowledged, ledger.Refused}) {
		t.Errorf("it was sent when they were %v", seen)
	}
}

func TestAnInterchangeThatNoOneFetchesAlertsAndWaits(t *testing.T) {
	s := store.New(t)
	id := s.Put("BIRCH", "1", store.FromX400, func(d *ledger.Draft) { d.Arrival.Partner, d.Terms.OverdueAfter = "sandbox", time.Millisecond }).ID
	dispatch(t, s)
	testkit.Eventually(t, "the alert", func() bool { return slices.Contains(store.Kinds(s.Record(id)), ledger.EventDeadline) })
	if r := s.Record(id); r.State != ledger.Received || !r.Owes(ledger.TaskHandOver) || !strings.Contains(r.Detail, "has not taken it") || r.PastDeadline() {
		t.Errorf("%+v", r)
	}
}
