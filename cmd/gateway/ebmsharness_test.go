package main

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"net/mail"
	"slices"
	"strings"
	"testing"
	"text/template"

	"example.com/edibridge/internal/testkit"
)

// These tests write ebMS from text and read it with encoding/xml and xmllint, so
// that package soap is never its own judge.

const (
	ebmsService  = "urn:oasis:names:tc:ebxml-msg:service"
	ebmsToParty  = "urn:oasis:names:tc:ebxml-msg:actor:toPartyMSH"
	ebmsNextMSH  = "urn:oasis:names:tc:ebxml-msg:actor:nextMSH"
	ebmsSync     = `<m:SyncReply m:version="2.0" s:mustUnderstand="1" s:actor="http://schemas.xmlsoap.org/soap/actor/next"/>`
	ebmsBoundary = "a-boundary"
)

func ebmsAskAck(actor string, signed bool) string {
	return fmt.Sprintf(`<m:AckRequested m:version="2.0" m:signed="%t" s:mustUnderstand="1" s:actor=%q/>`, signed, actor)
}

var ebmsTemplate = template.Must(template.New("").Parse(`<?xml version="1.0" encoding="UTF-8"?>
<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/" xmlns:x="http://www.w3.org/1999/xlink"
 xmlns:m="http://www.oasis-open.org/committees/ebxml-msg/schema/msg-header-2_0.xsd"><s:Header>
<m:MessageHeader m:version="2.0" s:mustUnderstand="1">
<m:From><m:PartyId m:type="AssignedBySeller">{{or .From "ALDERBROOK"}}</m:PartyId></m:From>
<m:To><m:PartyId m:type="AssignedByBuyer">{{or .To "MILL"}}</m:PartyId></m:To>
<m:CPAId>{{or .CPA "papiNetBasicCPA"}}</m:CPAId><m:ConversationId>{{or .Conversation "talk"}}</m:ConversationId>
<m:Service m:type="papiNet">{{or .Service "Production"}}</m:Service><m:Action>{{or .Action "PurchaseOrder"}}</m:Action>
<m:MessageData><m:MessageId>{{.ID}}</m:MessageId><m:Timestamp>2026-03-12T09:15:30Z</m:Timestamp>
{{with .RefTo}}<m:RefToMessageId>{{.}}</m:RefToMessageId>{{end}}{{with .TimeToLive}}<m:TimeToLive>{{.}}</m:TimeToLive>{{end}}</m:MessageData>
{{if not .Service | or .Parts}}<m:DuplicateElimination/>{{end}}{{.InHeader}}</m:MessageHeader>
{{.Blocks}}</s:Header><s:Body>{{.Body}}{{with .Parts}}<m:Manifest m:version="2.0">
{{range .}}<m:Reference x:href="cid:{{.ID}}"/>{{end}}</m:Manifest>{{end}}</s:Body></s:Envelope>`))

// ebmsMessage is a message of a partner. What is empty has a default.
type ebmsMessage struct {
	ID, From, To, CPA, Conversation, Service, Action, RefTo, TimeToLive string
	// InHeader, Blocks and Body are XML for the MessageHeader, the SOAP Header and the Body.
	InHeader, Blocks, Body string
	Parts                  []ebmsPart
}

type ebmsPart struct{ ID, Type, Data string }

// ebmsWire is a body with its Content-Type.
type ebmsWire struct{ contentType, body string }

func (m ebmsMessage) wire() ebmsWire {
	var envelope strings.Builder
	if err := ebmsTemplate.Execute(&envelope, m); err != nil {
		panic(err)
	}
	if m.Parts == nil {
		return ebmsWire{"text/xml", envelope.String()}
	}
	var body strings.Builder
	for _, p := range slices.Insert(slices.Clone(m.Parts), 0, ebmsPart{"envelope", "text/xml", envelope.String()}) {
		fmt.Fprintf(&body, "--%s\r\nContent-ID: <%s>\r\nContent-Type: %s\r\n\r\n%s\r\n", ebmsBoundary, p.ID, p.Type, p.Data)
	}
	return ebmsWire{`multipart/related; type="text/xml"; boundary=` + ebmsBoundary, body.String() + "--" + ebmsBoundary + "--\r\n"}
}

func (w ebmsWire) with(old, replacement string) ebmsWire {
	return ebmsWire{w.contentType, strings.Replace(w.body, old, replacement, 1)}
}

func (w ebmsWire) entity() string { return "Content-Type: " + w.contentType + "\r\n\r\n" + w.body }

