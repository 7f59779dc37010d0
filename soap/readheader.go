package soap

import (
	"errors"
	"slices"
	"strconv"
	"strings"
)

// header reads the blocks of the SOAP Header that are aimed at us.
func (r *reader) header(header *node) {
	m := &r.message
	r.messageHeader(r.required(header, "MessageHeader"))
	m.SyncReply = r.optional(header, "SyncReply") != nil
	if n := r.optional(header, "MessageOrder"); n != nil {
		r.order(n)
	}
	for _, n := range header.all(nsEB, "AckRequested") {
		r.ackRequested(n)
	}
	for _, n := range header.all(nsEB, "Acknowledgment") {
		r.acknowledgment(n)
	}
	if n := r.optional(header, "ErrorList"); n != nil {
		r.errorList(n)
	}
	// ebMS §4.1.1: of several signatures, the first is the From Party's.
	if n := header.first(nsDSig, "Signature"); n != nil {
		m.XMLSigned = true
		m.SignedDigests = r.digests(n.first(nsDSig, "SignedInfo"))
	}
}

var messageHeaderChildren = []string{
	"From", "To", "CPAId", "ConversationId", "Service", "Action", "MessageData", "DuplicateElimination", "Description",
}

func (r *reader) messageHeader(n *node) {
	h := &r.message.Header
	h.From = r.party(r.required(n, "From"))
	h.To = r.party(r.required(n, "To"))
	h.CPAID = r.text(r.required(n, "CPAId"))
	h.ConversationID = r.text(r.required(n, "ConversationId"))
	service := r.required(n, "Service")
	h.Service, h.ServiceType = r.text(service), r.attribute(service, nsEB, "type")
	h.Action = r.text(r.required(n, "Action"))

	data := r.required(n, "MessageData")
	h.MessageID = r.text(r.required(data, "MessageId"))
	h.Timestamp = r.dateTime(r.required(data, "Timestamp"))
	h.RefToMessageID = r.optionalText(data, "RefToMessageId")
	h.TimeToLive = r.dateTime(r.optional(data, "TimeToLive"))

	h.DuplicateElimination = r.optional(n, "DuplicateElimination") != nil
	h.Descriptions = r.descriptions(n)
	for _, child := range n.children {
		if isForeignTo(nsEB, child.name) {
			h.Other = append(h.Other, child.element())
		} else if child.name.Space != nsEB || !slices.Contains(messageHeaderChildren, child.name.Local) {
			r.warn("the unknown element %s in MessageHeader is ignored", child)
		}
	}
}

func (r *reader) party(n *node) Party {
	if n == nil {
		return Party{}
	}
	ids := n.all(nsEB, "PartyId")
	if len(ids) == 0 {
		r.fail(OtherXML, n, "", "%s has no PartyId", n.name.Local)
	}
	var p Party
	for _, id := range ids {
		value, kind := r.text(id), r.attribute(id, nsEB, "type")
		if value == "" {
			continue
		}
		if kind == "" && !strings.Contains(value, ":") { // ebMS §3.1.1.1
			r.warn("the PartyId %s has no type and is not a URI", quote(value))
		}
		p.IDs = append(p.IDs, PartyID{Type: kind, Value: value})
	}
	p.Role = r.optionalText(n, "Role")
	return p
}

func (r *reader) order(n *node) {
	sequence := r.required(n, "SequenceNumber")
	text := r.text(sequence)
	if text == "" {
		return
	}
	number, err := strconv.ParseUint(strings.TrimPrefix(text, "+"), 10, 64)
	status := r.attribute(sequence, nsEB, "status")
	switch {
	case errors.Is(err, strconv.ErrSyntax) || number > MaxOrderNumber:
		r.fail(ValueNotRecognized, sequence, "", "SequenceNumber %s is not a number from 0 to %d", quote(text), MaxOrderNumber)
	case status != "" && status != "Continue" && status != "Reset":
		r.fail(ValueNotRecognized, sequence, "/@eb:status", "the status %s is neither Reset nor Continue", quote(status))
	case status == "Reset" && number != 0:
		r.fail(Inconsistent, sequence, "", "the status Reset needs the SequenceNumber 0, not %d", number)
	default:
		r.message.Order = &Order{Number: number, Reset: status == "Reset"}
	}
}

func (r *reader) ackRequested(n *node) {
	request := AckRequested{Actor: Actor(n.attribute(nsSOAP, "actor"))}
	if text := r.requiredAttribute(n, nsEB, "signed"); text != "" {
		var ok bool
		if request.Signed, ok = parseBoolean(text); !ok {
			r.fail(ValueNotRecognized, n, "/@eb:signed", "signed is %s, neither true nor false", quote(text))
		}
	}
	for _, earlier := range r.message.AckRequested { // ebMS §6.3.1
		if earlier.Actor.role() == request.Actor.role() {
			r.fail(Inconsistent, n, "", "there is more than one AckRequested for the actor %s", request.Actor.role())
			return
		}
	}
	r.message.AckRequested = append(r.message.AckRequested, request)
}

func (r *reader) acknowledgment(n *node) {
	r.message.Acknowledgments = append(r.message.Acknowledgments, Acknowledgment{
		Actor:          Actor(n.attribute(nsSOAP, "actor")),
		Timestamp:      r.dateTime(r.required(n, "Timestamp")),
		RefToMessageID: r.text(r.required(n, "RefToMessageId")),
		From:           r.party(r.optional(n, "From")),
		References:     r.digests(n),
	})
}

// errorList forgives what it can. No error may be sent about an error, so a refusal would only hide the news.
func (r *reader) errorList(list *node) {
	entries := list.all(nsEB, "Error")
	if len(entries) == 0 {
		r.fail(OtherXML, list, "", "ErrorList has no Error")
	}
	for _, n := range entries {
		e := Error{
			Code:     ErrorCode(r.attribute(n, nsEB, "errorCode")),
			Severity: Severity(r.attribute(n, nsEB, "severity")),
			Location: r.attribute(n, nsEB, "location"),
		}
		if e.Code == "" {
			e.Code = Unknown
			r.warn("an Error has no errorCode")
		}
		if e.Severity != SeverityWarning && e.Severity != SeverityError {
			r.warn("the severity %s is read as Error", quote(string(e.Severity)))
			e.Severity = SeverityError
		}
		e.Description = n.text() // where ebMS 1.0 had it
		if all := r.descriptions(n); len(all) > 0 {
			e.Description = all[0].Text
		}
		r.message.Errors = append(r.message.Errors, e)
	}
	stated, found := r.attribute(list, nsEB, "highestSeverity"), highestSeverity(r.message.Errors)
	if len(entries) > 0 && Severity(stated) != found {
		r.warn("highestSeverity is %s, but the highest among the errors is %s", quote(stated), found)
	}
}

func highestSeverity(errs []Error) Severity {
	if slices.ContainsFunc(errs, Error.isFatal) {
		return SeverityError
	}
	return SeverityWarning
}
