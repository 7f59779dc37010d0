package inbound

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/pedi"
)

// answer is a report or a notification at work on the record that it is about.
type answer struct {
	*Intake
	record *ledger.Record
	change *ledger.Change
	// asked is the recipient that is to act on the record's message, and copies are the others.
	asked  pedi.Recipient
	copies []pedi.Recipient
}

// notification stores what an EDIN, or the IPN that it stands for, says.
func (in *Intake) notification(ctx context.Context, mta string, n *pedi.EDIN, by *carried) error {
	return in.answered(ctx, mta, "notification", ledger.ID(n.Subject.Local), func(a *answer) error { return a.notified(ctx, n, by) })
}

func (in *Intake) answered(ctx context.Context, mta, what string, id ledger.ID, apply func(*answer) error) error {
	err := in.ledger.Update(ctx, id, func(r *ledger.Record, c *ledger.Change) error {
		a := &answer{Intake: in, record: r, change: c}
		sentBy, err := a.findRecipients()
		if err != nil {
			return err
		}
		if !in.config.Serves(sentBy, mta) {
			a.ignoref("A %s came from the MTA %s, and the route leads to %s.", what, mta, sentBy)
			return nil
		}
		return apply(a)
	})
	if errors.Is(err, ledger.ErrNotFound) {
		in.log.Warn("dropping an answer about nothing that was sent from here", "kind", what, "mta", mta, "subject", id)
		return nil
	}
	if err != nil {
		return fmt.Errorf("store the %s about %s: %w", what, id, err)
	}
	return nil
}

// findRecipients fails with [ledger.ErrNotFound] for a record that has sent nothing.
func (a *answer) findRecipients() (sentBy string, err error) {
	switch r := a.record; {
	case r.Terms.Forward != nil:
		a.asked.Name, err = address.Parse(r.Terms.Forward.To)
		return r.Terms.Forward.MTA, err
	case r.Terms.Probe:
		a.asked.Name, err = address.Parse(r.X400.Recipient)
	case r.Direction == ledger.ToX400:
		var heading pedi.Heading
		if heading, err = r.DecodeHeading(); err == nil {
			a.asked, a.copies = heading.Recipients[0], heading.Recipients[1:]
		}
	default:
		err = ledger.ErrNotFound
	}
	return a.record.X400.MTA, err
}

func (a *answer) ignoref(format string, args ...any) {
	a.change.Note(ledger.Event{Kind: ledger.EventIgnored, Detail: fmt.Sprintf(format, args...) + " It does not count."})
}

func (a *answer) notified(ctx context.Context, n *pedi.EDIN, by *carried) error {
	if !a.mayNotify(n) {
		a.ignoref("A notification came from %q, to whom it was neither sent nor forwarded.", n.Originator)
		return nil
	}
	if a.record.Direction != ledger.ToX400 {
		a.noteRefusedForward(n)
		return nil
	}
	if counts, err := a.verified(ctx, n, by); !counts {
		return err
	}
	a.change.Submitted()
	switch {
	case n.Kind == pedi.PN:
		detail := fmt.Sprintf("The recipient %q took responsibility for it.", n.Originator)
		return a.settle(ctx, ledger.Acknowledged, ledger.Event{Kind: ledger.EventPN, Detail: detail}, mapping.Outcome{})
	case n.Kind == pedi.FN:
		outcome := mapping.Forwarding(n)
		a.change.Advance(ledger.Forwarded, ledger.Event{Kind: ledger.EventFN, Code: outcome.Code, Detail: outcome.Explanation, ForwardedTo: n.ForwardedTo.String()})
	case mapping.IsDuplicate(n):
		// A crash can hide a retry of ours, so this holds whether or not the history shows one.
		a.change.Advance(ledger.Delivered, ledger.Event{
			Kind: ledger.EventNN, Code: mapping.Refusal(n).Code,
			Detail: "The recipient dropped a second copy, so the first one arrived. Its notification is still awaited.",
		})
	default:
		outcome := mapping.Refusal(n)
		return a.settle(ctx, ledger.Refused, ledger.Event{Kind: ledger.EventNN, Code: outcome.Code, Detail: outcome.Explanation}, outcome)
	}
	return nil
}

// noteRefusedForward alerts the operator: the gateway has accepted responsibility, so the originator is not told.
func (a *answer) noteRefusedForward(n *pedi.EDIN) {
	if outcome := mapping.Refusal(n); n.Kind == pedi.NN && !mapping.IsDuplicate(n) {
		a.change.Note(ledger.Event{Kind: ledger.EventFault, Code: outcome.Code, Detail: "It was refused where it was forwarded to. " + outcome.Explanation})
	}
}

// mayNotify holds an EDIN against the EDIM's recipient. After a forwarding or a
// redirection it names that one as first recipient (X.435 §17.3.1.1 c), so it
// counts even if it overtakes the FN.
func (a *answer) mayNotify(n *pedi.EDIN) bool {
	return n.Originator.Equal(a.asked.Name) || n.FirstRecipient.Equal(a.asked.Name) ||
		slices.ContainsFunc(a.record.History, func(e ledger.Event) bool {
			if e.ForwardedTo == "" {
				return false
			}
			name, err := address.Parse(e.ForwardedTo)
			return e.ForwardedTo == n.Originator.String() || err == nil && name.Equal(n.Originator)
		})
}