// ebmsEntity splits a MIME entity or a mail.
func ebmsEntity(t *testing.T, entity string) ebmsWire {
	t.Helper()
	m, err := mail.ReadMessage(strings.NewReader(entity))
	if err != nil {
		t.Fatalf("%v in %.300q", err, entity)
	}
	body, _ := io.ReadAll(m.Body)
	return ebmsWire{m.Header.Get("Content-Type"), string(body)}
}

func papinetOrder(number string) string {
	return `<?xml version="1.0"?>` + "\r\n" + `<PurchaseOrder xmlns="http://www.papiNet.org/papiNet"><PurchaseOrderHeader>` + "\n" +
		`<PurchaseOrderNumber>` + number + `</PurchaseOrderNumber></PurchaseOrderHeader></PurchaseOrder>` + "\r"
}

// ebmsOrder asks for an Acknowledgment on its connection. Its id is its document's number too.
func ebmsOrder(id, to string) ebmsMessage {
	return ebmsMessage{ID: id, To: to, Blocks: ebmsAskAck(ebmsToParty, false) + ebmsSync, Parts: []ebmsPart{{"order", "application/xml", papinetOrder(id)}}}
}

func ebmsAcknowledgment(refTo, actor string) ebmsMessage {
	return ebmsMessage{ID: "ack-of-" + refTo, Service: ebmsService, Action: "Acknowledgment", RefTo: refTo, Blocks: fmt.Sprintf(
		`<m:Acknowledgment m:version="2.0" s:mustUnderstand="1" s:actor=%q><m:Timestamp>2026-03-12T09:16:00Z</m:Timestamp>`+
			`<m:RefToMessageId>%s</m:RefToMessageId></m:Acknowledgment>`, actor, refTo)}
}

func ebmsError(refTo string) ebmsMessage {
	return ebmsMessage{ID: "error-of-" + refTo, Service: ebmsService, Action: "MessageError", RefTo: refTo,
		Blocks: `<m:ErrorList m:version="2.0" s:mustUnderstand="1" m:highestSeverity="Error"><m:Error m:errorCode="Inconsistent" m:severity="Error">` +
			`<m:Description xml:lang="en">We take no orders</m:Description></m:Error></m:ErrorList>`}
}

// ebmsReceived is what the gateway wrote.
type ebmsReceived struct {
	XMLName xml.Name `xml:"http://schemas.xmlsoap.org/soap/envelope/ Envelope"`
	Header  struct {
		From                 []string `xml:"From>PartyId"`
		To                   []string `xml:"To>PartyId"`
		CPA                  string   `xml:"CPAId"`
		Conversation         string   `xml:"ConversationId"`
		Service, Action      string
		ID                   string `xml:"MessageData>MessageId"`
		RefTo                string `xml:"MessageData>RefToMessageId"`
		TimeToLive           string `xml:"MessageData>TimeToLive"`
		DuplicateElimination *struct{}
		Directives           []struct {
			Type  string `xml:"type,attr"`
			Value string
		} `xml:"ProcessingDirectives"`
	} `xml:"http://www.oasis-open.org/committees/ebxml-msg/schema/msg-header-2_0.xsd Header>MessageHeader"`
	AckRequested []struct {
		Actor  string `xml:"actor,attr"`
		Signed bool   `xml:"signed,attr"`
	} `xml:"Header>AckRequested"`
	SyncReply *struct{} `xml:"Header>SyncReply"`
	Sequence  struct {
		Status string `xml:"status,attr"`
		Number string `xml:",chardata"`
	} `xml:"Header>MessageOrder>SequenceNumber"`
	Acks []struct {
		Actor   string   `xml:"actor,attr"`
		RefTo   string   `xml:"RefToMessageId"`
		Digests []string `xml:"Reference>DigestValue"`
	} `xml:"Header>Acknowledgment"`
	Errors []struct {
		Code        string `xml:"errorCode,attr"`
		Severity    string `xml:"severity,attr"`
		Description string
	} `xml:"Header>ErrorList>Error"`
	Manifest []struct {
		Href string `xml:"href,attr"`
	} `xml:"Body>Manifest>Reference"`
	Status struct {
		Value     string `xml:"messageStatus,attr"`
		RefTo     string `xml:"RefToMessageId"`
		Timestamp string
	} `xml:"Body>StatusResponse"`
	Fault string `xml:"Body>Fault>faultcode"`

	wire     ebmsWire
	envelope string
	parts    []ebmsPart
	status   int
}

