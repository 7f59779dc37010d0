package inbound

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// Report stores what a report from an authenticated MTA says. Once it returns
// nil the report may be confirmed, even if it was a repeat or about nothing
// that the gateway sent.
func (in *Intake) Report(ctx context.Context, mta string, report *mts.Report) error {
	for _, local := range []string{report.Subject.Local, report.Correlator} {
		if id, ok := strings.CutSuffix(local, notice.NotificationSuffix); ok && ledger.ID(id).Valid() {
			return in.notificationReported(ctx, mta, ledger.ID(id), report)
		}
	}
	id, err := in.subjectOf(ctx, report)
	if err != nil {
		return err
	}
	return in.answered(ctx, mta, "report", id, func(a *answer) error {
		for _, entry := range report.Recipients {
			if err := a.reported(ctx, entry); err != nil {
				return err
			}
		}
		return nil
	})
}

// subjectOf tries each name that a report may have for its message. A provider,
// or a gateway on the way, gives that an identifier of its own.
func (in *Intake) subjectOf(ctx context.Context, report *mts.Report) (ledger.ID, error) {
	for _, id := range []ledger.ID{ledger.ID(report.Subject.Local), ledger.ID(report.Correlator)} {
		if !id.Valid() {
			continue
		}
		if _, err := in.ledger.Get(ctx, id); err == nil || errors.Is(err, ledger.ErrDamaged) {
			return id, nil
		} else if !errors.Is(err, ledger.ErrNotFound) {
			return "", err
		}
	}
	for _, identifier := range []string{report.ContentID, report.Subject.String()} {
		if id, err := in.ledger.Find(ctx, ledger.SubmissionKey(identifier)); id != "" || err != nil {
			return id, err
		}
	}
	return ledger.ID(clip(report.Subject.Local)), nil
}

// NotSubmitted ends a record whose message an MTA, or the link to it, will never take.
func (in *Intake) NotSubmitted(ctx context.Context, mta string, id ledger.ID, why mts.NonDelivery, cause error) error {
	return in.answered(ctx, mta, "refusal", id, func(a *answer) error {
		outcome := mapping.NonDelivery(why)
		return a.undelivered(ctx, outcome, ledger.Event{
			Kind: ledger.EventRefused, Code: outcome.Code, Detail: fmt.Sprintf("It cannot be submitted to %s: %v.", mta, cause),
		})
	})
}

// notificationReported notes that a notification of ours did not reach the originator.
func (in *Intake) notificationReported(ctx context.Context, mta string, id ledger.ID, report *mts.Report) error {
	err := in.ledger.Update(ctx, id, func(r *ledger.Record, c *ledger.Change) error {
		for _, entry := range report.Recipients {
			if entry.NonDelivery != nil && r.Channel == ledger.ViaX400 && in.config.Serves(r.X400.MTA, mta) {
				code := mapping.NonDelivery(*entry.NonDelivery).Code
				c.Note(ledger.Event{Kind: ledger.EventNonDeliveryReport, Code: code, Detail: fmt.Sprintf("The notification did not reach %q (%s).", entry.Name, code)})
			}
		}
		return nil
	})
	if errors.Is(err, ledger.ErrNotFound) || errors.Is(err, ledger.ErrDamaged) {
		return nil
	}
	return err
}

func (a *answer) reported(ctx context.Context, entry mts.RecipientReport) error {
	// The name that was asked for goes first. Failing that, the number survives an MTA's
	// rewriting of the name (X.411 §12.2.1.1.1.5). A mailbox is told no number.
	name := entry.Intended
	if name.IsZero() {
		name = entry.Name
	}
	isCopy := slices.ContainsFunc(a.copies, func(r pedi.Recipient) bool { return r.Name.Equal(name) })
	switch {
	case name.Equal(a.asked.Name), !isCopy && (entry.Number == 1 || entry.Number == 0 && len(a.copies) == 0):
	case isCopy, entry.Number > 1 && entry.Number <= len(a.copies)+1:
		a.copyReported(entry)
		return nil
	default:
		a.ignoref("A report came about %q, to whom it was not sent.", entry.Name)
		return nil
	}
	if a.change.Submitted(); entry.NonDelivery == nil {
		return a.delivered(ctx, entry)
	}
	outcome := mapping.NonDelivery(*entry.NonDelivery)
	event := ledger.Event{Kind: ledger.EventNonDeliveryReport, Code: outcome.Code, Detail: outcome.Explanation}
	if remark := strings.TrimSpace(entry.Supplementary); remark != "" {
		event.Detail += fmt.Sprintf(" The report adds: %q.", remark)
	}
	return a.undelivered(ctx, outcome, event)
}

func (a *answer) copyReported(entry mts.RecipientReport) {
	event := ledger.Event{Kind: ledger.EventCopy, Detail: fmt.Sprintf("X.400 delivered the copy for %q.", entry.Name)}
	if entry.NonDelivery != nil {
		event.Code = mapping.NonDelivery(*entry.NonDelivery).Code
		event.Detail = fmt.Sprintf("The copy for %q was not delivered (%s).", entry.Name, event.Code)
	}
	a.change.Note(event)
}

func (a *answer) delivered(ctx context.Context, entry mts.RecipientReport) error {
	event := ledger.Event{Kind: ledger.EventDeliveryReport, Detail: fmt.Sprintf("X.400 delivered it to %q.", entry.Name)}
	switch terms := &a.record.Terms; {
	case terms.Probe:
		event.Detail = fmt.Sprintf("X.400 could deliver a message to %q.", entry.Name)
		a.change.Advance(ledger.Acknowledged, event)
	case terms.Forward != nil:
		return notice.Conclude(ctx, a.ledger, a.record, a.change, notice.Forwarded(terms.Forward, a.asked.Name))
	case terms.SettleByDelivery:
		return a.settle(ctx, ledger.Acknowledged, event, mapping.Outcome{})
	default:
		a.change.Advance(ledger.Delivered, event)
	}
	return nil
}

func (a *answer) undelivered(ctx context.Context, outcome mapping.Outcome, event ledger.Event) error {
	switch {
	case a.arrived():
		// This is about a second copy. A rejection would make the partner send a third.
		event.Detail = "Another copy was delivered, so this does not count: " + event.Detail
		a.change.Note(event)
		return nil
	case a.record.Terms.Forward != nil: // X.435 §17.3.3.1 c)
		verdict := refusal(pedi.NNUAMSForwardingError, pedi.DiagForwardedEDIMNotDelivered, "", "It could not be forwarded. "+event.Detail)
		return notice.Conclude(ctx, a.ledger, a.record, a.change, *verdict)
	}
	return a.settle(ctx, ledger.Undeliverable, event, outcome)
}

// arrived reports whether the recipient is known to have the EDIM. The state
// does not tell, as overdue hides the ones before it.
func (a *answer) arrived() bool {
	return slices.ContainsFunc(a.change.History(), func(e ledger.Event) bool {
		return e.Kind == ledger.EventDeliveryReport || e.Kind == ledger.EventPN || e.Kind == ledger.EventNN || e.Kind == ledger.EventFN
	})
}
