package notice

import (
	"context"
	"errors"
	"fmt"
	"time"

	"example.com/edibridge/internal/ledger"
)

// Conclude ends a record from X.400. The notification, if one was asked for,
// goes into the same write as the final state, so there is never a second.
func Conclude(ctx context.Context, l *ledger.Ledger, r *ledger.Record, c *ledger.Change, v Verdict) error {
	if c.State().Final() {
		return nil
	}
	state := ledger.Refused
	if v.accepts() {
		state = ledger.Acknowledged
	} else { // for the NNs of any further recipients
		grounds, err := ledger.JSON(ledger.DocGrounds, ledger.NewGrounds(v.Reason, supplementary(v.Remark)))
		if err != nil {
			return err
		}
		c.Keep(grounds)
	}
	c.Advance(state, v.Event())
	return notify(ctx, l, r, c, v)
}

// Follow gives a further recipient of an EDIM its notification. One hand-over
// served both, so it says what became of the record in the errand's plan.
func Follow(ctx context.Context, l *ledger.Ledger, errand *ledger.Record, c *ledger.Change) error {
	if !c.Done(ledger.TaskFollow) {
		return nil
	}
	v, _, err := outcome(ctx, l, errand)
	if err != nil {
		return err
	}
	return notify(ctx, l, errand, c, v)
}

func notify(ctx context.Context, l *ledger.Ledger, r *ledger.Record, c *ledger.Change, v Verdict) error {
	if !v.IsAskedFor(r.Terms) {
		return nil
	}
	form, err := l.Read(ctx, r, ledger.DocNotificationForm)
	if err != nil && !errors.Is(err, ledger.ErrDamaged) {
		return err
	}
	if err == nil {
		form, err = Fill(form, v, time.Now().UTC())
	}
	if err != nil {
		c.Note(ledger.Event{Kind: ledger.EventFault, Detail: fmt.Sprintf("The originator gets no notification: %v.", err)})
		return nil
	}
	c.Keep(ledger.Bytes(ledger.DocNotification, form))
	c.Owe(ledger.TaskNotification)
	return nil
}

// handedOver records that the partner has the interchange. That accepts it,
// unless the partner's own acknowledgement is to decide.
func handedOver(ctx context.Context, l *ledger.Ledger, r *ledger.Record, c *ledger.Change, detail string) error {
	if !r.Terms.PartnerDecides && !c.State().Final() {
		return Conclude(ctx, l, r, c, Verdict{Kind: ledger.EventHandedOver, Detail: detail})
	}
	if c.Done(ledger.TaskHandOver) {
		detail += " Its own acknowledgement will decide."
	}
	if c.Note(ledger.Event{Kind: ledger.EventHandedOver, Detail: detail}); c.State().Failed() {
		c.Note(ledger.Event{Kind: ledger.EventFault, Detail: "It was refused while it was on its way, and yet the partner has it. Tell the partner."})
	}
	return nil
}

// Delivered records that the partner has what a task was to bring it.
func Delivered(ctx context.Context, l *ledger.Ledger, r *ledger.Record, c *ledger.Change, task ledger.TaskKind, detail string) error {
	if task == ledger.TaskHandOver {
		return handedOver(ctx, l, r, c, detail)
	}
	c.Done(task)
	c.Note(ledger.Event{Kind: ledger.EventSent, Detail: detail})
	return nil
}

// Rejected records that the partner will not have what a task was to bring it.
// A hand-over then ends with the verdict.
func Rejected(ctx context.Context, l *ledger.Ledger, r *ledger.Record, c *ledger.Change, task ledger.TaskKind, v Verdict) error {
	if task == ledger.TaskHandOver || task == ledger.TaskForward {
		return Conclude(ctx, l, r, c, v)
	}
	if c.Done(task) {
		c.Note(ledger.Event{Kind: ledger.EventFault, Detail: fmt.Sprintf("The %s was given up. %s", task, v.Detail)})
	}
	return nil
}
