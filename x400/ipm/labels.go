package ipm

import (
	"slices"
	"strconv"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/mts"
)

// ContentType returns 2 unless the IPM uses what came in 1988, and then 22: an
// extension, an extended body part, or a name that 1984 cannot hold.
func (m *IPM) ContentType() mts.ContentType { return contentType(m.needs1988(0)) }

// ContentType returns 2 or 22, as [IPM.ContentType] does.
func (n *IPN) ContentType() mts.ContentType {
	r, nr := n.Receipt, n.NonReceipt
	return contentType(len(n.Extensions) > 0 || len(n.Other) > 0 ||
		nameNeeds1988(n.Subject.User) || nameNeeds1988(n.Originator.Name) || nameNeeds1988(n.IntendedRecipient.Name) ||
		r != nil && len(r.Extensions) > 0 ||
		nr != nil && (len(nr.Extensions) > 0 || nr.Reason > AutoForwarded || nr.Discard > SubscriptionTerminated ||
			nr.Returned != nil && nr.Returned.needs1988(0)))
}

func contentType(needs1988 bool) mts.ContentType {
	if needs1988 {
		return mts.ContentIPM1988
	}
	return mts.ContentIPM1984
}

func (m *IPM) needs1988(forwardings int) bool {
	return m.Heading.needs1988() || slices.ContainsFunc(m.Body, func(p *BodyPart) bool {
		if p == nil {
			return false
		}
		f := p.Forwarded
		// A delivery envelope is not looked into, and may hold anything.
		return p.isExtended() || p.Kind == Message && f != nil && forwardings < MaxForwardings &&
			(len(f.DeliveryEnvelope) > 0 || f.IPM.needs1988(forwardings+1))
	})
}

func (h *Heading) needs1988() bool {
	identifiers := slices.Concat([]Identifier{h.ThisIPM, h.RepliedTo}, h.Obsoleted, h.Related)
	descriptors := slices.Concat([]Descriptor{h.Originator}, h.AuthorizingUsers, h.ReplyRecipients)
	return len(h.Extensions) > 0 ||
		slices.ContainsFunc(identifiers, func(id Identifier) bool { return nameNeeds1988(id.User) }) ||
		slices.ContainsFunc(descriptors, func(d Descriptor) bool { return nameNeeds1988(d.Name) }) ||
		slices.ContainsFunc(slices.Concat(h.Primary, h.Copy, h.BlindCopy), func(r Recipient) bool {
			return len(r.Extensions) > 0 || r.Notifications >= RequestReturn<<1 || nameNeeds1988(r.Name)
		})
}

// nameNeeds1988 reports whether n has extension attributes or a directory name.
func nameNeeds1988(n address.Name) bool {
	encoded, err := encodeOptionalName("", n).Bytes()
	if err != nil {
		return false
	}
	_, found := ber.Decode(encoded, "").Set().Choice("", ber.TagSet, ber.Context(0))
	return found
}

const (
	eitFileTransfer  OID = "2.6.1.12.0"
	eitCharacterSets OID = "1.0.10021.7.1.0." // and then the set's registration number
)

// InformationTypes returns the encoded information types of the body, forwarded
// IPMs included, for the envelope.
func (m *IPM) InformationTypes() mts.InformationTypes {
	var t mts.InformationTypes
	m.addInformationTypes(&t, 0)
	slices.Sort(t.Extended)
	t.Extended = slices.Compact(t.Extended)
	return t
}

func (m *IPM) addInformationTypes(t *mts.InformationTypes, forwardings int) {
	for _, p := range m.Body {
		switch {
		case p == nil:
		case p.Kind == IA5Text:
			t.BuiltIn |= mts.TypeIA5Text
		case p.Kind == Teletex:
			t.BuiltIn |= mts.TypeTeletex
		case p.Kind == GeneralText:
			for _, set := range p.CharacterSets {
				t.Extended = append(t.Extended, eitCharacterSets+OID(strconv.Itoa(set)))
			}
		case p.Kind == FileTransfer:
			t.Extended = append(t.Extended, eitFileTransfer)
		case p.Kind == Message && p.Forwarded != nil && forwardings < MaxForwardings:
			p.Forwarded.IPM.addInformationTypes(t, forwardings+1)
		default:
			t.BuiltIn |= mts.TypeUnknown
		}
	}
}
