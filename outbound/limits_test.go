package outbound_test

import (
	"context"
	"fmt"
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

func putFor(s *store.Store, name, sender, payload string) ledger.ID {
	return s.Put(sender, payload, store.FromX400, func(d *ledger.Draft) { d.Arrival.Partner = name }).ID
}

func TestAPartnersRateSpacesItsDeliveriesAndOutlastsAReload(t *testing.T) {
	s, slow, other := store.New(t), partner("alder", time.Hour), partner("elm", time.Hour)
	slow.DeliveriesPerMinute = 1
	var sent atomic.Int64
	send := senderFunc(func(context.Context, *outbound.Parcel) (outbound.Result, error) {
		sent.Add(1)
		return outbound.Result{}, nil
	})
	first, second := putFor(s, "alder", "BIRCH", "1"), putFor(s, "alder", "BIRCH", "2")
	ctx, stop := context.WithCancel(t.Context())
	dispatcher := outbound.NewDispatcher(s.Ledger, store.Quiet)
	t.Cleanup(dispatcher.Wait)
	defer stop()
	use := func() {
		dispatcher.Use(ctx, config.Sandbox(), []outbound.Destination{outbound.ToPartner(slow, config.ByWebhook, send), outbound.ToPartner(other, config.ByWebhook, send)})
	}
	for round := range 3 {
		use()
		await(t, s, first, ledger.Acknowledged)
		await(t, s, putFor(s, "elm", "BIRCH", fmt.Sprint(round)), ledger.Acknowledged)
	}
	if sent.Load() != 4 || s.Record(second).State != ledger.Received {
		t.Errorf("%d have left, and the second is %s", sent.Load(), s.Record(second).State)
	}
	slow.DeliveriesPerMinute = 60
	use()
	await(t, s, second, ledger.Acknowledged)
}

func TestLargeOutgoingMessagesTakeTurnsAndSmallOnesPass(t *testing.T) {
	s, c, large := store.New(t), config.Sandbox(), strings.Repeat("x", 300<<10)
	c.Limits.MessageMemory = 500 << 10
	var held atomic.Int64
	release := make(chan struct{})
	send := senderFunc(func(ctx context.Context, p *outbound.Parcel) (outbound.Result, error) {
		if p.Size == int64(len(large)) {
			held.Add(1)
			select {
			case <-release:
			case <-ctx.Done():
			}
		}
		return outbound.Result{}, nil
	})
	var destinations []outbound.Destination
	for _, channel := range []config.Channel{config.ByAS2, config.ByMail, config.ByEbMS} {
		p := partner(string(channel), time.Hour)
		p.DeliverBy = channel
		destinations = append(destinations, outbound.ToPartner(p, channel, send))
	}
	dispatcher := outbound.NewDispatcher(s.Ledger, store.Quiet)
	dispatcher.Use(t.Context(), c, destinations)
	t.Cleanup(dispatcher.Wait)

	ids := []ledger.ID{putFor(s, "as2", "BIRCH", large)}
	testkit.Eventually(t, "the first to be under way", func() bool { return held.Load() == 1 })
	for _, name := range []string{"mail", "ebms"} {
		ids = append(ids, putFor(s, name, "BIRCH", large))
		s.Record(ids[len(ids)-1]) // it is queued now, before the small one
		await(t, s, putFor(s, name, "ELM", "small"), ledger.Acknowledged)
	}
	if held.Load() != 1 {
		t.Errorf("%d are held at once", held.Load())
	}
	close(release)
	for _, id := range ids {
		await(t, s, id, ledger.Acknowledged)
	}
}
