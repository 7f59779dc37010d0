package mapping

import (
	"slices"

	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/pedi"
)

// Forward says how an EDIM that was received is sent on (X.435 §17.3.3).
type Forward struct {
	// ID is the local identifier of the forwarding EDIM.
	ID            string
	Forwarder, To address.Name
	// Asked is what the subject's heading asks of the forwarder, and
	// FirstRecipient the name that its originator first sent it to.
	Asked          pedi.Recipient
	FirstRecipient address.Name
	// Passes is true if responsibility is forwarded, and false if it is accepted.
	Passes bool
}

// Heading returns the heading of the forwarding EDIM (§17.3.3.4). originator is
// that of the subject's envelope. If responsibility is accepted, it asks for an
// NN alone, which comes to the forwarder.
func (f Forward) Heading(subject *pedi.Heading, originator address.Name) pedi.Heading {
	h, recipient := *subject, f.Asked
	h.ThisEDIM, h.Originator = pedi.Identifier{User: f.Forwarder, Local: f.ID}, f.Forwarder
	h.ResponsibilityForwarded, h.EDINReceiver = f.Passes, pedi.EDINReceiver{}
	// These name the subject's own body parts, and the new EDIM has none beside it.
	h.CrossReferences = nil
	if recipient.Name = f.To; f.Passes {
		h.EDINReceiver = subject.EDINReceiver
		if h.EDINReceiver.Name.IsZero() {
			h.EDINReceiver.Name = originator
		}
		if h.EDINReceiver.OriginalEDIM.IsZero() {
			h.EDINReceiver.OriginalEDIM = subject.ThisEDIM
		}
		if h.EDINReceiver.FirstRecipient.IsZero() {
			h.EDINReceiver.FirstRecipient = f.FirstRecipient
		}
	} else {
		recipient.Notifications, recipient.NotificationSecurity, recipient.ReceptionSecurity = pedi.RequestNN, 0, 0
		recipient.ResponsibilityPassingAllowed = true
	}
	h.Recipients, h.Extensions = []pedi.Recipient{recipient}, slices.Clone(subject.Extensions)
	return h
}

// HasForwarded reports whether m is, or holds, a forwarding EDIM that user made.
// To forward it again would be a loop (§17.3.3.3).
func HasForwarded(m *pedi.EDIM, user address.Name) bool {
	for ; m.Forwarded != nil; m = &m.Forwarded.EDIM {
		if m.Heading.ThisEDIM.User.Equal(user) {
			return true
		}
	}
	return false
}
