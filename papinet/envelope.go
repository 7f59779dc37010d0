package papinet

import (
	"cmp"
	"slices"
	"strings"

	"example.com/edibridge/soap"
)

var (
	// documentHolders are the elements of an envelope whose child is the document.
	documentHolders = []string{"Message", "BusinessDocument"}

	// envelopeElements are what is read of either envelope, besides the directives.
	envelopeElements = slices.Concat(documentHolders, detailElements, []string{
		"TransmissionInformation", "TransmissionCharacteristics", "TransferID", "ConversationID", "SenderURI", "ReceiverURI",
		"TransmissionTimeStamp", "TransmissionOrganisationIdentifiers", "SenderOrganisation", "ReceiverOrganisation",
		"TransmissionSecurityCharacteristics", "CommunicationSoftware", "Payload", "MessageMetaData", "DocumentInfo",
		"ApplicationSoftware", "DTDSet",
		"PayloadInfo", "Document", "DocumentNumber", "DocumentDate", "TransmissionInfo", "TransmissionSender", "TransmissionReceiver",
	})
)

// readEnvelopeV1 follows the profile's last table, "Mapping the V1R10 Envelope
// to the V2R00 Envelope". That drops the organisation units and the amendments,
// and leaves the algorithms to S/MIME.
func (d *Document) readEnvelopeV1(envelope *node) {
	transmission, info := envelope.find("TransmissionCharacteristics"), envelope.find("DocumentInfo")
	d.Test = d.readTestFlag(info.attr("TestFlag"))
	// The organisation comes first, as a URI may be no more than where to send.
	d.Senders = untypedIDs(envelope.find("SenderOrganisation"), envelope.find("SenderURI"))
	d.Receivers = untypedIDs(envelope.find("ReceiverOrganisation"), envelope.find("ReceiverURI"))
	d.readContent(envelope, info.attr("MessageName"))
	d.Header = &soap.Header{
		From:                 soap.Party{IDs: slices.Clone(d.Senders)},
		To:                   soap.Party{IDs: slices.Clone(d.Receivers)},
		ConversationID:       envelope.find("ConversationID").value(),
		Service:              cmp.Or(info.attr("MessageName"), d.Type),
		ServiceType:          info.attr("Type"),
		Action:               modeName(d.Test),
		MessageID:            envelope.find("TransferID").value(),
		Timestamp:            d.readDate(envelope.find("TransmissionTimeStamp")),
		DuplicateElimination: eliminatesDuplicates(transmission.attr("TransmissionMode")),
	}
	if d.Issued.IsZero() {
		d.Issued = d.Header.Timestamp
	}

	add := func(t DirectiveType, value string) {
		if value != "" {
			d.Header.Other = append(d.Header.Other, Directive{t, value}.element())
		}
	}
	add(TransmissionProtocol, transmission.attr("TransmissionProtocol"))
	envelope.walk(func(n *node) {
		if t := DirectiveType(n.name); n.names == nil && slices.Contains(directiveTypes, t) {
			add(t, n.value())
		} else if n.name == "DTDSet" { // as stylesheets for this envelope spell it
			add(DTDSets, n.value())
		}
	})
}

func (d *Document) readEnvelopeV2(envelope *node) {
	info := envelope.find("PayloadInfo")
	about := info.child("Document")
	d.Test = d.readTestFlag(cmp.Or(info.attr("TestFlag"), about.attr("TestFlag"), envelope.attr("TestFlag")))
	d.Senders = identifiers(envelope.find("TransmissionSender"))
	d.Receivers = identifiers(envelope.find("TransmissionReceiver"))
	d.readContent(envelope, about.attr("DocumentName"))
	d.Number = cmp.Or(d.Number, about.child("DocumentNumber").value())
	if d.Issued.IsZero() {
		d.Issued = d.readDate(about.child("DocumentDate"))
	}
}

// readContent reads the document in an envelope that says it holds one of type announced.
func (d *Document) readContent(envelope *node, announced string) {
	var documents []*node
	envelope.walk(func(n *node) {
		for _, c := range n.children {
			if n.names == nil && c.names != nil {
				documents = append(documents, c)
			}
		}
	})
	if len(documents) == 0 {
		d.Type = announced
		if envelope.closed {
			d.warn("the envelope shows no document; it may be compressed or encrypted")
		}
		return
	}
	if len(documents) > 1 {
		d.warn("the envelope holds %d documents; all go where the first does", len(documents))
	}
	d.readBare(documents[0])
	if announced != "" && announced != d.Type {
		d.warn("the envelope announces %.80q, and holds %.80q", announced, d.Type)
	}
}

func untypedIDs(nodes ...*node) (ids []soap.PartyID) {
	for _, n := range nodes {
		if id := (soap.PartyID{Value: n.value()}); id.Value != "" && !slices.Contains(ids, id) {
			ids = append(ids, id)
		}
	}
	return ids
}

func (d *Document) readTestFlag(flag string) bool {
	switch strings.ToLower(flag) {
	case "test", "true", "yes", "y", "1":
		return true
	case "", "production", "false", "no", "n", "0":
	default:
		d.warn("the TestFlag %.40q is not known; the document is taken as production", flag)
	}
	return false
}

// eliminatesDuplicates errs toward yes: the profile lists no values of
// TransmissionMode, and itself always eliminates them.
func eliminatesDuplicates(mode string) bool {
	return !slices.Contains([]string{"besteffort", "atleastonce", "unreliable"}, fold(mode))
}
