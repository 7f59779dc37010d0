package as2

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"

	"example.com/edibridge/config"
	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/mailparts"
	"example.com/edibridge/internal/protect"
	"example.com/edibridge/internal/scan"
	"example.com/edibridge/mapping"
	"example.com/edibridge/soap"
	"example.com/edibridge/transport/as2"
	"example.com/edibridge/transport/mdn"
)

// take stores a message that has been opened, and answers it.
func (x *exchange) take(ctx context.Context, message *as2.Message) error {
	if err := x.authenticate(message.Protection.Signer); err != nil {
		return err
	}
	receipt := message.Receipt
	m, err := x.describe(receipt)
	if err != nil {
		return err
	}
	m.Files = filesOf(message.Payloads)
	if message.Protection.Signed {
		m.Evidence = x.wire.Bytes()
	}
	if receipt.Request.Wanted && m.Task != ledger.TaskOutcome {
		m.Receipt = func() ([]byte, error) {
			wire, err := x.notify(receipt, mdn.Processed, "The message is stored. This says nothing yet of its delivery to the recipient.")
			return wire.Bytes(), err
		}
	}
	taken, err := x.intake.Take(ctx, m)
	if len(taken.Records) > 0 && taken.Records[0].Duplicate && len(m.Files[0].Attachments) > 0 {
		x.log.Warn("an AS2 message's attachments are left out, as their interchange is a duplicate", "id", taken.Records[0].ID, "partner", x.partner.Name)
	}
	switch {
	case errors.As(err, new(*inbound.Refusal)):
		return x.refuse(ctx, receipt, err)
	case err != nil:
		return err
	case !receipt.Request.Wanted || m.Task != "":
		x.reply.WriteHeader(http.StatusOK)
		return nil
	}
	wire, err := as2.ParseWire(taken.Receipt)
	if err == nil {
		x.respond(wire)
	}
	return err
}

// filesOf gives the first business file the other parts as attachments (RFC 6362
// §2.5). If there is none, every part is left to the intake, which says why it refuses one.
func filesOf(payloads []as2.Payload) (files []inbound.File) {
	var all []inbound.File
	var attachments []mapping.Attachment
	for _, p := range payloads {
		file := inbound.File{Name: p.Filename, MediaType: p.ContentType, Content: p.Data}
		all = append(all, file)
		if len(payloads) > 1 && !scan.IsBusiness(soap.Part{ContentType: p.ContentType, Data: p.Data}) {
			// The intake also reads what that test misses: gzip, UTF-16, text before the header.
			if a, isAttachment := mailparts.AsAttachment(p.Filename, p.ContentType, p.Data); isAttachment {
				attachments = append(attachments, a)
				continue
			}
		}
		files = append(files, file)
	}
	if len(files) == 0 {
		return all
	}
	if files[0].Attachments = attachments; len(attachments) == 0 {
		return files
	}
	// Without the attachments, a copy of a papiNet document would not count as a duplicate.
	others := slices.DeleteFunc(files[1:], func(f inbound.File) bool { return bytes.Equal(f.Content, files[0].Content) })
	return files[:1+len(others)]
}

// describe tells the intake who a message is from, and how its MDN travels.
func (x *exchange) describe(receipt as2.Receipt) (inbound.Message, error) {
	request, err := json.Marshal(receipt)
	if err != nil {
		return inbound.Message{}, fmt.Errorf("encode the request for an MDN: %w", err)
	}
	form := sha256.Sum256(request)
	m := inbound.Message{Partner: x.partner, Channel: ledger.ViaAS2, ID: receipt.MessageID, Form: hex.EncodeToString(form[:16])}
	if receipt.Request.ReturnURL != "" {
		if m.Task, m.Request = ledger.TaskReceipt, request; x.partner.AS2.ReceiptAfter == config.AfterOutcome {
			m.Task = ledger.TaskOutcome
		}
	}
	return m, nil
}

// notify makes an MDN. A stranger's is not signed (RFC 4130 §6.2).
func (x *exchange) notify(receipt as2.Receipt, disposition mdn.Disposition, text string) (as2.Wire, error) {
	outcome := mdn.Outcome{Disposition: disposition, Text: text}
	if x.partner != nil {
		outcome.Signer, outcome.PSS = protect.Signer(x.config.AS2.Keys), x.partner.AS2.PSS
	}
	return receipt.MDN(outcome)
}

// refuse gives a verdict that another try will not change: in an MDN if one is
// wanted and can reach the sender, and otherwise in the HTTP status.
func (x *exchange) refuse(ctx context.Context, receipt as2.Receipt, cause error) error {
	inStatus, isAsync := &inbound.StatusError{Status: statusOfRefusal(cause), Cause: cause}, receipt.Request.ReturnURL != ""
	if !receipt.Request.Wanted || isAsync && x.partner == nil {
		return inStatus
	}
	disposition := mdn.DispositionFor(cause)
	wire, err := x.notify(receipt, disposition, fmt.Sprintf("The message is refused: %v.", cause))
	if err != nil {
		return err
	}
	if !isAsync {
		x.note(slog.LevelWarn, cause, slog.String("disposition", string(disposition)))
		x.respond(wire)
		return nil
	}
	m, err := x.describe(receipt)
	if err == nil {
		err = x.intake.SendAnswer(ctx, m, wire.Bytes())
	}
	if err != nil {
		x.log.Warn("a negative MDN cannot be queued, so the HTTP status gives the refusal", "partner", x.partner.Name, "error", err)
		return inStatus
	}
	x.note(slog.LevelWarn, cause, slog.String("disposition", string(disposition)))
	x.reply.WriteHeader(http.StatusOK)
	return nil
}

func (x *exchange) respond(wire as2.Wire) {
	if err := wire.Respond(x.reply); err != nil {
		x.log.Warn("the sender did not wait for its MDN", "from", x.request.RemoteAddr, "error", err)
	}
}
