package as2

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/transport/as2"
	"example.com/edibridge/transport/mdn"
)

// settle takes an asynchronous MDN for something that the gateway sent.
func (x *exchange) settle(ctx context.Context, n *mdn.Notification) error {
	if err := x.authenticate(n.Signer); err != nil && n.Untrusted != nil {
		return &inbound.StatusError{Status: http.StatusForbidden, Cause: n.Untrusted}
	} else if err != nil {
		return err
	}
	answer, expected, err := x.findSent(ctx, n.MessageID)
	if errors.Is(err, ledger.ErrNotFound) {
		return inbound.StatusErrorf(http.StatusUnprocessableEntity, "the MDN answers %.200q, which was not sent to %q", n.MessageID, x.partner.AS2.Name)
	} else if err != nil {
		return err
	}
	answer.Evidence = []ledger.Document{ledger.Bytes(ledger.DocReceiptIn, x.wire.Bytes())}
	switch verdict, cause := as2.Judge(n, expected); verdict {
	case as2.Arrived:
		answer.Detail = fmt.Sprintf("%s has confirmed the %s with an MDN.", ledger.Partner(x.partner.Name).Subject(), answer.Task)
		_, err = x.intake.Answered(ctx, answer)
	case as2.Refused:
		answer.Refusal = new(notice.Refusal(x.partner.Name, cause))
		_, err = x.intake.Answered(ctx, answer)
	case as2.Mendable:
		err = x.noteFailure(ctx, answer, cause)
	case as2.Unproven:
		if err = x.noteFailure(ctx, answer, cause); err == nil {
			err = &inbound.StatusError{Status: http.StatusUnprocessableEntity, Cause: cause}
		}
	}
	if err == nil {
		x.reply.WriteHeader(http.StatusOK)
	}
	return err
}

// findSent returns what a Message-ID of the gateway's stands for, and what the
// sender noted for its MDN.
func (x *exchange) findSent(ctx context.Context, messageID string) (answer inbound.Answer, expected mdn.Expected, err error) {
	name, isOurs := as2.NameIn(messageID)
	if !isOurs {
		return answer, expected, ledger.ErrNotFound
	}
	id, isAck := strings.CutSuffix(name, "-ack")
	if answer = (inbound.Answer{Partner: x.partner, ID: ledger.ID(id), Task: ledger.TaskHandOver}); isAck {
		answer.Task = ledger.TaskAck
	}
	record, err := x.ledger.Get(ctx, answer.ID)
	if err != nil {
		return answer, expected, err
	}
	if !strings.EqualFold(record.Partner, x.partner.Name) || !record.Has(ledger.DocNotes) {
		return answer, expected, ledger.ErrNotFound
	}
	notes, err := x.ledger.Read(ctx, record, ledger.DocNotes)
	if err != nil {
		return answer, expected, err
	}
	// The notes may be those of another channel's sender.
	if json.Unmarshal(notes, &expected) != nil || expected.MessageID != as2.MessageID(name) {
		return answer, expected, ledger.ErrNotFound
	}
	return answer, expected, nil
}

// noteFailure leaves the task waiting, so the message goes again after mdn_timeout.
func (x *exchange) noteFailure(ctx context.Context, answer inbound.Answer, cause error) error {
	return x.ledger.Update(ctx, answer.ID, func(r *ledger.Record, c *ledger.Change) error {
		if r.Owes(answer.Task) {
			c.AttemptFailed(answer.Task, ledger.Partner(r.Partner), cause, answer.Evidence...)
		}
		return nil
	})
}
