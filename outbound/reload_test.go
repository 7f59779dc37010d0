package outbound_test

import (
	"context"
	"slices"
	"sync"
	"testing"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit/store"
	"example.com/edibridge/outbound"
)

func TestANewConfigurationTakesOverNoTaskThatIsUnderWay(t *testing.T) {
	s, begun, release := store.New(t), make(chan struct{}), make(chan struct{})
	var mu sync.Mutex
	var sent []string
	destinations := func(name string) []outbound.Destination {
		send := senderFunc(func(ctx context.Context, p *outbound.Parcel) (outbound.Result, error) {
			mu.Lock()
			sent = append(sent, name+" "+p.Reference)
			mu.Unlock()
			if name == "old" {
				close(begun)
				<-release
			}
			return outbound.Result{}, ctx.Err()
		})
		return []outbound.Destination{
			outbound.ToPartner(partner("alder", time.Hour), config.ByWebhook, send), outbound.ToPartner(partner("elm", time.Hour), config.ByWebhook, send),
		}
	}
	put := func(partner, reference string) ledger.ID {
		return s.Put("BIRCH", reference, store.FromX400, func(d *ledger.Draft) { d.Arrival.Partner, d.Arrival.Reference = partner, reference }).ID
	}
	put("alder", "first")
	second := put("alder", "second")
	d := outbound.NewDispatcher(s.Ledger, store.Quiet)
	t.Cleanup(d.Wait)
	d.Use(t.Context(), config.Sandbox(), destinations("old"))
	<-begun
	d.Use(t.Context(), config.Sandbox(), destinations("passing"))
	d.Use(t.Context(), config.Sandbox(), destinations("new"))
	await(t, s, put("elm", "other"), ledger.Acknowledged)
	close(release)
	await(t, s, second, ledger.Acknowledged)
	if want := []string{"old first", "new other", "new second"}; !slices.Equal(sent, want) {
		t.Errorf("sent %q", sent)
	}
}
