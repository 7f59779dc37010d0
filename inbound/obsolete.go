package inbound

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/x400/pedi"
)

// edimKey holds the sender and the partner, so that no one withdraws another's interchange.
func (r *reception) edimKey(kind string, a *ledger.Arrival, id pedi.Identifier) ledger.Key {
	return ledger.NewKey(kind, strings.ToLower(a.Partner), a.Sender.ID, a.Sender.Qualifier, string(r.identifierKey(id)))
}

// applyObsolescence refuses an EDIM whose successor has overtaken it, and withdraws
// those that this one obsoletes, if the partner does not have them yet (X.435 §8.2.10).
func (r *reception) applyObsolescence(ctx context.Context, d *ledger.Draft) (*notice.Verdict, error) {
	a, h := &d.Arrival, r.original()
	successor, err := r.ledger.Find(ctx, r.edimKey("obsoleted", a, h.ThisEDIM))
	if err != nil {
		return nil, err
	}
	if recent, err := r.recent(ctx, successor); err != nil {
		return nil, err
	} else if recent != nil {
		return obsoletedBy(successor), nil
	}
	own := r.edimKey("edim", a, h.ThisEDIM)
	if d.Terms.Sibling, err = r.ledger.Find(ctx, own); err != nil {
		return nil, err
	}
	d.Keys = append(slices.Clip(d.Keys), own)
	for _, id := range h.ObsoletedEDIMs[:min(len(h.ObsoletedEDIMs), maxReferences)] {
		if key := r.edimKey("edim", a, id); key != own && id.Local != "" {
			d.Keys = append(d.Keys, r.edimKey("obsoleted", a, id))
			if err := r.withdraw(ctx, d, key); err != nil {
				return nil, err
			}
		}
	}
	return nil, nil
}

// recent returns nil for a record from so long ago that its originator may be using the identifier anew.
func (r *reception) recent(ctx context.Context, id ledger.ID) (*ledger.Record, error) {
	if id == "" {
		return nil, nil
	}
	record, err := r.ledger.Get(ctx, id)
	if errors.Is(err, ledger.ErrDamaged) || errors.Is(err, ledger.ErrNotFound) || err == nil && record.State.Final() && time.Since(record.Received) >= r.config.DuplicateWindow {
		return nil, nil
	}
	return record, err
}

// withdraw ends each record of an obsoleted message. An IPM may have many.
func (r *reception) withdraw(ctx context.Context, successor *ledger.Draft, key ledger.Key) error {
	id, err := r.ledger.Find(ctx, key)
	var warning string
	for err == nil {
		var old *ledger.Record
		if old, err = r.recent(ctx, id); old == nil {
			break
		}
		err = r.ledger.Update(ctx, id, func(old *ledger.Record, c *ledger.Change) error {
			switch {
			case r.isStillHeld(old):
				return notice.Conclude(ctx, r.ledger, old, c, *obsoletedBy(successor.ID))
			case !old.State.Failed():
				warning = fmt.Sprintf("it obsoletes the record %s, which the partner has already", old.ID)
			}
			return nil
		})
		id = old.Terms.Sibling
	}
	if warning != "" {
		successor.Arrival.Warnings = append(slices.Clip(successor.Arrival.Warnings), warning)
	}
	return err
}

// isStillHeld reports whether a record's partner cannot have seen it. A hand-over with
// a time has left, and waits only for its receipt. On NATS, no one is told of a read.
func (r *reception) isStillHeld(record *ledger.Record) bool {
	task, owed := record.Task(ledger.TaskHandOver)
	partner := r.config.FindPartner(record.Partner)
	return owed && task.NotBefore.IsZero() && !record.WasDownloaded() && (partner == nil || partner.DeliverBy != config.ByNATS)
}

func obsoletedBy(successor ledger.ID) *notice.Verdict {
	return refusal(pedi.NNUAMSMessageDiscarded, pedi.DiagEDIMObsoleted, "", fmt.Sprintf("Its sender has replaced it with the record %s.", successor))
}