// readEbMS holds each envelope against the OASIS schemas.
func readEbMS(t *testing.T, w ebmsWire) *ebmsReceived {
	t.Helper()
	r := &ebmsReceived{wire: w, envelope: w.body}
	if w.body == "" {
		return r
	}
	if mediaType, parameters, _ := mime.ParseMediaType(w.contentType); mediaType == "multipart/related" {
		r.parts = ebmsParts(t, w.body, parameters["boundary"])
		if "<"+r.parts[0].ID+">" != parameters["start"] {
			t.Errorf("the first part is not the start of %q", w.contentType)
		}
		r.envelope, r.parts = r.parts[0].Data, r.parts[1:]
	} else if mediaType != "text/xml" {
		t.Fatalf("got %q: %.500s", w.contentType, w.body)
	}
	testkit.ValidateEbMS(t, []byte(r.envelope))
	if err := xml.Unmarshal([]byte(r.envelope), r); err != nil || r.Header.ID == "" && r.Fault == "" {
		t.Fatalf("%v in %s", err, r.envelope)
	}
	for i, part := range r.parts {
		if i >= len(r.Manifest) || r.Manifest[i].Href != "cid:"+part.ID {
			t.Errorf("the Manifest does not name %q: %s", part.ID, r.envelope)
		}
	}
	return r
}

func ebmsParts(t *testing.T, body, boundary string) (parts []ebmsPart) {
	t.Helper()
	for reader := multipart.NewReader(strings.NewReader(body), boundary); ; {
		part, err := reader.NextRawPart()
		if errors.Is(err, io.EOF) {
			return parts
		} else if err != nil {
			t.Fatal(err)
		}
		var data bytes.Buffer
		if _, err := data.ReadFrom(part); err != nil {
			t.Fatal(err)
		}
		parts = append(parts, ebmsPart{strings.Trim(part.Header.Get("Content-ID"), "<>"), part.Header.Get("Content-Type"), data.String()})
	}
}

// gist is the fault's code, or the action and each error's code.
func (r *ebmsReceived) gist() string {
	words := []string{cmp.Or(r.Fault[strings.Index(r.Fault, ":")+1:], r.Header.Action, "nothing")}
	for _, e := range r.Errors {
		words = append(words, e.Code+strings.TrimSuffix("/"+e.Severity, "/Error"))
	}
	if r.status != 0 {
		words = slices.Insert(words, 0, fmt.Sprint(r.status))
	}
	return strings.Join(words, " ")
}

func (r *ebmsReceived) mustBe(t *testing.T, gist string, texts ...string) *ebmsReceived {
	t.Helper()
	if r.gist() != gist || slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(r.envelope, text) }) {
		t.Errorf("got %q, want %q with %q:\n%s", r.gist(), gist, texts, r.envelope)
	}
	return r
}

func (r *ebmsReceived) mustAcknowledge(t *testing.T, id string) *ebmsReceived {
	t.Helper()
	h := r.Header
	if len(r.Acks) == 0 || r.Acks[0].RefTo != id || h.RefTo != id || h.Service != ebmsService || h.Action != "Acknowledgment" ||
		h.DuplicateElimination != nil || r.AckRequested != nil || r.Errors != nil {
		t.Errorf("want the Acknowledgment of %s, got %d:\n%s", id, r.status, r.envelope)
	}
	return r
}

// tryEbMS shows the token as a basic password.
func (p *process) tryEbMS(w ebmsWire) (status int, reply ebmsWire, err error) {
	request, err := http.NewRequestWithContext(p.t.Context(), http.MethodPost, p.HTTP+"/ebms", strings.NewReader(w.body))
	if err != nil {
		return 0, reply, err
	}
	if request.Header.Set("Content-Type", w.contentType); p.token != "" {
		request.SetBasicAuth("partner", p.token)
	}
	response, err := (&http.Client{Timeout: testkit.Patience}).Do(request)
	if err != nil {
		return 0, reply, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return response.StatusCode, ebmsWire{response.Header.Get("Content-Type"), string(body)}, err
}

func (p *process) postEbMS(w ebmsWire) (status int, reply ebmsWire) {
	p.t.Helper()
	status, reply, err := p.tryEbMS(w)
	if err != nil {
		p.t.Fatal(err)
	}
	return status, reply
}

func (p *process) ebms(w ebmsWire) *ebmsReceived {
	p.t.Helper()
	status, reply := p.postEbMS(w)
	r := readEbMS(p.t, reply)
	r.status = status
	return r
}
