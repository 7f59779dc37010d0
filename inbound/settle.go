package inbound

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/interchange"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/mapping"
)

// errCannotAcknowledge marks a failure that another try will not cure.
var errCannotAcknowledge = errors.New("no acknowledgement could be written")

// settle gives the record its final state. The acknowledgement goes into the
// same write, so no crash can leave a final record without one, or with two.
func (a *answer) settle(ctx context.Context, state ledger.State, event ledger.Event, outcome mapping.Outcome) error {
	if state == ledger.Refused && a.change.State() == ledger.Acknowledged && !a.wasTaken() {
		return a.revoke(ctx, event, outcome)
	}
	if a.change.State().Final() {
		a.change.Note(event)
		if event.Kind == ledger.EventPN && a.change.State().Failed() {
			a.change.Note(ledger.Event{Kind: ledger.EventFault, Detail: "The partner was told that it failed, and yet the recipient has taken it. " +
				"The same bytes are not sent again. Tell the partner not to send it under a new reference."})
		} else if event.Kind == ledger.EventDeliveryReport && a.change.State() == ledger.Undeliverable {
			a.change.Note(ledger.Event{Kind: ledger.EventFault, Detail: "The partner was told that it failed, and yet a copy was delivered. Tell the partner not to send it again."})
		}
		return nil
	}
	a.change.Advance(state, event)
	return a.acknowledgeIfAble(ctx, state == ledger.Acknowledged, outcome)
}

func (a *answer) wasTaken() bool {
	return slices.ContainsFunc(a.change.History(), func(e ledger.Event) bool { return e.Kind == ledger.EventPN })
}

// revoke refuses what a delivery report had settled. The partner never gets two
// acknowledgements that contradict each other.
func (a *answer) revoke(ctx context.Context, event ledger.Event, outcome mapping.Outcome) error {
	a.change.Revoke(event)
	a.change.Note(ledger.Event{Kind: ledger.EventFault, Detail: "It counted as acknowledged on its delivery, and the recipient has since refused it. Tell the partner."})
	if ack := a.record.Ack; ack != nil && ack.Due {
		return nil
	}
	return a.acknowledgeIfAble(ctx, false, outcome)
}

func (a *answer) acknowledgeIfAble(ctx context.Context, positive bool, outcome mapping.Outcome) error {
	if !a.record.Terms.Acknowledge {
		return nil
	}
	err := a.acknowledge(ctx, positive, outcome)
	if errors.Is(err, errCannotAcknowledge) || errors.Is(err, ledger.ErrDamaged) || errors.Is(err, ledger.ErrNumbersUsedUp) {
		a.change.Note(ledger.Event{Kind: ledger.EventFault, Detail: fmt.Sprintf("The partner gets no acknowledgement: %v.", err)})
		return nil
	}
	return err
}

func (a *answer) acknowledge(ctx context.Context, positive bool, outcome mapping.Outcome) error {
	// The stored payload is the one record of the separators and groups that the answer mirrors.
	envelope, err := interchange.NewScanner(a.ledger.Payload(ctx, a.record), interchange.Limits{Size: a.record.Size}).Next()
	if _, unreadable := errors.AsType[*interchange.Error](err); unreadable {
		return fmt.Errorf("%w: %w", errCannotAcknowledge, err)
	} else if err != nil {
		return err
	}
	numbers := a.config.ControlNumbers
	number, err := a.ledger.NextControlNumber(ctx, numbers.First, numbers.Last)
	if err != nil {
		return err
	}
	text, err := envelope.Acknowledge(interchange.Acknowledgement{
		Rejected: !positive, ContrlCode: outcome.Contrl, TA1Note: outcome.TA1,
		Functional: a.record.Terms.FunctionalAck, ControlNumber: number, Time: time.Now().UTC(),
	})
	if err != nil {
		return fmt.Errorf("%w: %w", errCannotAcknowledge, err)
	}
	due := !positive || a.record.AckRequested || a.record.Terms.AlwaysAcknowledge
	a.change.Acknowledge(ledger.Ack{ControlNumber: number, Positive: positive, Due: due}, text)
	// Where nothing can carry it to the partner, it waits to be fetched.
	if p := a.config.FindPartner(a.record.Partner); due && p != nil && !p.AckChannel(config.Channel(a.record.Channel)).IsFetched() {
		a.change.Owe(ledger.TaskAck)
	}
	return nil
}
