package ebms

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ebxml"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/protect"
	"example.com/edibridge/internal/scan"
	"example.com/edibridge/mapping"
	"example.com/edibridge/papinet"
	"example.com/edibridge/soap"
	"example.com/edibridge/transport/smime"
)

// take stores a business message, and acknowledges it if that is asked for.
func (x *exchange) take(ctx context.Context) error {
	m, err := x.consignment()
	var taken inbound.Taken
	if err == nil {
		taken, err = x.intake.Take(ctx, m)
	}
	if fault, isVerdict := verdictOf(err); isVerdict {
		return x.reject(ctx, x.withExpiryUnless(fault)...)
	} else if err != nil {
		return err
	}
	if m.Task != "" {
		taken.Receipt = nil
	}
	return x.respond(taken.Receipt)
}

func (x *exchange) withExpiryUnless(fault soap.Error) []soap.Error {
	if fault.Code == soap.TimeToLiveExpired {
		return []soap.Error{fault}
	}
	return x.withExpiry([]soap.Error{fault})
}

func (x *exchange) consignment() (inbound.Message, error) {
	m, err := x.answerable()
	if err != nil {
		return m, err
	}
	parts, signed, err := ebxml.OpenParts(x.message.Payloads(), x.opening(), x.outer)
	if err != nil {
		return m, err
	}
	header := *x.message
	header.Warnings = slices.Concat(header.Warnings, papinet.Interpret(x.message).Warnings)
	if header.XMLSigned {
		header.Warnings = append(header.Warnings, "its XML signature is not verified, and is not passed on")
	}
	file, err := x.arrange(&header, parts)
	if err != nil {
		return m, err
	}
	m.Files, m.EbMS, m.TellOutcome = []inbound.File{file}, &header, x.partner.EbMS.URL != ""
	if signed || header.XMLSigned {
		m.Evidence = x.wire.Bytes()
	}
	if expired := header.Expired(x.now); expired != nil {
		m.Objection = rejectionError(*expired)
	}
	if order := header.Order; order != nil {
		conversation := ledger.NewKey("ebms-conversation", strings.ToLower(x.partner.Name), header.Header.CPAID, header.Header.ConversationID)
		m.Turn = &ledger.Turn{Conversation: conversation, Number: order.Number, Starts: order.Reset || order.Number == 0}
	}
	if header.WantsAck() {
		if m.Receipt, m.Form = x.acknowledgment, fmt.Sprint(header.AckRequested); !x.isSynchronous() {
			m.Task = ledger.TaskReceipt
		}
	}
	return m, nil
}

// arrange tells the document from its attachments. It rewrites the Manifest in
// that order, with the references that are no parts last.
func (x *exchange) arrange(header *soap.Message, parts []soap.Part) (inbound.File, error) {
	if len(parts) == 0 {
		return inbound.File{}, rejectionError(errorf(soap.Inconsistent, "", "the message has no payload; attach the document, and name it in the Manifest"))
	}
	at := max(0, slices.IndexFunc(parts, scan.IsBusiness))
	parts = slices.Concat(parts[at:at+1], parts[:at], parts[at+1:])
	if len(parts[0].Data) == 0 {
		return inbound.File{}, rejectionError(errorf(soap.MimeProblem, soap.CID(parts[0].ContentID), "the payload is empty"))
	}
	file := inbound.File{MediaType: parts[0].ContentType, Content: parts[0].Data}
	references, elsewhere := map[string]soap.Reference{}, []soap.Reference{}
	for _, reference := range x.message.Manifest {
		if part, ok := x.message.Part(reference.Href); ok {
			references[part.ContentID] = reference
		} else {
			elsewhere = append(elsewhere, reference)
		}
	}
	header.Manifest, header.Parts = nil, nil
	for i, part := range parts {
		reference := references[part.ContentID]
		if delete(references, part.ContentID); part.ContentID == "" {
			part.ContentID = fmt.Sprint("part-", i, "@edibridge")
		}
		reference.Href = soap.CID(part.ContentID)
		if header.Manifest = append(header.Manifest, reference); i == 0 {
			continue
		}
		if scan.IsBusiness(part) {
			return file, rejectionError(errorf(soap.Inconsistent, reference.Href, "the message holds a second document; send each in an envelope of its own"))
		}
		file.Attachments = append(file.Attachments, mapping.Attachment{ContentID: part.ContentID, MediaType: part.ContentType, Name: part.Filename, Data: part.Data})
	}
	header.Manifest = append(header.Manifest, elsewhere...)
	return file, nil
}

// acknowledgment signs with S/MIME, as the profile has it. A sender of XML
// signatures could not read that, so it gets the profile's warning instead.
func (x *exchange) acknowledgment() ([]byte, error) {
	m, signer := x.message, protect.Signer(ebxml.Keys(x.config))
	wantsSigned := slices.ContainsFunc(m.AckRequested, func(r soap.AckRequested) bool { return r.Signed })
	signs := wantsSigned && signer != nil && !m.XMLSigned
	var digests []soap.Digest
	if signs {
		digests = m.Digests()
	}
	ack := m.Acknowledge(newMessageID(), x.now, digests...)
	if wantsSigned && !signs {
		warning := errorf(soap.Inconsistent, "", "the Acknowledgment is not signed: the gateway signs with S/MIME alone, and only if it has a key")
		warning.Severity = soap.SeverityWarning
		ack.Errors = append(ack.Errors, warning)
	}
	wire, err := ebxml.Write(ack)
	if agreed := &x.partner.EbMS.Protection; err == nil && signs {
		wire, err = wire.Sign(smime.SealOptions{Signer: signer, Digest: smime.Digest(agreed.Digest), PSS: agreed.PSS})
	}
	return wire.Bytes(), err
}

// rejectionError is a verdict that has its ebMS error already.
type rejectionError soap.Error

func (r rejectionError) Error() string { return r.Description }

// verdictOf returns the ebMS error for what another try will not change.
func verdictOf(err error) (fault soap.Error, isVerdict bool) {
	if r, ok := errors.AsType[rejectionError](err); ok {
		return soap.Error(r), true
	}
	if part, ok := errors.AsType[*ebxml.PartError](err); ok {
		return errorf(soap.SecurityFailure, soap.CID(part.ContentID), "%v", err), true
	}
	refusal, ok := errors.AsType[*inbound.Refusal](err)
	switch {
	case !ok:
		return fault, false
	case errors.Is(err, inbound.ErrForeignSender):
		return errorf(soap.SecurityFailure, soap.HeaderLocation("From"), "%v", err), true
	case errors.Is(err, inbound.ErrNoRoute):
		return errorf(soap.ValueNotRecognized, soap.HeaderLocation("To"), "%v", err), true
	case errors.Is(err, inbound.ErrReusedID):
		return errorf(soap.Inconsistent, soap.HeaderLocation("MessageData", "MessageId"), "the MessageId is that of an earlier message with other content"), true
	case refusal.PastLimit:
		return errorf(soap.DeliveryFailure, "", "%v", err), true
	default:
		return errorf(soap.Unknown, "", "%v", err), true
	}
}
