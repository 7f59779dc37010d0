package papinet

import (
	"slices"
	"strings"

	"example.com/edibridge/soap"
)

// readParties finds in a document's header the parties that d still lacks.
func (d *Document) readParties(header *node, usual direction) {
	sender, receiver := pickParty(header, "SenderParty"), pickParty(header, "ReceiverParty")
	from, to := pickParty(header, usual.from...), pickParty(header, usual.to...)
	// A buyer may write the invoice itself, and a supplier the order.
	if sameParty(sender, to) && !sameParty(sender, from) || sameParty(receiver, from) && !sameParty(receiver, to) {
		from, to = to, from
	}
	if sender == nil {
		sender = from
	}
	if receiver == nil {
		receiver = to
	}
	if len(d.Senders) == 0 {
		d.Senders = d.namesOfParty(sender)
	}
	if len(d.Receivers) == 0 {
		d.Receivers = d.namesOfParty(receiver)
		if n := len(header.named("ReceiverParty")); n > 1 {
			d.warn("the document has %d ReceiverParty elements; only one is taken as its receiver", n)
		}
	}
}

// pickParty returns the first party that has an identifier, or else the first that has a name.
func pickParty(header *node, elements ...string) (named *node) {
	for _, element := range elements {
		party := header.child(element)
		if len(identifiers(party)) > 0 {
			return party
		}
		if named == nil && nameOfParty(party) != "" {
			named = party
		}
	}
	return named
}

func identifiers(party *node) (ids []soap.PartyID) {
	for _, n := range party.named("PartyIdentifier") {
		if id := (soap.PartyID{Type: n.attr("PartyIdentifierType"), Value: n.value()}); id.Value != "" {
			ids = append(ids, id)
		}
	}
	return ids
}

func nameOfParty(party *node) string {
	return strings.Join(strings.Fields(party.child("NameAddress").child("Name1").value()), " ")
}

func sameParty(a, b *node) bool {
	ours, theirs := identifiers(a), identifiers(b)
	if len(ours) == 0 || len(theirs) == 0 {
		return nameOfParty(a) != "" && nameOfParty(a) == nameOfParty(b)
	}
	return slices.ContainsFunc(ours, func(id soap.PartyID) bool { return slices.Contains(theirs, id) })
}

func (d *Document) namesOfParty(party *node) []soap.PartyID {
	ids, name := identifiers(party), nameOfParty(party)
	if len(ids) > 0 || name == "" {
		return ids
	}
	d.warn("%s has no PartyIdentifier; its name, %q, is used", party.name, name)
	return []soap.PartyID{{Value: name}}
}
