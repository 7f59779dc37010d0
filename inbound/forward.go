package inbound

import (
	"fmt"
	"io"
	"slices"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// forward gives a draft the message that sends its EDIM on (X.435 §17.3.3), or says why it cannot.
func (r *reception) forward(d *ledger.Draft) *notice.Verdict {
	mta := r.config.FindMTA(r.rule.MTA)
	forwarding := mapping.Forward{
		ID: string(d.ID), Forwarder: originatorFor(mta, r.recipient.Name), To: r.rule.To, Asked: r.asked,
		// With no notification asked for, there is no responsibility to pass.
		Passes: r.rule.Responsibility == config.PassResponsibility && r.asked.Notifications != 0,
	}
	forwarding.FirstRecipient = notice.FirstRecipient(r.trusted, r.addressed, r.asked)
	switch {
	case mapping.HasForwarded(r.edim, forwarding.Forwarder) || mapping.HasForwarded(r.edim, r.recipient.Name):
		return refusal(pedi.NNUAMSForwardingError, pedi.DiagForwardingLoopDetected, "", "The gateway has forwarded it before, and it has come back.")
	case forwarding.Passes && !r.asked.ResponsibilityPassingAllowed:
		return refusal(pedi.NNUAMSForwardingError, pedi.DiagUnableToAcceptResponsibility, "",
			"A rule would forward it and pass on responsibility, which its originator does not allow.")
	}
	open := func() (io.Reader, int64, error) { return r.forwardingMessage(forwarding) }
	_, size, err := open()
	switch {
	case err != nil:
		return refusal(pedi.NNUAMSForwardingError, 0, "", fmt.Sprintf("It cannot be forwarded: %v.", err))
	case mta.MaxSize > 0 && size > int64(mta.MaxSize):
		return tooLarge("", fmt.Sprintf("It is too large to be forwarded by %s (max_size).", mta.Name))
	}
	d.Documents = append(d.Documents, ledger.Document{Name: ledger.DocAPDU, Size: size, Open: func() io.Reader {
		apdu, _, _ := open() // it has just been encoded from the same values
		return apdu
	}})
	d.Terms.Forward = &ledger.Forward{To: r.rule.To.String(), MTA: mta.Name, Passes: forwarding.Passes}
	if r.rule.Responsibility == config.PassResponsibility && slices.ContainsFunc(r.heading.Recipients, asksForNotification) {
		// The next recipient may have refused these bytes, and the gateway is not told. So a new EDIM is a new try.
		d.Distinguish(string(d.Terms.Addressee.Message))
	}
	d.Tasks, d.Keys = append(slices.Clip(d.Tasks), ledger.TaskForward), r.submissionKeys(mta, d.ID)
	d.Detail += fmt.Sprintf(" A rule forwards it to %q.", r.rule.To)
	if !shortened(*d).Fits() {
		return tooLarge("", "The names of its attachments, or its ebMS header, are too long to be stored.")
	}
	return nil
}

func asksForNotification(r pedi.Recipient) bool { return r.Notifications != 0 }

func (r *reception) forwardingMessage(f mapping.Forward) (io.Reader, int64, error) {
	at := slices.IndexFunc(r.envelope.Recipients, func(other mts.Recipient) bool {
		return other.Number == r.recipient.Number && other.Name.Equal(r.recipient.Name)
	})
	delivery, err := r.envelope.DeliveryFields(at)
	if err != nil {
		return nil, 0, err
	}
	r.edim.Innermost().Payload = pedi.Payload{Reader: r.open(), Size: r.size}
	edim := &pedi.EDIM{
		Heading:   f.Heading(r.trusted, r.envelope.Originator),
		Forwarded: &pedi.Forwarded{DeliveryTime: r.origin.Time, DeliveryEnvelope: delivery, EDIM: *r.edim},
	}
	m := new(mts.Message)
	if m.Content, m.ContentSize, err = pedi.Encode(edim); err != nil {
		return nil, 0, err
	}
	if m.Envelope, err = mapping.Envelope(edim.Heading, r.origin); err != nil {
		return nil, 0, err
	}
	if m.Priority = r.envelope.Priority; !r.envelope.InformationTypes.IsZero() { // §17.3.3.5, §19.4 b)
		m.InformationTypes = r.envelope.InformationTypes
	}
	return mts.Encode(m)
}
