package inbound_test

import (
	"errors"
	"strings"
	"testing"

	"example.com/edibridge/config"
	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ledger"
)

func TestAMailboxIsEmptiedPastAFullQueueButNotPastALimitOnFiles(t *testing.T) {
	for _, access := range []config.Access{config.AccessP3, config.AccessP7} {
		f := newFixture(t, func(c *config.Config) {
			c.MTAs[0].Access, c.Limits.QueuedInterchanges, c.Limits.InterchangeSize = access, 1, 200
		})
		for reference := range 2 {
			if r := f.receive(f.incoming(order(reference + 1))); r.State != ledger.Received {
				t.Errorf("%s: %+v", access, r)
			}
		}
		r := f.receive(f.incoming(strings.Replace(order(3), "PO-1", strings.Repeat("x", 200), 1)))
		if r.State != ledger.Refused || !strings.HasPrefix(f.owed(r), "nn") || !strings.Contains(r.Detail, "200 bytes in an interchange") {
			t.Errorf("%s: %s: %+v", access, f.owed(r), r)
		}
	}
}

func TestAReloadGivesNoNewRequestsUnlessTheRateChanges(t *testing.T) {
	f := newFixture(t, func(c *config.Config) { c.Partners[0].RequestsPerMinute = 1 })
	f.accept(order(1))
	for _, perMinute := range []int{1, 2} {
		next := *f.config
		next.Partners = []config.Partner{f.config.Partners[0]}
		next.Partners[0].RequestsPerMinute = perMinute
		f.config, f.intake = &next, f.intake.Successor(&next)
		if _, err := f.post(strings.NewReader(order(2))); errors.Is(err, inbound.ErrBusy) != (perMinute == 1) {
			t.Errorf("at %d a minute: %v", perMinute, err)
		}
	}
}
