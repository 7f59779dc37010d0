package ebms

import (
	"context"
	"errors"

	"example.com/edibridge/config"
	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ebxml"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/soap"
)

// attend answers a message of the ebMS service itself.
func (x *exchange) attend(ctx context.Context) error {
	m := x.message
	if expired := m.Expired(x.now); expired != nil {
		return x.reject(ctx, *expired)
	}
	switch m.Kind() {
	case soap.KindPing:
		return x.answer(ctx, m.Pong(newMessageID(), x.now))
	case soap.KindStatusRequest:
		return x.tellStatus(ctx)
	case soap.KindUnknown:
		return x.reject(ctx, errorf(soap.NotSupported, soap.HeaderLocation("Action"), "the ebMS service has no action %.200q", m.Header.Action))
	default:
		return x.respond(nil)
	}
}

// tellStatus knows only the caller's own messages.
func (x *exchange) tellStatus(ctx context.Context) error {
	r, err := x.intake.Outcome(ctx, x.partner, ledger.ViaEbMS, x.message.StatusRequest.RefToMessageID)
	if err != nil {
		return err
	}
	status, received := soap.StatusNotRecognized, x.now
	switch {
	case r == nil:
	case r.State == ledger.Acknowledged:
		status, received = soap.StatusProcessed, r.Received
	case r.State.Failed(), r.Owes(ledger.TaskSubmit), r.Owes(ledger.TaskTurn):
		status, received = soap.StatusReceived, r.Received
	default:
		status, received = soap.StatusForwarded, r.Received
	}
	response := x.message.AnswerStatus(newMessageID(), x.now, status, received)
	if r != nil && r.State.Failed() {
		// ebMS has no status for a failure, and allows only warnings beside a StatusResponse.
		failure := ebxml.Failure(r)
		failure.Severity = soap.SeverityWarning
		response.Errors = append(response.Errors, failure)
	}
	return x.answer(ctx, response)
}

// settle stores what the message says about messages of ours. A business message may carry that too.
func (x *exchange) settle(ctx context.Context) error {
	m := x.message
	if cause := ebxml.Rejection(m); cause != nil {
		return x.answered(ctx, m.Header.RefToMessageID, inbound.Answer{Refusal: new(notice.Refusal(x.partner.Name, cause))})
	}
	for _, ack := range m.Acknowledgments {
		if !ebxml.Acknowledges(m, ack.RefToMessageID, x.agreement) {
			continue
		}
		detail := ledger.Partner(x.partner.Name).Subject() + " confirmed it with an ebMS Acknowledgment."
		if err := x.answered(ctx, ack.RefToMessageID, inbound.Answer{Detail: detail}); err != nil {
			return err
		}
	}
	return nil
}

// answered passes over an answer that fits nothing: ebMS has no error for that.
func (x *exchange) answered(ctx context.Context, messageID string, a inbound.Answer) error {
	id, err := x.ledger.Find(ctx, ebxml.SentKey(x.partner.Name, messageID))
	if err != nil {
		return err
	}
	if id == "" {
		x.note("an ebMS answer is about no message that was sent from here", ebxml.Rejection(x.message))
		return nil
	}
	r, err := x.ledger.Get(ctx, id)
	if err != nil {
		return err
	}
	if a.Refusal == nil && !x.outer.Signed && ebxml.AgreementOf(x.partner.EbMS, r).Ack == config.AckSigned {
		x.note("an Acknowledgment does not count, as the agreement wants it signed with one of the partner's certificates", nil)
		return nil
	}
	if a.Partner, a.ID, a.Task = x.partner, id, ledger.TaskAck; r.Direction == ledger.FromX400 {
		a.Task = ledger.TaskHandOver
	}
	if x.message.Kind() != soap.KindBusiness {
		a.Evidence = []ledger.Document{ledger.Bytes(ledger.DocReceiptIn, x.wire.Bytes())}
	}
	if _, err := x.intake.Answered(ctx, a); !errors.Is(err, inbound.ErrSettled) {
		return err
	}
	return nil
}
