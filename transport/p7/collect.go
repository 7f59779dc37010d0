package p7

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"time"

	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/mts"
)

const (
	// patience is how many rounds in a row one entry may end.
	patience = 3
	// asideFor is how long an entry that cannot be taken is passed over.
	asideFor = time.Hour
)

// collector empties a mailbox, one round at a time.
type collector struct {
	deliver  func(context.Context, mts.APDU) error
	user     address.Name
	maxSize  int64
	timeout  time.Duration
	logger   *slog.Logger
	stopping func() bool
	now      func() time.Time

	listing int // the first of the listings that the store takes
	notes   map[ms.SequenceNumber]*note
}

// note is what is remembered of an entry that is still in the mailbox. Losing it
// costs at worst a repeat.
type note struct {
	// created tells the entry from a later one, should the store use its number again.
	created time.Time
	// taken is the envelope, once Deliver has taken the entry.
	taken                          []byte
	fetchFailures, deliverFailures int
	asideUntil                     time.Time
	logged                         bool
}

// round is one pass through the mailbox.
type round struct {
	*collector
	association *Association
	taken       int
	// held are the originators whose entries wait for an earlier one. The zero name stands for reports.
	held []address.Name
}

// round returns how many entries Deliver took.
func (c *collector) round(ctx context.Context, a *Association) (taken int, err error) {
	r := &round{collector: c, association: a}
	seen := map[ms.SequenceNumber]bool{}
	for from, more := ms.SequenceNumber(0), true; more; {
		var entries []ms.Entry
		if entries, more, err = c.page(ctx, a, from); err != nil {
			return r.taken, err
		}
		for _, listed := range entries {
			if c.stopping() {
				return r.taken, nil
			}
			if err := r.visit(ctx, listed); err != nil {
				return r.taken, fmt.Errorf("entry %d stays in the mailbox: %w", listed.Number, err)
			}
			if c.notes[listed.Number] != nil {
				seen[listed.Number] = true
			}
			from = listed.Number + 1
		}
	}
	maps.DeleteFunc(c.notes, func(n ms.SequenceNumber, _ *note) bool { return !seen[n] })
	return r.taken, nil
}

// visit returns an error only to end the round.
func (r *round) visit(ctx context.Context, listed ms.Entry) error {
	if !wanted(listed) {
		return nil
	}
	created, _ := listed.Time(ms.AttrCreationTime)
	n := r.notes[listed.Number]
	if n == nil || !n.created.Equal(created) {
		n = &note{created: created}
		r.notes[listed.Number] = n
	}
	if r.now().Before(n.asideUntil) {
		return nil
	}
	// The envelope alone may show that the content is not needed.
	if n.taken != nil || len(r.held) > 0 {
		got, err := r.fetch(ctx, listed, false)
		switch {
		case err != nil:
			return r.fetchFailed(ctx, listed.Number, err)
		case bytes.Equal(got.envelope, n.taken):
			return r.remove(ctx, listed.Number)
		case slices.ContainsFunc(r.held, got.from):
			return nil
		}
	}
	got, err := r.fetch(ctx, listed, true)
	if err != nil {
		return r.fetchFailed(ctx, listed.Number, err)
	}
	n.fetchFailures = 0
	return r.handOver(ctx, listed.Number, got)
}

func isGone(err error) bool {
	refusal, ok := errors.AsType[*ms.Error](err)
	return ok && refusal.Code == ms.CodeSequenceNumber
}

func (r *round) fetchFailed(ctx context.Context, number ms.SequenceNumber, err error) error {
	n := r.notes[number]
	switch {
	case ctx.Err() != nil:
		return err
	case isGone(err):
		delete(r.notes, number)
		return nil
	case refusedForGood(err), errors.Is(err, errUnfit):
		r.setAside(ctx, number, err)
		return nil
	}
	// So an entry fares that is too large, where the store does not tell sizes.
	if n.fetchFailures++; n.fetchFailures >= patience {
		r.setAside(ctx, number, err)
		return r.association.conn.Err()
	}
	return err
}

func (r *round) handOver(ctx context.Context, number ms.SequenceNumber, got fetched) error {
	n, originator := r.notes[number], got.originator()
	bounded, cancel := context.WithTimeout(ctx, r.timeout)
	defer cancel()
	switch err := r.deliver(bounded, got.apdu); {
	case err == nil:
		r.taken++
		n.taken = bytes.Clone(got.envelope) // or it would keep the content in memory
		return r.remove(ctx, number)
	case errors.Is(err, ErrUnacceptable):
		r.setAside(ctx, number, err)
	case ctx.Err() != nil:
		return err
	case n.deliverFailures < patience:
		n.deliverFailures++
		return err
	default:
		r.held = append(r.held, originator)
		r.report(ctx, number, "an entry keeps failing; it stays in the mailbox, and so does all that its sender sent after it", err)
	}
	return nil
}

// remove goes on when ctx has ended, or an orderly stop would cause a repeat.
// The endpoint's timeout bounds it.
func (r *round) remove(ctx context.Context, number ms.SequenceNumber) error {
	switch err := r.association.Delete(context.WithoutCancel(ctx), ms.DeleteArgument{Numbers: []ms.SequenceNumber{number}}); {
	case err == nil, isGone(err):
		delete(r.notes, number)
	case refusedForGood(err):
		r.setAside(ctx, number, fmt.Errorf("it was taken, but cannot be deleted: %w", err))
	default:
		return err
	}
	return nil
}

func (r *round) setAside(ctx context.Context, number ms.SequenceNumber, cause error) {
	r.notes[number].asideUntil = r.now().Add(asideFor)
	r.report(ctx, number, "an entry stays in the mailbox and is passed over", cause)
}

func (r *round) report(ctx context.Context, number ms.SequenceNumber, message string, cause error) {
	if n := r.notes[number]; !n.logged {
		n.logged = true
		r.logger.ErrorContext(ctx, message, "entry", int(number), "error", cause)
	}
}
