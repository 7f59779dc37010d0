package inbound

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/notice"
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
	return in.answered(ctx, mta, "notification", ledger.ID(clipIdentifier(n.Subject.Local)), func(a *answer) error { return a.notified(ctx, n, by) })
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
	if errors.Is(err, ledger.ErrDamaged) {
		// No retransfer would cure this, and all that waits behind it would be held up.
		in.log.Error("dropping an answer about a damaged record", "kind", what, "mta", mta, "id", id, "error", err)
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
	if from := by.envelope.Originator; slices.ContainsFunc(a.copies, func(r pedi.Recipient) bool { return r.Name.Equal(from) }) && !a.wasForwardedTo(from) {
		a.ignoref("A notification came from %q, which got only a copy.", from)
		return nil
	}
	if a.record.Direction != ledger.ToX400 {
		return a.forwardNotified(ctx, n)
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

// forwardNotified takes the NN for an EDIM that a rule has forwarded. If the originator
// has had its notification, only the operator can be told; the same bytes are then a new try.
func (a *answer) forwardNotified(ctx context.Context, n *pedi.EDIN) error {
	if a.record.Terms.Forward == nil || n.Kind != pedi.NN || mapping.IsDuplicate(n) {
		return nil
	}
	outcome := mapping.Refusal(n)
	verdict := refusal(pedi.NNUAMSForwardingError, 0, "It was refused where it was forwarded to", "It was refused where it was forwarded to. "+outcome.Explanation)
	if a.change.State() != ledger.Acknowledged {
		return notice.Conclude(ctx, a.ledger, a.record, a.change, *verdict)
	}
	a.change.Revoke(ledger.Event{Kind: ledger.EventNN, Code: outcome.Code, Detail: verdict.Detail})
	a.change.Note(ledger.Event{Kind: ledger.EventFault, Detail: "Its originator has not been told of this refusal. Tell the originator."})
	return nil
}

// mayNotify holds an EDIN against the EDIM's recipient. After a forwarding or a
// redirection it names that one as first recipient (X.435 §17.3.1.1 c), so it
// counts even if it overtakes the FN.
func (a *answer) mayNotify(n *pedi.EDIN) bool {
	return n.Originator.Equal(a.asked.Name) || n.FirstRecipient.Equal(a.asked.Name) || a.wasForwardedTo(n.Originator)
}

func (a *answer) wasForwardedTo(user address.Name) bool {
	return slices.ContainsFunc(a.record.History, func(e ledger.Event) bool {
		if e.ForwardedTo == "" {
			return false
		}
		name, err := address.Parse(e.ForwardedTo)
		return e.ForwardedTo == user.String() || err == nil && name.Equal(user)
	})
}
