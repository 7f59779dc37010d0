package soap

import (
	"cmp"
	"strconv"
)

const (
	bodyAttributes   = ` eb:version="` + version + `"`
	headerAttributes = ` SOAP:mustUnderstand="1"` + bodyAttributes
)

// Envelope writes the SOAP envelope in UTF-8, with its times in UTC. A character that XML cannot hold
// becomes U+FFFD. It fails where the OASIS schema would, as for a required value that is empty; the
// rules of ebMS on which elements go together are the caller's to keep.
func (m *Message) Envelope() ([]byte, error) {
	w := &writer{}
	w.write(xmlDeclaration)
	w.open("SOAP:Envelope" + attr("xmlns:SOAP", nsSOAP) + attr("xmlns:eb", nsEB) + attr("xmlns:xlink", nsXLink))
	w.header(m)
	w.body(m)
	w.close()
	if w.err != nil {
		return nil, w.err
	}
	return w.out.Bytes(), nil
}

func (w *writer) header(m *Message) {
	w.open("SOAP:Header")
	w.messageHeader(&m.Header)
	if m.SyncReply {
		w.leaf("eb:SyncReply"+headerAttributes+actor(ActorNext), "")
	}
	if m.Order != nil {
		w.order(*m.Order)
	}
	for _, r := range m.AckRequested {
		w.leaf("eb:AckRequested"+headerAttributes+actor(r.Actor)+attr("eb:signed", strconv.FormatBool(r.Signed)), "")
	}
	for _, a := range m.Acknowledgments {
		w.acknowledgment(a)
	}
	if len(m.Errors) > 0 {
		w.errorList(m.Errors)
	}
	w.close()
}

func actor(a Actor) string { return attr("SOAP:actor", anyURI(string(a))) }

func (w *writer) messageHeader(h *Header) {
	w.open("eb:MessageHeader" + headerAttributes)
	w.party("From", h.From)
	w.party("To", h.To)
	w.required("eb:CPAId", h.CPAID)
	w.required("eb:ConversationId", h.ConversationID)
	w.required("eb:Service"+attr("eb:type", h.ServiceType), h.Service)
	w.required("eb:Action", h.Action)
	w.open("eb:MessageData")
	w.required("eb:MessageId", h.MessageID)
	w.required("eb:Timestamp", w.dateTime(h.Timestamp))
	w.optional("eb:RefToMessageId", h.RefToMessageID)
	w.optional("eb:TimeToLive", w.dateTime(h.TimeToLive))
	w.close()
	if h.DuplicateElimination {
		w.leaf("eb:DuplicateElimination", "")
	}
	w.descriptions(h.Descriptions...)
	for _, e := range h.Other {
		if !isForeignTo(nsEB, e.Name) {
			w.fail("%s in Other needs a name in a namespace of its own", quote(e.Name.Local))
		}
		w.element(e)
	}
	w.close()
}

func (w *writer) party(local string, p Party) {
	if len(p.IDs) == 0 {
		w.fail("%s has no PartyId", local)
	}
	w.open("eb:" + local)
	for _, id := range p.IDs {
		w.required("eb:PartyId"+attr("eb:type", id.Type), id.Value)
	}
	w.optional("eb:Role", p.Role)
	w.close()
}

func (w *writer) descriptions(all ...Description) {
	for _, d := range all {
		lang := cmp.Or(d.Lang, "en")
		if !languagePattern.MatchString(lang) {
			lang = "und" // undetermined
		}
		w.optional("eb:Description"+attr("xml:lang", lang), d.Text)
	}
}

func (w *writer) order(o Order) {
	if o.Number > MaxOrderNumber {
		w.fail("the SequenceNumber %d is above %d", o.Number, MaxOrderNumber)
	}
	status := "Continue"
	if o.Reset {
		status = "Reset"
	}
	w.open("eb:MessageOrder" + headerAttributes)
	w.leaf("eb:SequenceNumber"+attr("eb:status", status), strconv.FormatUint(o.Number, 10))
	w.close()
}

func (w *writer) acknowledgment(a Acknowledgment) {
	w.open("eb:Acknowledgment" + headerAttributes + actor(a.Actor))
	w.required("eb:Timestamp", w.dateTime(a.Timestamp))
	w.required("eb:RefToMessageId", a.RefToMessageID)
	if len(a.From.IDs) > 0 {
		w.party("From", a.From)
	}
	for _, d := range a.References {
		w.digest(d)
	}
	w.close()
}

func (w *writer) errorList(errs []Error) {
	w.open("eb:ErrorList" + headerAttributes + attr("eb:highestSeverity", string(highestSeverity(errs))))
	for _, e := range errs {
		severity := cmp.Or(e.Severity, SeverityError)
		if severity != SeverityError && severity != SeverityWarning {
			w.fail("the severity %s is unknown", quote(string(severity)))
		}
		w.open("eb:Error" + attr("eb:errorCode", w.need("an error's Code", string(e.Code))) +
			attr("eb:severity", string(severity)) + attr("eb:location", e.Location))
		w.descriptions(Description{Text: e.Description})
		w.close()
	}
	w.close()
}

func (w *writer) body(m *Message) {
	w.open("SOAP:Body")
	if len(m.Manifest) > 0 {
		w.manifest(m.Manifest)
	}
	if r := m.StatusRequest; r != nil {
		w.open("eb:StatusRequest" + bodyAttributes)
		w.required("eb:RefToMessageId", r.RefToMessageID)
		w.close()
	}
	if r := m.StatusResponse; r != nil {
		if !r.Status.isKnown() {
			w.fail("the status %s is unknown", quote(string(r.Status)))
		}
		w.open("eb:StatusResponse" + bodyAttributes + attr("eb:messageStatus", string(r.Status)))
		w.required("eb:RefToMessageId", r.RefToMessageID)
		w.optional("eb:Timestamp", w.dateTime(r.Timestamp))
		w.close()
	}
	w.close()
}

func (w *writer) manifest(references []Reference) {
	w.open("eb:Manifest" + bodyAttributes)
	ids := map[string]bool{}
	for _, ref := range references {
		if ref.ID != "" && (ids[ref.ID] || !isNCName(ref.ID)) {
			w.fail("the ID %s of a Reference is not an XML name, or not unique", quote(ref.ID))
		}
		ids[ref.ID] = true
		w.open("eb:Reference" + attr("eb:id", ref.ID) + attr("xlink:type", "simple") +
			attr("xlink:href", anyURI(w.need("a Reference's Href", ref.Href))) + attr("xlink:role", anyURI(ref.Role)))
		for _, s := range ref.Schemas {
			w.leaf("eb:Schema"+attr("eb:location", anyURI(w.need("a Schema's Location", s.Location)))+attr("eb:version", s.Version), "")
		}
		w.descriptions(ref.Descriptions...)
		w.close()
	}
	w.close()
}
