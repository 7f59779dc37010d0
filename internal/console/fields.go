package console

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"example.com/edibridge/interchange"
	"example.com/edibridge/internal/console/listing"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/pedi"
)

// field is a value of the envelope, beside the field of the heading that it maps to (X.435 Annex K).
type field struct{ Source, Envelope, Name, Heading string }

func joined(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), " · ")
}

func password[Secret ~string](value Secret, qualifier string) string {
	if value == "" {
		return ""
	}
	return joined(listing.Mask, qualifier)
}

func yes(flag bool) string {
	if flag {
		return "yes"
	}
	return ""
}

// asWritten is for the envelope's time, which has no zone.
func asWritten(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format("2 Jan 2006, 15:04")
}

func characters(all ...byte) string {
	var shown []string
	for _, b := range all {
		if b > ' ' && b <= '~' {
			shown = append(shown, string(rune(b)))
		} else if b != 0 {
			shown = append(shown, fmt.Sprintf("0x%02X", b))
		}
	}
	return strings.Join(shown, " ")
}

func declared(e *interchange.Envelope) string {
	if s := e.Separators; s.UNA || e.Syntax == interchange.X12 {
		return characters(append([]byte{s.Component, s.Element, s.Decimal, s.Release}, s.Terminator...)...)
	}
	return ""
}

func advised(a *pedi.ServiceStringAdvice) string {
	if a == nil {
		return ""
	}
	var release byte
	if a.ReleaseIndicator != nil {
		release = byte(*a.ReleaseIndicator)
	}
	return characters(byte(a.ComponentSeparator), byte(a.ElementSeparator), byte(a.DecimalNotation), release, byte(a.SegmentTerminator))
}

// addressee picks the heading's recipient that the record is about.
func addressee(h *pedi.Heading, r *ledger.Record) pedi.Recipient {
	at := slices.IndexFunc(h.Recipients, func(to pedi.Recipient) bool { return strings.EqualFold(to.Name.String(), r.X400.Recipient) })
	if len(h.Recipients) == 0 {
		return pedi.Recipient{}
	}
	return h.Recipients[max(at, 0)]
}

// fields leaves out the rows that are empty on both sides.
func fields(r *ledger.Record, e *interchange.Envelope, h *pedi.Heading) (rows []field) {
	to := addressee(h, r)
	add := func(name, envelope, heading string) {
		if envelope != "" || heading != "" {
			rows = append(rows, field{mapping.Source(name, r.Syntax), envelope, name, heading})
		}
	}
	sender, recipient := h.InterchangeSender, to.InterchangeRecipient
	add("Interchange Sender", joined(r.Sender.ID, r.Sender.Qualifier, e.Sender.Routing), joined(sender.ID, sender.Qualifier, sender.RoutingAddress))
	add("Interchange Recipient", joined(r.Recipient.ID, r.Recipient.Qualifier, e.Recipient.Routing), joined(recipient.ID, recipient.Qualifier, recipient.RoutingAddress))
	add("Interchange Control Reference", r.ControlReference, to.ControlReference)
	add("EDI Message Type", strings.Join(r.MessageTypes, ", "), strings.Join(h.MessageTypes, ", "))
	add("Date And Time Of Preparation", asWritten(e.Prepared), asWritten(h.PreparationTime))
	add("Syntax Identifier", joined(e.SyntaxID, e.SyntaxVersion), joined(h.SyntaxIdentifier.Identifier, h.SyntaxIdentifier.Version))
	add("Service String Advice", declared(e), advised(h.ServiceStringAdvice))
	add("Recipient Reference", password(e.RecipientReference, e.RecipientReferenceQualifier), password(to.Reference.Value, to.Reference.Qualifier))
	add("Authorization Information", password(e.Authorization, e.AuthorizationQualifier), password(to.Authorization.Value, to.Authorization.Qualifier))
	add("Application Reference", e.ApplicationReference, h.ApplicationReference)
	add("Processing Priority Code", e.Priority, to.ProcessingPriority)
	add("Acknowledgement Request", yes(r.AckRequested), yes(to.AcknowledgementRequest))
	add("Communications Agreement ID", e.AgreementID, to.CommunicationsAgreement)
	add("Test Indicator", yes(r.Test), yes(to.Test))
	return rows
}
