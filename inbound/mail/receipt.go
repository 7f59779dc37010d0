package mail

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"

	"example.com/edibridge/config"
	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/mailparts"
	"example.com/edibridge/internal/protect"
	"example.com/edibridge/transport/mdn"
)

// replyAddress returns the first address in some fields that an answer may go
// to. It is empty if there is none; the partner's first address then gets it.
func (d *delivery) replyAddress(fields ...string) string {
	var named []string
	for _, field := range fields {
		named = append(named, mailparts.Mailboxes(d.header, field)...)
	}
	for _, address := range append(named, d.sender) {
		if mailparts.IsMailbox(address) && d.config.FindMailPartner(address) == d.partner {
			return address
		}
	}
	return ""
}

// receipt returns what the mail's MDN needs, if one is asked for and can be sent.
func (d *delivery) receipt() (mdn.Receipt, bool) {
	if d.partner == nil || !d.partner.CanSendBy(config.ByMail) || !d.mayAnswer() || !mdn.ReadRequest(d.header).Wanted {
		return mdn.Receipt{}, false
	}
	receipt := mdn.NewReceipt(d.header, d.config.Mail.Address, d.opened)
	receipt.Request.NotifyTo, receipt.Request.ReturnURL = d.replyAddress("Disposition-Notification-To", "Reply-To", "From"), ""
	// The MDN is 7-bit, and has the id on one line.
	receipt.MessageID = fmt.Sprintf("%.900s", printable(receipt.MessageID))
	return receipt, true
}

// planReceipt has the mail's MDN sent once it is stored, or with its outcome.
func (d *delivery) planReceipt(m *inbound.Message, leftOut string) (err error) {
	receipt, wanted := d.receipt()
	if !wanted {
		return nil
	}
	if err := receipt.Request.Err(); err != nil {
		return &inbound.Refusal{Cause: err}
	}
	plan := mailparts.Receipt{Receipt: receipt, LeftOut: leftOut}
	if m.Request, err = json.Marshal(plan); err != nil {
		return fmt.Errorf("plan the MDN: %w", err)
	}
	if m.Task = ledger.TaskOutcome; d.partner.Mail.ReceiptAfter != config.AfterOutcome {
		m.Task = ledger.TaskReceipt
		m.Receipt = func() ([]byte, error) { return d.build(receipt, plan.Qualify(mdn.Outcome{Disposition: mdn.Processed})) }
	}
	m.Form = fmt.Sprintf("%x", sha256.Sum256(slices.Concat([]byte(m.Task), m.Request)))
	return nil
}

func (d *delivery) build(receipt mdn.Receipt, outcome mdn.Outcome) ([]byte, error) {
	outcome.Signer, outcome.PSS = protect.Signer(d.config.Mail.Keys), d.partner.Mail.PSS
	entity, err := receipt.Build(outcome)
	if err != nil {
		return nil, err
	}
	return entity.Bytes(), nil
}

// sendRefusal adds an MDN to the SMTP reply, as AS1 software waits for one (RFC 3335 §5.2.1).
func (d *delivery) sendRefusal(cause error) {
	receipt, wanted := d.receipt()
	if !wanted {
		return
	}
	m := d.envelope()
	report, err := d.build(receipt, negative(cause))
	if err == nil {
		m.Request, err = json.Marshal(receipt)
	}
	if err == nil {
		err = d.intake.SendAnswer(d.ctx, m, report)
	}
	if err != nil {
		d.log.Warn("a refused mail gets no MDN", "error", err)
	}
}
