// Package notice makes what the gateway says to X.400 about a message that came
// from there: the report, and the PN or NN.
//
// Each is encoded once and kept with its record, so a retry is the same message.
// At arrival [Form] fixes a notification's addresses. Whichever side of the
// gateway learns the outcome then calls [Conclude].
package notice

import (
	"bytes"
	"io"
	"slices"
	"time"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// The MTS identifiers of a record's report and notification are its id with these.
const (
	ReportSuffix       = ".r"
	NotificationSuffix = ".n"
)

// Encode returns an APDU whole.
func Encode(apdu mts.APDU) ([]byte, error) {
	reader, _, err := mts.Encode(apdu)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(reader)
}

// WantsDeliveryReport reports whether the originator or its MTA asked for one.
// A non-delivery is always reported (X.411 §12.2.1.1.1.8).
func WantsDeliveryReport(r mts.Recipient) bool {
	return r.Indicators&(mts.MTAReport|mts.OriginatorReport) != 0
}

// Report returns the report on one recipient of a message or probe (X.411
// §12.2.1.3). It is one of delivery if fault is [mts.NoDiagnostic].
func Report(subject *mts.Envelope, r mts.Recipient, fault mts.Diagnostic, localID string, o mapping.Origin) *mts.Report {
	outcome := mts.RecipientReport{Name: r.Name, Number: r.Number, Indicators: r.Indicators, Arrival: o.Time}
	outcome.Intended, _ = r.OriginallyIntended() // the number still tells which it is
	if fault == mts.NoDiagnostic {
		outcome.Delivery = &mts.Delivery{Time: o.Time, User: mts.UserPrivate}
	} else {
		outcome.NonDelivery = &mts.NonDelivery{Reason: mts.ReasonUnableToTransfer, Diagnostic: fault}
	}
	here := mts.TraceElement{Domain: o.Domain, Arrival: o.Time}
	return &mts.Report{
		ID:            mts.Identifier{Domain: o.Domain, Local: localID},
		Destination:   subject.Originator,
		Trace:         []mts.TraceElement{here},
		InternalTrace: []mts.InternalTraceElement{{TraceElement: here, MTA: o.MTA}},

		Subject:             subject.ID,
		SubjectTrace:        append(slices.Clip(subject.Trace), here),
		InformationTypes:    subject.InformationTypes,
		ContentType:         subject.ContentType,
		ExtendedContentType: subject.ExtendedContentType,
		ContentID:           subject.ContentID,
		Correlator:          subject.Correlator,
		Recipients:          []mts.RecipientReport{outcome},
	}
}

// Requests returns what an EDIM's heading asks of the one that it was delivered
// to, and whether that is the recipient named there. A sole recipient's requests
// hold for whoever the MTS has redirected the message to (X.435 §8.2.3).
func Requests(h *pedi.Heading, deliveredTo address.Name) (asked pedi.Recipient, preferred bool) {
	for _, r := range h.Recipients {
		if r.Name.Equal(deliveredTo) {
			return r, true
		}
	}
	if len(h.Recipients) == 1 {
		return h.Recipients[0], false
	}
	return pedi.Recipient{}, false
}

// Asked is [Requests] for a recipient of the envelope, which knows of a redirection.
func Asked(h *pedi.Heading, r mts.Recipient) pedi.Recipient {
	if intended, err := r.OriginallyIntended(); err == nil && !intended.IsZero() {
		if asked, preferred := Requests(h, intended); preferred {
			return asked
		}
	}
	asked, _ := Requests(h, r.Name)
	return asked
}

// Addressed returns a member of a distribution list with that list as its intended
// recipient, so that it answers as after a redirection (X.435 §17.3.1.1 c).
func Addressed(e *mts.Envelope, h *pedi.Heading, r mts.Recipient) mts.Recipient {
	lists, _ := e.Lists() // a history that cannot be read names no one
	if len(lists) == 0 {
		return r
	}
	// The message may have been redirected to the list, or the member's copy after it.
	intended, _ := r.OriginallyIntended()
	_, listIsNamed := Requests(h, lists[0])
	if _, isNamed := Requests(h, intended); listIsNamed || intended.IsZero() || !isNamed {
		r.Intended = lists[0]
	}
	return r
}

// AskedIn is [Asked] for one of an envelope's recipients. One that got a blind
// copy does not answer for another that the envelope has too.
func AskedIn(e *mts.Envelope, h *pedi.Heading, r mts.Recipient) pedi.Recipient {
	asked := Asked(h, r)
	isNamed := func(r mts.Recipient) bool {
		intended, _ := r.OriginallyIntended() // a history that cannot be read names no one
		return r.Name.Equal(asked.Name) || !intended.IsZero() && intended.Equal(asked.Name)
	}
	if !isNamed(r) && slices.ContainsFunc(e.Recipients, isNamed) {
		return pedi.Recipient{}
	}
	return asked
}

// FirstRecipient returns the name that the first originator sent a message to (X.435 §17.3.1.1 c).
func FirstRecipient(h *pedi.Heading, r mts.Recipient, asked pedi.Recipient) address.Name {
	intended, _ := r.OriginallyIntended() // a history that cannot be read leaves the heading's word
	for _, name := range []address.Name{h.EDINReceiver.FirstRecipient, intended, asked.Name} {
		if !name.IsZero() {
			return name
		}
	}
	return r.Name
}

// Common returns a PN with the common fields of X.435 §17.3.1.1.
func Common(h *pedi.Heading, deliveredTo address.Name, now time.Time) pedi.EDIN {
	n := pedi.EDIN{Kind: pedi.PN, Subject: h.ThisEDIM, Originator: deliveredTo, Time: now}
	asked, preferred := Requests(h, deliveredTo)
	if preferred {
		n.Originator = asked.Name // b) precisely as the heading has it
	}
	first := asked.Name
	if !h.EDINReceiver.FirstRecipient.IsZero() {
		first = h.EDINReceiver.FirstRecipient
	}
	if !first.Equal(n.Originator) {
		n.FirstRecipient = first
	}
	if !h.EDINReceiver.OriginalEDIM.IsZero() {
		n.Subject = h.EDINReceiver.OriginalEDIM
	}
	return n
}

// Message puts a notification in its envelope (X.435 §17.3.1.2). It goes to the
// EDIN receiver or, if that is zero, to the subject's originator.
func Message(n *pedi.EDIN, subject *mts.Envelope, receiver address.Name, localID string, o mapping.Origin) (*mts.Message, error) {
	content, err := pedi.Marshal(n)
	if err != nil {
		return nil, err
	}
	envelope, err := mapping.NotificationEnvelope(n, subject, receiver, localID, o)
	if err != nil {
		return nil, err
	}
	return &mts.Message{Envelope: envelope, Content: bytes.NewReader(content), ContentSize: int64(len(content))}, nil
}

// Form returns the form for the notification of a record: a PN, as an APDU.
func Form(id ledger.ID, subject *mts.Envelope, h *pedi.Heading, r mts.Recipient, o mapping.Origin) ([]byte, error) {
	n := Common(h, r.Name, o.Time)
	if first := FirstRecipient(h, r, AskedIn(subject, h, r)); !first.Equal(n.Originator) {
		n.FirstRecipient = first
	}
	message, err := Message(&n, subject, h.EDINReceiver.Name, string(id)+NotificationSuffix, o)
	if err != nil {
		return nil, err
	}
	return Encode(message)
}
