package ms

import (
	"cmp"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/internal/orname"
	"example.com/edibridge/x400/internal/t61"
	"example.com/edibridge/x400/pedi"
)

// AutoAction names something that a store does by itself. It is an [OID].
type AutoAction OID

// The auto-actions of X.413 clause 13 and X.435 §18.7. The two that correlate
// come by subscription, and are not registered.
const (
	AutoAlert            AutoAction = "2.6.4.4.1"
	AutoCorrelateReports AutoAction = "2.6.4.4.2"
	EDIAutoCorrelate     AutoAction = "2.6.7.14.1"
	EDIAutoAcknowledge   AutoAction = "2.6.7.14.2"
	EDIAutoForward       AutoAction = "2.6.7.14.3" // the version of 1999
)

// AlertParameter registers [AutoAlert].
type AlertParameter struct {
	Filter *Filter
	// Attributes are those that the alert tells of the new entry.
	Attributes []Selection
	// Elsewhere says that alerts are also to go to pagers or the like. It cannot be written.
	Elsewhere bool
}

func (p *AlertParameter) node() *ber.Node {
	if p.Elsewhere {
		return ber.Invalidf("alert destinations cannot be written")
	}
	return set(tagged(0, "filter", p.Filter.optionalNode()), tagged(2, "requested-attributes", encodeSelections(p.Attributes)))
}

func (p *AlertParameter) decode(v ber.Value) {
	f := inSet(v)
	*p = AlertParameter{
		Filter:     optional(f, 0, "filter", decodeOptionalFilter),
		Attributes: optional(f, 2, "requested-attributes", decodeSelections),
	}
	_, p.Elsewhere = f.Optional(ber.Context(1), "alert-destinations")
}

// AcknowledgeParameter registers [EDIAutoAcknowledge] (X.435 §18.7.3).
type AcknowledgeParameter struct {
	// Supplementary goes into each PN.
	Supplementary string
}

func (p *AcknowledgeParameter) node() *ber.Node {
	return set(tagged(0, "auto-acknowledge-suppl-receipt-info", supplementary(p.Supplementary)))
}

func (p *AcknowledgeParameter) decode(v ber.Value) {
	p.Supplementary = optional(inSet(v), 0, "auto-acknowledge-suppl-receipt-info", t61.Text)
}

func supplementary(text string) *ber.Node {
	return ber.If(text != "", t61.TeletexString(text, pedi.FieldSupplementary.Bound()))
}

// ForwardParameter registers [EDIAutoForward] (X.435 §18.7.1). It has either
// PassTo or Recipients.
type ForwardParameter struct {
	Filter *Filter
	// Supplementary goes into the forwarded EDIM's parameters and into the EDIN.
	Supplementary string
	// Delete removes the entry once it is forwarded.
	Delete bool
	// PassTo gets the EDIM and the responsibility for it.
	PassTo address.Name
	// Recipients get the EDIM after responsibility is accepted. Their names, actions,
	// requests and ResponsibilityPassingAllowed are registered, and no other field.
	Recipients []pedi.Recipient
	// EDINReceiver is who Recipients are to notify, if not the user.
	EDINReceiver address.Name
	// Envelope is the BER of the MessageSubmissionEnvelope to forward with.
	Envelope []byte
}

func optionalName(n address.Name) *ber.Node { return ber.If(!n.IsZero(), orname.Encode(orname.Tag, n)) }

func decodeName(v ber.Value) address.Name { return orname.Decode(v.Expect(orname.Tag)) }

func (p *ForwardParameter) node() *ber.Node {
	if p.PassTo.IsZero() == (len(p.Recipients) == 0) || !p.PassTo.IsZero() && !p.EDINReceiver.IsZero() {
		return ber.Invalidf("it either passes responsibility to one name, or has recipients and perhaps an EDIN receiver")
	}
	accepted := set(
		tagged(0, "new-edin-receiver-name", optionalName(p.EDINReceiver)),
		tagged(1, "per-recipient-heading-field", list(ber.TagSequence, p.Recipients, maxRecipients, encodeNextRecipient)),
	)
	return sequence(
		tagged(0, "filter", p.Filter.optionalNode()),
		tagged(1, "edi-supplementary-info", supplementary(p.Supplementary)),
		tagged(2, "delete-after-forwarding", flag(p.Delete)),
		tagged(3, "forwarding-with-responsibility-not-accepted", optionalName(p.PassTo)),
		tagged(4, "forwarding-with-responsibility-accepted", ber.If(len(p.Recipients) > 0, accepted)),
		tagged(5, "forwarding-envelope", present(open(p.Envelope))),
	)
}

func (p *ForwardParameter) decode(v ber.Value) {
	f := inSequence(v)
	*p = ForwardParameter{
		Filter:        optional(f, 0, "filter", decodeOptionalFilter),
		Supplementary: optional(f, 1, "edi-supplementary-info", t61.Text),
		Delete:        optional(f, 2, "delete-after-forwarding", decodeFlag),
		PassTo:        optional(f, 3, "forwarding-with-responsibility-not-accepted", decodeName),
	}
	if p.PassTo.IsZero() {
		accepted := inSet(required(f, 4, "forwarding-with-responsibility-accepted"))
		p.EDINReceiver = optional(accepted, 0, "new-edin-receiver-name", decodeName)
		p.Recipients = listOf(ber.TagSequence, maxRecipients, decodeNextRecipient)(required(accepted, 1, "per-recipient-heading-field"))
		if len(p.Recipients) == 0 {
			v.Failf("there is no recipient to forward to")
		}
	}
	p.Envelope = decodeOpen(required(f, 5, "forwarding-envelope").Expect(ber.TagSet))
}

// The requests are a type of X.435 Annex B, which tags implicitly.
func encodeNextRecipient(r pedi.Recipient) *ber.Node {
	requests := []uint64{uint64(r.Notifications), uint64(r.NotificationSecurity), uint64(r.ReceptionSecurity)}
	var asked []*ber.Node
	for number, flags := range requests {
		if flags != 0 {
			asked = append(asked, ber.Flags(ber.Context(number), flags, 0))
		}
	}
	return sequence(
		tagged(1, "next-recipient", present(optionalName(r.Name))),
		ber.If(r.Action != "" && r.Action != pedi.ForAction, tagged(2, "next-recipient-action-request", oid(r.Action))),
		ber.If(asked != nil, tagged(3, "next-recipient-edi-notification-requests-field", sequence(asked...))),
		tagged(4, "next-responsibility-passing-allowed", flag(r.ResponsibilityPassingAllowed)),
	)
}

func decodeNextRecipient(v ber.Value) pedi.Recipient {
	f := inSequence(v)
	r := pedi.Recipient{
		Name:   decodeName(required(f, 1, "next-recipient")),
		Action: cmp.Or(optional(f, 2, "next-recipient-action-request", decodeOID[pedi.Action]), pedi.ForAction),
	}
	if asked := optional(f, 3, "next-recipient-edi-notification-requests-field", inSequence); asked != nil {
		var requests [3]uint64
		for number := range requests {
			if v, ok := asked.Optional(ber.Context(number), "requests"); ok {
				requests[number] = v.Flags()
			}
		}
		asked.End()
		r.Notifications, r.NotificationSecurity, r.ReceptionSecurity = pedi.Notifications(requests[0]), pedi.Security(requests[1]), pedi.Security(requests[2])
	}
	r.ResponsibilityPassingAllowed = optional(f, 4, "next-responsibility-passing-allowed", decodeFlag)
	f.End()
	return r
}
