package inbound

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"golang.org/x/time/rate"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/mapping"
)

// RateError is the [ErrBusy] of a partner that sends too often.
type RateError struct {
	partner *config.Partner
}

func (e *RateError) Error() string {
	return fmt.Sprintf("the partner %s sends more than %d requests a minute, the limit (requests_per_minute)", e.partner.Name, e.partner.RequestsPerMinute)
}

func (e *RateError) Unwrap() error { return ErrBusy }

// RetryAfter returns the Retry-After header for a temporary refusal.
func RetryAfter(cause error) string {
	if tooOften, ok := errors.AsType[*RateError](cause); ok {
		perMinute := tooOften.partner.RequestsPerMinute
		return strconv.Itoa((60 + perMinute - 1) / perMinute)
	}
	return "5"
}

// requestRates lets a minute's requests come at once, as partners send in runs.
func requestRates(c *config.Config) map[*config.Partner]*rate.Limiter {
	rates := map[*config.Partner]*rate.Limiter{}
	for i := range c.Partners {
		if p := &c.Partners[i]; p.RequestsPerMinute > 0 {
			rates[p] = rate.NewLimiter(rate.Limit(float64(p.RequestsPerMinute)/time.Minute.Seconds()), p.RequestsPerMinute)
		}
	}
	return rates
}

// keepRequestRates keeps a reload from giving each partner a new allowance.
func (in *Intake) keepRequestRates(earlier *Intake) {
	for p := range in.requests {
		if old := earlier.config.FindPartner(p.Name); old != nil && old.RequestsPerMinute == p.RequestsPerMinute {
			in.requests[p] = earlier.requests[old]
		}
	}
}

func (in *Intake) checkRate(p *config.Partner) error {
	if limiter := in.requests[p]; limiter != nil && !limiter.Allow() {
		return &RateError{p}
	}
	return nil
}

// checkQueue asks only whether the queue is full already. To ask whether more
// would fit would keep a file that is larger than the limit out for ever.
func (in *Intake) checkQueue(peer ledger.Peer) error {
	switch waiting, limits := in.ledger.Backlog(peer), &in.config.Limits; {
	case waiting.Interchanges >= limits.QueuedInterchanges:
		return fmt.Errorf("%w: the queue for %s is at its limit of %d interchanges (limits.queued_interchanges)", ErrBusy, peer, limits.QueuedInterchanges)
	case waiting.Bytes >= int64(limits.QueuedBytes):
		return fmt.Errorf("%w: the queue for %s is at its limit of %s (limits.queued_bytes)", ErrBusy, peer, limits.QueuedBytes)
	}
	return nil
}

// checkQueues comes before anything of the batch is stored. A duplicate passes,
// as it adds nothing, and so does an acknowledgement that settles an interchange.
func (b *Batch) checkQueues() error {
	checked := ""
	for _, it := range b.items {
		mta := it.draft.Arrival.X400.MTA
		if mta == checked || it.isDuplicate || b.partner.OwnAcknowledgements && it.Syntax != mapping.PapiNet && it.IsAcknowledgement() {
			continue
		}
		if err := b.intake.checkQueue(ledger.MTA(mta)); err != nil {
			return err
		}
		checked = mta
	}
	return nil
}

// checkQueue asks once for each message and peer, so that a message is not taken
// in part. A mailbox is always emptied: a message left there would hold up the
// notifications behind it.
func (r *reception) checkQueue(d *ledger.Draft) error {
	peer := ledger.Partner(d.Arrival.Partner)
	if d.Terms.Forward != nil {
		peer = ledger.MTA(d.Terms.Forward.MTA)
	}
	if r.mta.IsMailbox() || slices.Contains(r.admitted, peer) {
		return nil
	}
	r.admitted = append(r.admitted, peer)
	return r.Intake.checkQueue(peer)
}
